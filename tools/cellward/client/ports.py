"""Finds and opens serial ports, and says what to do when that fails."""

import contextlib
import errno
import os

import serial
from serial.tools import list_ports

from cellward.errors import UserError

# USB vendor and product of MicroPython on the RP2040, and of the pyboard in its three modes.
_BOARDS = {(0x2E8A, 0x0005), (0xF055, 0x9800), (0xF055, 0x9801), (0xF055, 0x9802)}
_READ_SLICE_S = 0.05
_WRITE_TIMEOUT_S = 2
_EMULATOR_ROWS = 0xCE11  # no terminal has that many


class LinkError(UserError):
    """The board cannot be reached. Whether it got the last command is unknown."""


class NoPort(LinkError):
    """The port is not there, as also happens for a moment when a board on USB restarts."""


def find() -> str:
    """The port of the one board on USB. Nothing is sent, so other devices are left alone."""
    ports = sorted(list_ports.comports())
    boards = [port.device for port in ports if (port.vid, port.pid) in _BOARDS]
    if len(boards) == 1:
        return boards[0]
    if boards:
        raise LinkError(f"there are several boards; choose one with --port: {', '.join(boards)}")
    others = f" (there are {', '.join(port.device for port in ports)})" if ports else ""
    raise NoPort(f"no board found on USB; plug one in, or name a port with --port{others}")


def open_port(name: str, baud: int) -> serial.Serial:
    try:
        return serial.Serial(
            name, baud, timeout=_READ_SLICE_S, write_timeout=_WRITE_TIMEOUT_S, exclusive=True
        )
    except Exception as error:  # pyserial lets each system's own kinds through
        if getattr(error, "errno", None) == errno.ENOENT or "FileNotFoundError" in str(error):
            raise NoPort(
                f"there is no port {name}; check the name and the cable, or leave out --port"
            ) from error
        raise LinkError(_advice(name, error)) from error


def declare_slow(descriptor: int, factor: int) -> None:
    """Tell the clients of a pseudo-terminal that its board runs that many times slower than life.

    An emulated board boots in silence for longer than anyone should wait for a dead port. The
    window size is the one thing that a pseudo-terminal carries beside its bytes.
    """
    import termios  # not on Windows

    termios.tcsetwinsize(descriptor, (_EMULATOR_ROWS, factor))


def slowness(port: serial.Serial) -> int:
    """What `declare_slow` said, or 1."""
    with contextlib.suppress(Exception):  # Windows has no termios, and a driver may refuse
        import termios

        rows, factor = termios.tcgetwinsize(port.fileno())
        if rows == _EMULATOR_ROWS:
            return factor
    return 1


def _advice(name: str, error: Exception) -> str:
    code = getattr(error, "errno", None)
    # On Windows pyserial gives no number, and a port in use counts as "access denied".
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        return f"{name} is busy; close the program that has it open (a terminal, mpremote, the app)"
    if code in (errno.EACCES, errno.EPERM):
        return (
            f"no permission to open {name}; join its group "
            f"(sudo usermod -aG {_group_of(name)} $USER), then log in again"
        )
    if code == errno.EISDIR:
        return f"{name} is a folder; a simulator's wired console is {os.path.join(name, 'usb')}"
    if "Could not configure port" in str(error):
        return f"{name} is not a serial port; check --port"
    return f"cannot open {name}: {error}"


def _group_of(name: str) -> str:
    try:
        import grp  # not on Windows

        return grp.getgrgid(os.stat(name).st_gid).gr_name
    except (ImportError, KeyError, OSError):
        return "dialout"
