"""On the unix port, each reset imports the device code anew, and it runs on the real asyncio."""

import asyncio
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Mapping

_PACKAGES = ("bms", "drivers", "boards", "firmware")
# asyncio stamps a new task with the PC's own clock. With virtual time far ahead of that, the
# task is simply overdue.
_EPOCH_MS = 1 << 50


def install(
    board: str,
    stand_ins: "Mapping[str, object]",
    now_ms: "Callable[[], int]",
    wait: "Callable[[int], None]",
) -> None:
    """From now on, device code that imports one of `stand_ins` gets that."""
    for name in list(sys.modules):
        if name.split(".")[0] in _PACKAGES:
            del sys.modules[name]
    sys.modules.update(stand_ins)  # type: ignore[arg-type]
    asyncio.new_event_loop()
    core = asyncio.core  # type: ignore[attr-defined]
    core.ticks = lambda: _EPOCH_MS + now_ms()
    core._io_queue.wait_io_event = wait
