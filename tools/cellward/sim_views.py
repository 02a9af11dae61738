"""Shows a running simulation in the terminal."""

import sys
import time
from collections import deque

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.panel import Panel
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from cellward.simulation import Message

_BLOCKS = "▁▂▃▄▅▆▇█"
_SWITCHES = {
    "coil_main_neg": "Main-",
    "coil_precharge": "Precharge",
    "coil_main_pos": "Main+",
    "coil_charge_neg": "Charge-",
    "coil_charge_pos": "Charge+",
    "drive_enable": "Drive",
}
_PROGRESS_EVERY_S = 5


def describe(message: Message) -> str | None:
    """A line for the timeline, if the message is worth one."""
    match message:
        case ["state", time_s, state, faults]:
            text = state + (f"  ({faults.replace('|', ', ')})" if faults else "")
        case ["typed", time_s, _, line]:
            text = f"> {line}"
        case ["reply", time_s, _, line]:
            text = f"< {line}"
        case ["crash", time_s, traceback]:
            text = f"an exception in the firmware:\n{traceback}"
        case ["end", time_s]:
            text = "end"
        case _:
            return None
    return f"{time_s:9.2f} s  {text}"


class Timeline:
    """Prints each event, and on standard error how far a long run has come."""

    def __init__(self, duration_s: float, progress: bool) -> None:
        self._duration_s = duration_s
        self._next_progress = time.monotonic() + _PROGRESS_EVERY_S if progress else float("inf")

    def show(self, message: Message) -> None:
        if line := describe(message):
            print(line, flush=True)
        elif message[0] == "row" and time.monotonic() > self._next_progress:
            self._next_progress += _PROGRESS_EVERY_S
            time_s = message[1].partition(",")[0]
            if time_s != "time_s":
                print(f"{float(time_s) / self._duration_s:9.0%} simulated", file=sys.stderr)

    def close(self) -> None:
        pass


class Dashboard:
    """The pack as the firmware sees it, redrawn in place."""

    def __init__(self, title: str, duration_s: float) -> None:
        self._title = title
        self._duration_s = duration_s
        self._columns: list[str] = []
        self._row: dict[str, str] = {}
        self._cell_mv: list[int] = []
        self._events: deque[str] = deque([""] * 8, maxlen=8)
        self._live = Live(console=Console(), get_renderable=self._render, refresh_per_second=10)
        self._live.start()

    def show(self, message: Message) -> None:
        if message[0] == "row" and not self._columns:
            self._columns = message[1].split(",")
        elif message[0] == "row":
            self._row = dict(zip(self._columns, message[1].split(",")))
        elif message[0] == "cells":
            self._cell_mv = message[1]
        elif line := describe(message):
            self._events.append(line)

    def close(self) -> None:
        self._live.stop()

    def _render(self) -> RenderableType:
        row = self._row
        if not row:
            return Text("starting the simulator")
        value = {name: text or "-" for name, text in row.items()}
        soc = float(row["soc"] or 0)
        grid = Table.grid(padding=(0, 2))
        grid.add_column(style="dim")
        grid.add_column()
        grid.add_row("Time", _bar(float(row["time_s"]) / self._duration_s, _clock(row["time_s"])))
        grid.add_row("State", Text(value["state"], "bold red" if row["faults"] else "bold"))
        grid.add_row("Charge", _bar(soc, f"{soc:.1%}  (true {float(row['true_soc']):.1%})"))
        grid.add_row("Current", f"{float(row['current_a'] or 0):+.1f} A")
        grid.add_row(
            "Limits", f"{value['charge_limit_a']} A in, {value['discharge_limit_a']} A out"
        )
        grid.add_row("Pack", f"{float(row['true_pack_v']):.1f} V, link {row['true_link_v']} V")
        grid.add_row("Cells", f"{value['cell_min_v']} to {value['cell_max_v']} V")
        grid.add_row("", self._cell_bars(row["balancing"]))
        grid.add_row("Bleeding", row["balancing"].replace("0", "·").replace("1", "▲"))
        grid.add_row("Switches", _switches(row))
        grid.add_row("Faults", Text(row["faults"].replace("|", ", ") or "none"))
        grid.add_row("Warnings", Text(row["warnings"].replace("|", ", ") or "none"))
        events = Text("\n".join(list(self._events)), "dim")
        return Panel(Group(grid, Text(), events), title=self._title, width=84)

    def _cell_bars(self, bleeding: str) -> Text:
        cell_mv, bars = self._cell_mv, Text()
        low = min(cell_mv, default=0)
        span = max(max(cell_mv, default=0) - low, 20)
        for mv, on in zip(cell_mv, bleeding):
            bars.append(_BLOCKS[(mv - low) * 7 // span], "yellow" if on == "1" else "green")
        return bars


def _bar(share: float, label: str) -> Table:
    line = Table.grid(padding=(0, 2))
    line.add_row(ProgressBar(1, share, width=30, complete_style="green"), label)
    return line


def _clock(time_s: str) -> str:
    minutes, seconds = divmod(int(float(time_s)), 60)
    return f"{minutes}:{seconds:02}"


def _switches(row: dict[str, str]) -> Text:
    text = Text()
    for column, name in _SWITCHES.items():
        if row[column]:
            on = row[column] == "1"
            text.append(f"{'●' if on else '○'} {name}  ", "green" if on else "dim")
    return text
