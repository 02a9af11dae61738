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

_BOARD_IN_MAIN = b'"pico_30s"'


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


PORTS = {
    "pico": Port("a Raspberry Pi Pico", "rp2", "armv6m", ""),
    "stm32": Port("an STM32F405", "pyboard", "armv7emsp", "/flash"),
}


@dataclass(frozen=True)
class Build:
    board: str
    port: Port
    #: Contents by path, relative to the board's top folder.
    files: dict[str, bytes]
    #: Packages of micropython-lib that the board must have.
    libraries: list[str]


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


def compile_module(source: Path, name: str, port: Port) -> bytes:
    """The .mpy file of a source file. Tracebacks will call it `name`."""
    with tempfile.TemporaryDirectory(prefix="cellward-") as scratch:
        output = Path(scratch, "module.mpy")
        arguments = [f"-march={port.architecture}", "-s", name, "-o", str(output), str(source)]
        compiler = mpy_cross.run(*arguments, stderr=subprocess.PIPE, text=True)
        complaint = compiler.communicate()[1]
        if compiler.returncode:
            detail = " ".join(complaint.split()).removeprefix("Traceback (most recent call last): ")
            raise UserError(f"mpy-cross cannot compile {name}: {detail}")
        return output.read_bytes()


def build(board: str) -> Build:
    port = port_of(board)
    try:
        sources, libraries = read_manifest(board)
    except SyntaxError as error:
        raise UserError(f"{error.filename}, line {error.lineno}: {error.msg}") from error
    files = {
        name.removesuffix(".py") + ".mpy": compile_module(tree.ROOT / name, name, port)
        for name in sources
    }
    files["boot.py"] = (tree.ROOT / "firmware/boot.py").read_bytes()
    main = (tree.ROOT / "firmware/main.py").read_bytes()
    files["main.py"] = main.replace(_BOARD_IN_MAIN, f'"{board}"'.encode())
    return Build(board, port, files, libraries)
