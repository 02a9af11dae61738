"""A simulated board in real time, on pseudo-terminals, for tests of the PC's clients."""

import contextlib
import os
import threading
import time
import tty

from cellward import links, scenario
from cellward.client.console import Console
from cellward.simulation import Simulation


class LiveBoard:
    def __init__(self, folder, plan, simulation):
        self.usb, self.wireless = str(folder / "usb"), str(folder / "console")
        self._plan, self._simulation = plan, simulation

    def happen(self, **event):
        self._simulation.send(scenario.event(self._plan, {"t": 0, **event}, "event"))

    def ask(self, command, port=None):
        with Console(port or self.usb) as console:
            return console.ask(command)


@contextlib.contextmanager
def live_board(folder, speed=1, **keys):
    """`keys` are those of a scenario. The board has its first readings when the block starts."""
    plan = scenario.complete({"duration_s": 36_000, "trace_step_s": 3600, **keys})
    with (
        links.pseudo_terminals(folder) as ends,
        Simulation(plan, links=ends, speed=speed, storage=folder / "memory") as simulation,
    ):
        # Its few messages fit the pipe, so nothing has to read the rest.
        next(m for m in simulation if m[0] == "state" and m[2] != "starting")
        yield LiveBoard(folder, plan, simulation)


@contextlib.contextmanager
def impostor(answer):
    """The name of a port whose far end sends `answer(line)` for each line that it gets."""
    far, near = os.openpty()
    tty.setraw(near)

    def serve():
        with contextlib.suppress(OSError), open(far, "rb") as lines:
            for line in lines:
                os.write(far, answer(line.strip()))

    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    try:
        yield os.ttyname(near)
    finally:
        os.close(near)
        thread.join(5)


def scripted(replies):
    """For `impostor`: a console that gives these replies, and refuses other commands."""
    return lambda line: replies.get(line, b"error: no " + line + b"\r\n")


def until(condition, timeout_s=20):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.1)
