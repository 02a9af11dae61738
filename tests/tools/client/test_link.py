"""What the client says and does when the port or its far end is not as it should be."""

import errno
import itertools
import os
import threading
import time

import pytest
import serial
from serial.tools.list_ports_common import ListPortInfo

from cellward.client import console, ports
from cellward.client.ports import LinkError
from live_board import impostor, scripted


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(console, "_GREETING_S", 0.1)
    monkeypatch.setattr(console, "_PROMPT_S", 0.5)


def status_from(port):
    with console.Console(port) as link:
        return link.ask("status")


def plug_in(monkeypatch, **devices):
    found = []
    for name, ids in devices.items():
        found.append(ListPortInfo(name, skip_link_detection=True))
        found[-1].vid, found[-1].pid = ids
    monkeypatch.setattr(ports.list_ports, "comports", lambda: found)


def test_the_one_board_is_found_among_other_ports(monkeypatch):
    plug_in(monkeypatch, COM1=(None, None), COM4=(0x2E8A, 5), COM5=(0x0403, 0x6001))
    assert ports.find() == "COM4"


def test_several_boards_or_none_are_not_guessed_at(monkeypatch):
    plug_in(monkeypatch, COM4=(0x2E8A, 5), COM7=(0xF055, 0x9800))
    with pytest.raises(LinkError, match="--port: COM4, COM7"):
        ports.find()
    plug_in(monkeypatch, COM1=(None, None))
    with pytest.raises(LinkError, match=r"no board found.*COM1"):
        ports.find()


def test_things_that_are_no_port_are_named_as_such(tmp_path):
    (tmp_path / "file").touch()
    for name, advice in (("gone", "no port"), ("file", "not a serial port"), ("", "a folder")):
        with pytest.raises(LinkError, match=advice):
            status_from(str(tmp_path / name))


def test_a_busy_port_says_to_close_the_other_program():
    with (
        impostor(scripted({})) as port,
        serial.Serial(port, exclusive=True),
        pytest.raises(LinkError, match="busy; close the program"),
    ):
        status_from(port)


def test_a_missing_permission_names_the_cure(monkeypatch, tmp_path):
    def refuse(*_, **__):  # as pyserial does; file modes would not stop root
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial, "Serial", refuse)
    with pytest.raises(LinkError, match="usermod -aG dialout"):
        status_from(str(tmp_path / "port"))


@pytest.mark.parametrize(
    ("answer", "advice"),
    [
        (b"", "no answer.*key.*--baud"),
        (b"\xf8\x80\x00\xfe", "unreadable at 9600 baud"),
        (b"SyntaxError: invalid syntax\r\n>>> ", "MicroPython's prompt"),
        (b"$GPGGA,123519,4807.038,N\r\n", "not a Cellward console.*GPGGA"),
        (
            b'Traceback (most recent call last):\r\n  File "main.py", line 9, in <module>\r\n'
            b'  File "drivers/coils.py", line 12, in write\r\nKeyError: 3\r\n>>> ',
            r"stopped with KeyError: 3 \(drivers/coils.py, line 12\)",
        ),
    ],
)
def test_a_far_end_that_is_no_console_is_diagnosed(answer, advice):
    with impostor(lambda _: answer) as port, pytest.raises(LinkError, match=advice):
        status_from(port)


STATUS = scripted({b"status": b"state=idle\r\nok\r\n"})


def deaf_for(count):
    lines = itertools.count()
    return lambda line: STATUS(line) if next(lines) >= count else b""


def test_a_booting_board_may_miss_several_greetings():
    with impostor(deaf_for(4)) as port:
        assert status_from(port) == ["state=idle"]


def test_an_emulated_board_may_boot_for_much_longer():
    with impostor(deaf_for(11)) as port:
        with serial.Serial(port) as end:
            ports.declare_slow(end.fileno(), 50)
        assert status_from(port) == ["state=idle"]


def test_a_board_that_is_slow_to_greet_gets_longer_for_its_replies(monkeypatch):
    monkeypatch.setattr(console, "_SEARCH_S", 0.01)
    monkeypatch.setattr(console, "_PROMPT_S", 0.1)

    def slowly(line):
        time.sleep(0.3)
        return STATUS(line)

    monkeypatch.setattr(console, "_GREETING_S", 1)
    with impostor(slowly) as port:
        assert status_from(port) == ["state=idle"]


def test_a_port_may_take_a_moment_to_come_back(monkeypatch, tmp_path):
    monkeypatch.setattr(console, "_GREETING_S", 1)
    with impostor(STATUS) as port:
        threading.Timer(0.1, os.symlink, (port, tmp_path / "usb")).start()
        assert status_from(str(tmp_path / "usb")) == ["state=idle"]


def test_a_port_that_vanishes_is_named_as_such(tmp_path):
    def pull_the_cable(line):
        if line == b"status":
            (tmp_path / "usb").unlink()
            raise OSError  # which closes the far end
        return STATUS(line)

    with impostor(pull_the_cable) as port, pytest.raises(LinkError, match="has vanished"):
        (tmp_path / "usb").symlink_to(port)
        status_from(str(tmp_path / "usb"))


def test_stream_lines_are_no_part_of_a_reply():
    reply = b"# state=drive\r\nt25.00\nc-1.50\nstate=idle\r\nok\r\n"
    with impostor(scripted({b"status": reply})) as port:
        assert status_from(port) == ["state=idle"]


def test_the_board_cannot_steer_the_terminal():
    with impostor(scripted({b"status": b"state=\x1b[2Jidle\r\nok\r\n"})) as port:
        assert status_from(port) == ["state=\ufffd[2Jidle"]


def test_a_reply_that_breaks_off_is_an_error():
    with (
        impostor(scripted({b"status": b"state=idle\r\n"})) as port,
        pytest.raises(LinkError, match="stopped answering"),
    ):
        status_from(port)


def test_an_answer_to_line_noise_does_not_shift_the_later_replies():
    replies = {
        b"status": b"error: unreadable line; check the baud rate\r\nstate=idle\r\nok\r\n",
        b"get cells": b"cells=30\r\nok\r\n",
    }
    with impostor(scripted(replies)) as port, console.Console(port) as link:
        with pytest.raises(console.Refused):
            link.ask("status")
        assert link.ask("get cells") == ["cells=30"]
