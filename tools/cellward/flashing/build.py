"""Turns what manifest.py lists for a board into the files that go onto it."""

import contextlib
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import mpy_cross

from cellward import tree
from cellward.errors import UserError
from cellward.flashing.packing import module_name, pack
from cellward.flashing.shrinking import Symbols, shrink

_BOARD_IN_MAIN = b'"pico_30s"'
# littlefs keeps a file up to this size inside its folder's record, all of which it checks four
# times for each import. So smaller modules are padded; MicroPython reads none past its end.
_INLINE_BYTES = 512


@dataclass(frozen=True)
class Port:
    """One of MicroPython's ports."""

    title: str
    #: Its `sys.platform`.
    platform: str
    #: What mpy-cross compiles viper code for.
    architecture: str
    #: Where its flash is mounted.
    root: str
    #: Its drive is too small for a file a module, so all are packed into one.
    packed: bool
    #: Its heap is too small for the sources as they are written.
    rewritten: bool = False


PORTS = {
    "pico": Port("a Raspberry Pi Pico", "rp2", "armv6m", "", packed=False),
    "stm32": Port("an STM32F405", "pyboard", "armv7emsp", "/flash", packed=True, rewritten=True),
}


@dataclass(frozen=True)
class Build:
    board: str
    port: Port
    #: Contents by path, relative to the board's top folder.
    files: dict[str, bytes]
    #: Packages of micropython-lib that the board must have.
    libraries: list[str]
    symbols: Symbols


def port_of(board: str) -> Port:
    if board not in tree.boards():
        raise UserError(f"there is no board {board}: choose from {', '.join(tree.boards())}")
    return PORTS[board.partition("_")[0]]


def read_manifest(board: str) -> tuple[list[str], list[str]]:
    """The source files and the libraries of a board."""
    sources: list[str] = []
    libraries: list[str] = []
    vocabulary = {
        "options": SimpleNamespace(board=board, defaults=lambda **_: None),
        "include": lambda path: None,  # the port's own modules, which a stock image holds
        "module": sources.append,
        "require": libraries.append,
    }
    with contextlib.chdir(tree.ROOT):
        exec(Path("manifest.py").read_text(encoding="utf-8"), vocabulary)
    return sources, libraries


def compile_module(source: str, name: str, port: Port, line_numbers: bool = True) -> bytes:
    """The .mpy file of a module. Tracebacks call its file `name`."""
    with tempfile.TemporaryDirectory(prefix="cellward-") as scratch:
        path = Path(scratch, "module.py")
        path.write_text(source, encoding="utf-8")
        options = [f"-march={port.architecture}", "-O0" if line_numbers else "-O3", "-s", name]
        compiler = mpy_cross.run(*options, str(path), stderr=subprocess.PIPE, text=True)
        complaint = compiler.communicate()[1]
        if compiler.returncode:
            raise UserError(f"mpy-cross cannot compile {name}: {complaint.splitlines()[-1]}")
        return path.with_suffix(".mpy").read_bytes()


def _compiled(path: str) -> str:
    return path.removesuffix(".py") + ".mpy"


def _label(module: str) -> str:
    """For tracebacks. Each stays in RAM for good, so the tables share one."""
    return "bms.tables" if module.startswith("bms.tables.") else module


def build(board: str, readable: bool = False) -> Build:
    """A `readable` build is the sources as they are written, which a Pico gets in any case."""
    port = port_of(board)
    try:
        paths, libraries = read_manifest(board)
    except SyntaxError as error:
        raise UserError(f"{error.filename}, line {error.lineno}: {error.msg}") from error
    sources = {module_name(path): (tree.ROOT / path).read_text("utf-8") for path in paths}
    if port.rewritten and not readable:
        sources, symbols = shrink(sources, board)
        resident = symbols.resident
        sources = {module_name(p): "" for p in paths if p.endswith("__init__.py")} | sources
        files = {
            _compiled(path): compile_module(sources[name], _label(name), port, line_numbers=False)
            for path in paths
            if (name := module_name(path)) in sources
        }
    else:
        symbols, resident = Symbols(), None
        files = {_compiled(p): compile_module(sources[module_name(p)], p, port) for p in paths}
    main = (tree.ROOT / "firmware/main.py").read_bytes()
    if port.packed:
        unpacker = (tree.ROOT / "firmware/packed.py").read_text("utf-8")
        files = {
            "firmware.pack": pack(files, resident),
            "packed.mpy": compile_module(unpacker, "packed", port, line_numbers=readable),
        }
        main = b"import packed\n" + main
    else:
        files = {path: data.ljust(_INLINE_BYTES + 1, b"\0") for path, data in files.items()}
    files["boot.py"] = (tree.ROOT / "firmware/boot.py").read_bytes()
    files["main.py"] = main.replace(_BOARD_IN_MAIN, f'"{board}"'.encode())
    return Build(board, port, files, libraries, symbols)
