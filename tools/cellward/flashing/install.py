"""Puts a build onto a board, in an order that is safe to interrupt at any point.

main.py is removed first and comes back last, by a rename, after every file has been read
back. In between, a board that restarts runs nothing: no outputs, no watchdog, and a REPL.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path

from cellward.errors import UserError
from cellward.flashing.build import Build
from cellward.flashing.remote import Identity, Remote

OLDEST_MICROPYTHON = (1, 28, 0)

_START = "main.py"
_STAGED_START = "main.new"
_PACKAGES = ("bms", "boards", "drivers", "firmware")
_PACKED = ("firmware.pack", "packed.mpy")
#: All that is ours to change. Anything else stays, above all store/ with the settings.
_OURS = (*_PACKAGES, *_PACKED, "boot.py")
# How `sys.implementation._mpy` numbers the ARM architectures. Each loads the ones before it.
_ARM = {"armv6m": 4, "armv7m": 5, "armv7em": 6, "armv7emsp": 7, "armv7emdp": 8}
_MPY_FORMAT = 0x306  # version 6.3


def check_suitable(identity: Identity, build: Build) -> None:
    version = ".".join(map(str, identity.version))
    needed = ".".join(map(str, OLDEST_MICROPYTHON[:2]))
    if identity.name != "micropython":
        raise UserError(f"the board runs {identity.name}: install MicroPython {needed} or newer")
    if identity.version < OLDEST_MICROPYTHON:
        raise UserError(
            f"the board has MicroPython {version}, which is too old: "
            f"install {needed} or newer from https://micropython.org/download"
        )
    architecture = identity.mpy >> 10 & 0xF
    loads_our_code = _ARM[build.port.architecture] <= architecture <= max(_ARM.values())
    if identity.platform != build.port.platform or not loads_our_code:
        raise UserError(
            f"{build.board} needs {build.port.title}, but this board ({identity.platform}) "
            "has another processor: check --board"
        )
    if identity.mpy & 0x3FF != _MPY_FORMAT:
        raise UserError(
            f"MicroPython {version} does not load .mpy files of version 6.3: install {needed}"
        )


def install(remote: Remote, build: Build, progress: Callable[[int, int], None]) -> None:
    """`progress` gets the bytes copied so far and in all. Files that already match are skipped."""
    try:
        check_suitable(remote.identify(), build)
        remote.take_over()
        for library in build.libraries:
            if not remote.has_module(library):
                remote.install_library(library)
    except UserError:
        remote.restart()  # its program is still whole, so let it run again
        raise

    root = build.port.root
    wanted = {
        f"{root}/{_STAGED_START if name == _START else name}": data
        for name, data in build.files.items()
    }
    if remote.survey(f"{root}/{_START}"):
        remote.call_os("remove", f"{root}/{_START}")
        remote.call_os("sync")  # an STM32 holds writes in RAM for seconds

    # Leftovers go first: they take room, and a stale .py would win over our .mpy.
    found = _survey(remote, root)
    folders = _folders(wanted) - {root}
    for path, digest in found.items():
        if path not in (wanted if digest else folders):
            remote.call_os("remove" if digest else "rmdir", path)
    for folder in sorted(folders - {path for path, digest in found.items() if not digest}):
        remote.call_os("mkdir", folder)

    changed = _differing(wanted, found)
    done, total = 0, sum(len(wanted[path]) for path in changed)
    for path in changed:
        remote.write(path, wanted[path])
        done += len(wanted[path])
        progress(done, total)
    remote.call_os("sync")

    for path in changed:
        if _differing({path: wanted[path]}, remote.survey(path)):
            raise UserError(f"{path} reads back wrong, so the firmware stays off: run flash again")
    remote.call_os("rename", f"{root}/{_STAGED_START}", f"{root}/{_START}")
    remote.call_os("sync")
    remote.restart()


def write_out(build: Build, folder: Path) -> None:
    """Put the board's files into a folder, in place of any earlier build. Other files stay."""
    try:
        present = [path for name in _PACKAGES for path in (folder / name).rglob("*.*")]
        if source := next((path for path in present if path.suffix == ".py"), None):
            raise UserError(f"{source} would win over the compiled file: name another folder")
        for path in (*present, *(folder / name for name in _PACKED)):
            if path.suffix in (".mpy", ".pack"):
                path.unlink(missing_ok=True)
        for name, data in build.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(data)
    except OSError as error:
        raise UserError(f"cannot write to {folder}: {error.strerror}") from error


def _survey(remote: Remote, root: str) -> dict[str, bytes | None]:
    return {
        path: digest
        for name in (*_OURS, _STAGED_START)
        for path, digest in remote.survey(f"{root}/{name}").items()
    }


def _folders(paths: dict[str, bytes]) -> set[str]:
    return {path[:end] for path in paths for end in range(1, len(path)) if path[end] == "/"}


def _differing(wanted: dict[str, bytes], found: dict[str, bytes | None]) -> list[str]:
    return [
        path for path, data in wanted.items() if found.get(path) != hashlib.sha256(data).digest()
    ]
