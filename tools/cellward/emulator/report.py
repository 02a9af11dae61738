"""The benchmark's figures as Markdown tables, which also read well in a terminal."""

from typing import Any

# key: (meaning, pico_30s's budget)
_ROWS: dict[str, tuple[str, float | None]] = {
    "decode_us": ("CRC check and conversion of one scan", 100),
    "decode_plain_us": ("the same in plain Python", None),
    "decode_speedup": ("how many times as long that takes", 100),
    "step_us": ("control step without bus time: the higher of the next two means", 6000),
    "step_riding_us": ("mean step while riding", None),
    "step_charging_us": ("mean step while charging", None),
    "step_worst_us": ("slowest of those steps", 6000),
    "step_faulted_us": ("mean step while riding on with a fault", 6000),
    "step_faulted_worst_us": ("slowest of those", 6000),
    "step_gap_ms": ("longest time between steps, with a `set` and a console flood", None),
    "cpu_busy": ("share of time awake, waits for a bus included", 0.2),
    "alloc_bytes_per_step": ("most allocated in a step", 0),
    "heap_used_bytes": ("heap in use after boot", 140_000),
    "heap_after_console_bytes": ("the same after using the console", None),
    "collect_ms": ("one garbage collection", None),
    "boot_ms": ("reset to first valid scan", 2000),
    "ready_ms": ("reset to valid temperatures too", None),
    "drive_ms": ("reset to driving, with the key on", None),
    "short_circuit_ms": ("short circuit to coils off, worst of all", 2.2),
    "short_circuit_idle_ms": ("the same while riding", None),
    "short_circuit_collecting_ms": ("the same during a collection", None),
    "short_circuit_flooded_ms": ("the same with both consoles flooded", None),
    "reply_worst_ms": ("end of an RS-485 request to the start of its reply, at worst", 40),
    "reply_mean_ms": ("the same on average", None),
}
_AT_LEAST = {"decode_speedup"}


def markdown(figures: dict[str, Any]) -> str:
    if "step_us_by_module" in figures:
        size, step = figures["file_bytes_by_module"], figures["step_us_by_module"]
        modules = [(name, size.get(name, ""), step.get(name, "")) for name in size | step]
        return _table(("loaded module", "compiled bytes", "us per step"), modules)
    has_budgets = figures["board"] == "pico_30s"
    rows = [
        (
            f"`{key}`",
            meaning,
            figures[key],
            _verdict(key, figures[key], budget) if has_budgets else "",
        )
        for key, (meaning, budget) in _ROWS.items()
        if figures.get(key) is not None
    ]
    return _table(("key", "figure", "measured", "budget"), rows)


def _verdict(key: str, value: float, budget: float | None) -> str:
    if budget is None:
        return ""
    text, met = (
        (f"at least {budget}", value >= budget)
        if key in _AT_LEAST
        else (f"{budget}", value <= budget)
    )
    return text if met else f"{text}, **missed**"


def _table(header: tuple[str, ...], rows: list[Any]) -> str:
    cells = [[str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in cells)
