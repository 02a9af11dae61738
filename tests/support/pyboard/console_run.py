"""A long and varied use of the console, as an owner's tools would make it."""

import dataclasses
import tempfile
from pathlib import Path

from cellward.client import replies
from cellward.commands.profile import _upload
from cellward.fitting import profiles

_READINGS = ("status", "cells", "temperatures", "faults", "info", "log")
_LINKS = ("can_protocol", "rs485_protocol", "display")
_LINK_START_US = 300_000


def use_the_console(desk, on_command=lambda command: None):
    """Fails at the first reply that does not end with `ok`."""

    def ask(command, port="usb"):
        on_command(command)
        *lines, last = desk.ask(command, port)
        assert last == "ok", f"{command}: {last}"
        return lines

    for command in (*_READINGS, "help", "help cell_ov_mv", "help cell_overvoltage", "get cells"):
        ask(command)
    table = replies.settings(ask("settings"))
    values = replies.fields(ask("get"))

    ask("stream on")
    ask("set cell_ov_mv " + str(int(values["cell_ov_mv"]) - 10))
    ask("set cell_ov_mv " + values["cell_ov_mv"])  # under load, a preset must change nothing
    ask("preset " + values["chemistry"])
    for name in _LINKS:
        for choice in table[name].allowed.split(", ") if name in table else ():
            ask(f"set {name} {choice}")
            desk.board.run_for(_LINK_START_US)
            ask("status")
        if name in table:
            ask(f"set {name} {values[name]}")

    ask("set display 16x2")  # from here on, everything that the board has is loaded
    values["display"] = "16x2"
    ask("begin")
    for name, value in values.items():
        ask(f"set {name} {value}")
    ask("commit")
    assert replies.fields(ask("get")) == values

    upload = _profile_upload(values["chemistry"])
    for command in upload:
        ask(command)
    assert upload[-1].endswith(replies.fields(ask("profile"))["crc"])

    ask("pin 123456")
    for command in (
        "unlock 123456",
        "stream on",
        "status",
        "set cell_ov_mv " + values["cell_ov_mv"],
    ):
        ask(command, "console")
    for command in (*_READINGS, "settings", "clear", "profile reset", "stream off"):
        ask(command)
    for command in ("cells", "stream off", "lock"):
        ask(command, "console")


def _profile_upload(chemistry):
    """The commands of `cellward profile`, for the built-in profile as if it had been fitted."""
    profile = dataclasses.replace(profiles.built_in(chemistry), capacity_ah=100)
    with tempfile.TemporaryDirectory(prefix="cellward-") as scratch:
        path = Path(scratch, "profile.json")
        path.write_text(profile.to_json())
        return _upload(str(path))
