"""A mypy plugin that knows the settings and the faults, so that a misspelt one is an error.

Both are attributes made from a table at boot. This reads the same tables.
"""

import importlib
import sys
from collections.abc import Callable
from pathlib import Path

from mypy.plugin import AnalyzeTypeContext, AttributeContext, Plugin, ReportConfigContext
from mypy.types import Instance, LiteralType, Type, UnionType

ROOT = Path(__file__).parents[2]
PATH = sys.path[:]  # mypy wants it back as it was
sys.path.insert(0, str(ROOT / "tools"))
importlib.import_module("cellward.tree")  # makes the device code importable
attribute_of = importlib.import_module("bms.catalogue").attribute_of

TABLES = [
    importlib.import_module(f"bms.tables.{path.stem}")
    for path in sorted((ROOT / "bms/tables").glob("[a-z]*.py"))
]
ALLOWED = {row[0]: row[2] for table in TABLES if hasattr(table, "ORDER") for row in table.ROWS}
ATTRIBUTES = {attribute_of(name)[0]: allowed for name, allowed in ALLOWED.items()}
FAULTS = [row[0] for row in importlib.import_module("bms.tables.faults").ROWS]
sys.path[:] = PATH
NAMES = {"seams.SettingName": list(ALLOWED), "seams.FaultName": FAULTS}


def one_of(words: list[str], text: Instance) -> Type:
    return UnionType.make_union([LiteralType(word, text) for word in words])


def setting(name: str, context: AttributeContext) -> Type:
    declared = context.default_attr_type
    if not isinstance(context.type, Instance) or context.type.type.get(name):
        return declared
    allowed = ATTRIBUTES.get(name)
    if allowed is None:
        context.api.fail(f"No setting has the attribute {name}", context.context)
        return declared
    text = context.api.named_generic_type("builtins.str", [])
    if isinstance(allowed, str):
        return text
    if isinstance(allowed[0], str):
        return one_of(list(allowed), text)
    return context.api.named_generic_type("builtins.int", [])


def fault(name: str, context: AttributeContext) -> Type:
    if isinstance(context.type, Instance) and not (name in FAULTS or context.type.type.get(name)):
        context.api.fail(f"No fault is called {name}", context.context)
    return context.default_attr_type


class TableNames(Plugin):
    def get_attribute_hook(self, fullname: str) -> Callable[[AttributeContext], Type] | None:
        owner, _, name = fullname.rpartition(".")
        look_up = {"bms.settings.Settings": setting, "bms.faults.Faults": fault}.get(owner)
        return (lambda context: look_up(name, context)) if look_up else None

    def get_type_analyze_hook(self, fullname: str) -> Callable[[AnalyzeTypeContext], Type] | None:
        if fullname not in NAMES:
            return None
        return lambda context: one_of(NAMES[fullname], context.api.named_type("builtins.str", []))

    def report_config_data(self, ctx: ReportConfigContext) -> str:
        """A change to a table must not find mypy's cache still valid."""
        return repr((ALLOWED, FAULTS))


def plugin(version: str) -> type[Plugin]:
    return TableNames
