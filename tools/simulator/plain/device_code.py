"""Imports the device code, and puts it back as it was at each reset of the processor.

Each module is run only once for a board, so that PyPy can keep the machine code that it made.
"""

import __future__

import copy
import os
import sys
import traceback
from array import array
from collections.abc import Callable, Mapping
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import TextIO

from simulator.emitters import micropython, ptr8
from simulator.plain import files
from simulator.plain.tasks import Asyncio
from simulator.port import machine

PACKAGES = ("bms", "drivers", "boards", "firmware")

#: The folder with those packages. It may be changed between two boots.
root = Path(__file__).resolve().parents[3]

_BUILT_INS = {"ptr8": ptr8, "ptr16": ptr8, "ptr32": ptr8, "uint": int, "open": files.open}
_BUILT_INS["micropython"] = micropython  # whose decorators need no import
_GC = SimpleNamespace(collect=lambda: None, mem_free=lambda: 0, mem_alloc=lambda: 0)


class _OSError(OSError):
    """As in MicroPython, a lone argument is the error's number."""

    def __init__(self, number: int) -> None:
        super().__init__(number, os.strerror(number))


def _print_exception(error: BaseException, file: TextIO) -> None:
    """As in MicroPython, without the lines of source."""
    print("Traceback (most recent call last):", file=file)
    for frame in traceback.extract_tb(error.__traceback__):
        print(f'  File "{frame.filename}", line {frame.lineno}, in {frame.name}', file=file)
    print(f"{type(error).__name__}: {error}", file=file)


vars(sys)["print_exception"] = _print_exception
sys.modules["vfs"] = files
vars(machine)["OSError"] = _OSError


class _Modules(dict[str, ModuleType]):
    """The firmware's `sys.modules`. It lets go of nothing: PyPy would drop its machine code."""

    def pop(self, name: str, default: None = None) -> None:  # type: ignore[override]
        return default


class _Sys:
    def __init__(self, ports_own: object, modules: _Modules) -> None:
        self._ports_own = ports_own
        self.modules = modules

    def __getattr__(self, name: str) -> object:
        return getattr(self._ports_own, name)


class _Snapshot:
    """The names of a module or a class, and the contents of its buffers, as they are now."""

    def __init__(self, owner: object, stand_ins: Mapping[str, object]) -> None:
        self._owner = owner
        self._values = {n: v for n, v in vars(owner).items() if callable(v) or n[:2] != "__"}
        self._imports = {
            name: module
            for name, value in self._values.items()
            for module, stand_in in stand_ins.items()
            if value is stand_in
        }
        self._buffers = [
            (value, copy.copy(value))
            for value in self._values.values()
            if isinstance(value, (bytearray, array, list, dict, set))
        ]

    def restore(self, stand_ins: Mapping[str, object]) -> None:
        self._values.update({name: stand_ins[module] for name, module in self._imports.items()})
        present = vars(self._owner)
        for name, value in self._values.items():
            if present.get(name, self) is not value:
                setattr(self._owner, name, value)
        for buffer, content in self._buffers:
            if buffer == content:
                continue
            if isinstance(buffer, (dict, set)):
                buffer.clear()
                buffer.update(content)  # type: ignore[arg-type]
            else:
                buffer[:] = content  # type: ignore[assignment]


class _Image(MetaPathFinder, Loader):
    """The modules of one folder, as one board has imported them."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.modules = _Modules()
        self._snapshots: list[_Snapshot] = []
        self._stand_ins: Mapping[str, object] = {}

    def reset(self, stand_ins: Mapping[str, object]) -> None:
        self._stand_ins = stand_ins
        for snapshot in self._snapshots:
            snapshot.restore(stand_ins)

    def find_spec(
        self, name: str, path: object = None, target: object = None
    ) -> "ModuleSpec | None":
        if name.split(".")[0] not in PACKAGES:
            return None
        place = self._folder.joinpath(*name.split("."))
        source = place / "__init__.py" if place.is_dir() else place.with_suffix(".py")
        if not (source.exists() or place.is_dir()):
            return None
        return ModuleSpec(name, self, origin=str(source), is_package=place.is_dir())

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ and module.__spec__.origin
        source = Path(module.__spec__.origin)
        text = source.read_bytes() if source.exists() else b""  # a package needs no __init__.py
        # Like MicroPython, never evaluate an annotation.
        code = compile(text, source, "exec", __future__.annotations.compiler_flag)
        vars(module).update(_BUILT_INS)
        hidden = {name: sys.modules.get(name) for name in self._stand_ins}
        sys.modules.update(self._stand_ins)  # type: ignore[arg-type]
        try:
            exec(code, vars(module))
        finally:
            for name, real in hidden.items():
                del sys.modules[name]
                if real:
                    sys.modules[name] = real
        self.modules[module.__name__] = module
        classes = [
            value
            for value in vars(module).values()
            if isinstance(value, type) and value.__module__ == module.__name__
        ]
        self._snapshots += [_Snapshot(owner, self._stand_ins) for owner in [module, *classes]]


_images: dict[tuple[Path, str], _Image] = {}


def install(
    board: str,
    stand_ins: Mapping[str, object],
    now_ms: Callable[[], int],
    wait: Callable[[int], None],
) -> None:
    """From now on, device code that imports one of `stand_ins` gets that."""
    image = _images.setdefault((root, board), _Image(root))
    if sys.meta_path[0] is not image:
        sys.meta_path[:] = [image] + [f for f in sys.meta_path if not isinstance(f, _Image)]
        for name in list(sys.modules):
            if name.split(".")[0] in PACKAGES:
                del sys.modules[name]
        sys.modules.update(image.modules)
    own = {"asyncio": Asyncio(now_ms, wait), "gc": _GC, "os": files}
    image.reset({**stand_ins, **own, "sys": _Sys(stand_ins.get("sys", sys), image.modules)})
