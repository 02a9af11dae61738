"""A sample of the pack, drawn for a terminal."""

from rich.console import RenderableType
from rich.panel import Panel
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from cellward.client.recording import Sample
from cellward.client.replies import Cell, is_number

_ONE_LINE = ("state", "pack_v", "current_a", "soc_pct", "cell_min_v", "cell_max_v", "faults")
_MOST_NUMBERS = 48  # more cells would not fit a terminal as numbers, so each gets a small bar
_BLOCKS = "▁▂▃▄▅▆▇█"
_LEAST_SPAN_MV = 20


def one_line(sample: Sample) -> str:
    words = [f"{name}={sample.status[name]}" for name in _ONE_LINE if name in sample.status]
    return " ".join([f"{sample.time:%H:%M:%S}", *words, sample.problem]).rstrip()


def panel(sample: Sample, port: str) -> RenderableType:
    title = Text(f"Cellward on {port}, {sample.time:%H:%M:%S}")
    if sample.problem:
        text = Text(f"NO LINK: {sample.problem}\nTrying again.", "bold red")
        return Panel(text, title=title, subtitle="Ctrl-C ends")

    def shown(name: str) -> str:
        return sample.status.get(name, "").replace("|", ", ") or "-"

    soc = float(shown("soc_pct")) if is_number(shown("soc_pct")) else 0
    charge = Table.grid(padding=(0, 2))
    charge.add_row(ProgressBar(100, soc, width=30), Text(f"{shown('soc_pct')} %"))
    rows: dict[str, str | Text | Table] = {
        "State": Text(shown("state"), "bold"),
        "Charge": charge,
        "Pack": f"{shown('pack_v')} V   {shown('current_a')} A   {shown('power_w')} W",
        "Limits": f"{shown('charge_limit_a')} A in, {shown('discharge_limit_a')} A out",
        "Temperature": f"{shown('temp_min_c')} to {shown('temp_max_c')} °C",
        "Closed": shown("closed"),
        "Faults": Text(shown("faults"), "bold red" if sample.status.get("faults") else ""),
        "Warnings": Text(shown("warnings"), "yellow" if sample.status.get("warnings") else ""),
        "Cells": f"{shown('cell_min_v')} to {shown('cell_max_v')} V",
        "": _cells(sample.cells),
    }
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="dim", no_wrap=True)
    grid.add_column(overflow="fold")
    for label, value in rows.items():  # as Text, so that the board's words are never markup
        grid.add_row(label, Text(value) if isinstance(value, str) else value)
    return Panel(grid, title=title, subtitle="Ctrl-C ends")


def _cells(cells: list[Cell]) -> Text:
    if not cells:
        return Text("cannot be read")
    cell_mv = [cell.mv for cell in cells]
    low, high = min(cell_mv), max(cell_mv)
    text = Text()
    for mv, bleeding in cells:
        bar = _BLOCKS[(mv - low) * (len(_BLOCKS) - 1) // max(high - low, _LEAST_SPAN_MV)]
        if len(cells) <= _MOST_NUMBERS:
            bar += f"{mv}{'*' if bleeding else ' '} "
        text.append(bar, "yellow" if bleeding else "")
    bleeders = " ".join(str(number) for number, cell in enumerate(cells, 1) if cell.bleeding)
    return text.append(
        f"\nlowest {cell_mv.index(low) + 1}, highest {cell_mv.index(high) + 1}, "
        f"spread {high - low} mV, bleeding {bleeders or 'none'}"
    )
