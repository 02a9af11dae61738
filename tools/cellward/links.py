"""Pseudo-terminals that stand in for a simulated board's serial ports."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from cellward.errors import UserError

NAMES = ("usb", "console", "rs485", "can")


@contextlib.contextmanager
def pseudo_terminals(folder: Path) -> Iterator[dict[str, int]]:
    """Make a link in `folder` for each port, and give the descriptors of the board's ends."""
    import tty  # not on Windows, where the commands for real boards must still load

    folder.mkdir(parents=True, exist_ok=True)
    with contextlib.ExitStack() as stack:
        ends = {}
        for name in NAMES:
            board_end, user_end = os.openpty()
            stack.callback(os.close, board_end)
            stack.callback(os.close, user_end)  # kept open, so that clients can come and go
            tty.setraw(user_end)
            os.set_blocking(board_end, False)
            link = folder / name
            if link.is_symlink():  # from a run that was killed
                link.unlink()
            elif link.exists():
                raise UserError(f"{link} is in the way; choose another folder for --links")
            link.symlink_to(os.ttyname(user_end))
            stack.callback(link.unlink, missing_ok=True)
            ends[name] = board_end
        yield ends
