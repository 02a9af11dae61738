"""Finds the device code, in a checkout or in an installed wheel, and lets CPython import it."""

import builtins
import sys
import types
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent

#: The folder with bms/, drivers/, boards/, firmware/, tools/simulator/ and manifest.py.
ROOT = _PACKAGE / "_tree" if (_PACKAGE / "_tree").is_dir() else _PACKAGE.parents[1]


def expose() -> None:
    """Make `bms`, `drivers` and `simulator` importable in this process, as plain Python."""
    sys.path[:0] = [str(path) for path in (ROOT, ROOT / "tools") if str(path) not in sys.path]

    def unchanged(value: object) -> object:
        return value

    stand_in = types.ModuleType("micropython")
    vars(stand_in).update(const=unchanged, viper=unchanged, native=unchanged)
    sys.modules.setdefault("micropython", stand_in)
    vars(builtins).update(ptr8=unchanged, ptr16=unchanged, ptr32=unchanged, uint=int)


def boards() -> list[str]:
    """The names of the boards. Other modules in boards/ hold what several of them share."""
    files = (ROOT / "boards").glob("*.py")
    return sorted(file.stem for file in files if file.stem.startswith(("pico_", "stm32_")))
