"""Reads a single cell's log, in whatever form a tester or a spreadsheet left it."""

from cellward.logs.log import Log
from cellward.logs.options import Options, add_arguments
from cellward.logs.reader import read

__all__ = ["Log", "Options", "add_arguments", "read"]
