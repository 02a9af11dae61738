"""Viper's built-in types, for the type checker: `if TYPE_CHECKING: from viper import ptr8`."""

from typing import Any

ptr8: Any
ptr16: Any
ptr32: Any
uint: Any
