"""Measures the firmware, as it is flashed, through a boot, a ride and a charge.

Whatever disturbs the firmware happens on a copy of the board, so no figure affects another.
"""

import contextlib
import functools
import itertools
import struct
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import fmean
from typing import Any

from cellward import scenario
from cellward.emulator.board import Board
from cellward.emulator.emulation import HALF_MADE, commissioned_board
from cellward.emulator.instruments import Instruments, on_a_copy, with_instruments
from cellward.errors import UserError
from cellward.flashing.build import Build, build, module_name

Figures = dict[str, Any]

_LOAD_A = 300
_CAPACITY_AH = 1000
_STEPS = 8  # two seconds, which take in a reading of the temperatures
_TIMED_STEPS = 48  # a whole round of the charge filter, and all that runs on a shorter cycle
_STEP_US = 250_000
_SHORT_CIRCUIT_A = 2000
_CONSOLE_USE = (
    "status",
    "cells",
    "temperatures",
    "faults",
    "log",
    "set balance_mode lowest",
    "status",
)
_FLOOD = b"status\rcells\r" * 50
# Each asks for the cells' voltages.
_REQUESTS = {
    "daly": bytes.fromhex("a5409508 0000000000000000 82"),
    "jbd": bytes.fromhex("dda50400fffc77"),
}
_PHASE_US = 4_137


def plan(board: str, cells: int | None, settings: dict[str, str]) -> dict[str, Any]:
    """A large pack with the key on. Every third cell is fuller, so that some bleed."""
    raw: dict[str, Any] = {"board": board, "duration_s": 1000, "settings": settings}
    raw["pack"] = {"cells": cells} if cells else {}
    count = scenario.complete(raw)["pack"]["cells"]
    raw["pack"] |= {
        "cell": "lfp" if "lfp" in board else "nmc",
        "capacity_ah": _CAPACITY_AH,
        "resistance_mohm": 0.2,
        "soc": [0.85 if cell % 3 else 0.9 for cell in range(count)],
    }
    return scenario.complete(raw | {"at": [{"t": 0, "key": True}]})


def measure(image: Path, ride: dict[str, Any], tell: Callable[[str], None]) -> Figures:
    firmware = with_instruments(build(ride["board"]))
    figures: Figures = {"board": ride["board"], "cells": ride["pack"]["cells"]}
    with commissioned_board(image, ride, firmware=firmware) as board:
        bench = _Bench(board)
        tell("booting")
        figures |= bench.boot()
        bench.ride()
        parts = bench.heap, bench.console, bench.load, bench.decoding, bench.replies
        for part in (*parts, bench.short_circuits):
            tell(f"measuring {part.__name__.replace('_', ' ')}")
            figures |= on_a_copy(part)
        tell("measuring steps")
        figures |= bench.steps()
    return figures


def profile(image: Path, ride: dict[str, Any], tell: Callable[[str], None]) -> Figures:
    """Where the code and the step's time go."""
    firmware = with_instruments(build(ride["board"]))
    with commissioned_board(image, ride, firmware=firmware) as board:
        bench = _Bench(board)
        tell("profiling")
        bench.boot()
        bench.ride()
        return bench.by_module(firmware)


class _Bench:
    def __init__(self, board: Board) -> None:
        self._board, self._world = board, board.world
        self._instruments = Instruments(board)
        self._step_name = board.memory.symbols.attribute("step")

    def boot(self) -> Figures:
        def reach(what: str, condition: Callable[[Any], object]) -> int:
            self._wait_for_firmware(what, condition)
            return round(self._board.now_us / 1000)

        return {
            "boot_ms": reach("a valid scan", lambda f: f.hardware.readings.cells_valid),
            "ready_ms": reach("temperatures", lambda f: f.hardware.readings.complete()),
            "drive_ms": reach("the pack to close", lambda f: f.bms.state() == "drive"),
        }

    def ride(self) -> None:
        limit_a = self._board.firmware().settings.discharge_oc_ma / 1000
        self._world.apply({"load_a": min(_LOAD_A, 0.97 * limit_a)})
        self._wait_for_firmware("the boot to be logged", lambda f: not f.bms.events.waiting)
        self._board.run_for(2 * _STEP_US)

    def heap(self) -> Figures:
        return {"heap_used_bytes": self._instruments.heap_bytes()}

    def console(self) -> Figures:
        fed_us = self._instruments.watch_feeding()
        usb = self._world.rig.lines["usb"]
        for command in _CONSOLE_USE:
            usb.take()
            usb.send(command.encode() + b"\r")
            self._instruments.wait_for(
                f"a reply to {command}",
                lambda: usb.sent.endswith(b"ok\r\n") or b"error:" in usb.sent,
            )
        self._board.run_for(_STEP_US)
        heap_bytes = on_a_copy(self._instruments.heap_bytes)
        self._flood()
        self._board.run_for(3 * _STEP_US)
        return {
            "heap_after_console_bytes": heap_bytes,
            "step_gap_ms": round(max(b - a for a, b in itertools.pairwise(fed_us)) / 1000),
        }

    def load(self) -> Figures:
        chip = self._board.chip
        start_us, busy_ns = chip.now_us, chip.busy_ns
        self._board.run_for(_STEPS * _STEP_US)
        return {"cpu_busy": round((chip.busy_ns - busy_ns) / 1000 / (chip.now_us - start_us), 4)}

    def decoding(self) -> Figures:
        """Only boards with a BQ769x0 and its CRC have these figures."""
        instruments, firmware = self._instruments, self._board.firmware()
        if not self._has("monitor_crc", "on"):
            return {"decode_us": None, "decode_plain_us": None}
        place = self._board.memory.symbols.place
        functions = place("drivers.bq769x0_bus", "unpack"), place("drivers.bq769x0", "convert")
        instruments.probe("record_decoding", *functions)
        self._board.run_for(2 * _STEP_US)
        if not instruments.probe("time_decoding", len(firmware.hardware._monitors)):
            raise UserError("the driver and plain Python decode a scan differently")
        marker_us, viper_us, plain_us = (sum(instruments.marks_us[n::3]) for n in range(3))
        return {
            "decode_us": round(viper_us - marker_us, 1),
            "decode_plain_us": round(plain_us - marker_us, 1),
            "decode_speedup": int((plain_us - marker_us) / (viper_us - marker_us)),
        }

    def replies(self) -> Figures:
        """Each request comes out of a silence. Their ends cover one whole period of the step."""
        request = self._request()
        if not request:
            return {"reply_worst_ms": None}

        def sweep(from_us: int, span_us: int, gap_us: int) -> dict[int, float]:
            times_ms = {}
            for at_us in range(from_us, from_us + span_us, gap_us):
                self._board.run_until(at_us)
                times_ms[at_us] = on_a_copy(functools.partial(self._reply_ms, request))
            return times_ms

        coarse = sweep(self._board.now_us, _STEP_US, _PHASE_US)
        # The peak lies just before the worst of those. A period later it is looked at closely.
        peak_us = max(coarse, key=coarse.__getitem__) + _STEP_US
        fine = sweep(peak_us - _PHASE_US, _PHASE_US, _PHASE_US // 10)
        return {
            "reply_worst_ms": max(*coarse.values(), *fine.values()),
            "reply_mean_ms": round(fmean(coarse.values()), 1),
        }

    def short_circuits(self) -> Figures:
        """Onsets 1.137 ms or 7.137 ms apart fall on every phase of the guard's timer."""
        if not self._world.rig.COILS:
            return {"short_circuit_ms": None}
        instruments = self._instruments

        def worst_ms(onsets: Iterator[None]) -> float:
            return max(on_a_copy(self._short_circuit_ms) for _ in onsets)

        def spaced(count: int, gap_us: int) -> Iterator[None]:
            for _ in range(count):
                self._board.run_for(gap_us)
                yield

        def collecting() -> Iterator[None]:
            instruments.start("__import__('probe').collect()")
            instruments.wait_for("a collection", lambda: instruments.marking, step_us=100)
            while instruments.marking:
                yield
                self._board.run_for(1137)

        figures = {"short_circuit_idle_ms": worst_ms(spaced(40, 7137))}
        figures["short_circuit_collecting_ms"] = worst_ms(collecting())
        figures["collect_ms"] = round(instruments.marks_us[-1] / 1000, 1)
        self._flood()
        self._board.run_for(_STEP_US)
        figures["short_circuit_flooded_ms"] = worst_ms(spaced(40, 7137))
        worst = max(ms for name, ms in figures.items() if name.startswith("short_circuit"))
        return {"short_circuit_ms": worst, **figures}

    def steps(self) -> Figures:
        self._instruments.probe("mark_steps", self._step_name)
        load_a = round(-self._world.pack.current_a)
        riding_us, allocated = self._time_steps(), on_a_copy(self._allocated)
        faulted_us = on_a_copy(self._time_faulted_steps)
        self._charge()
        charging_us, allocated = self._time_steps(), max(allocated, self._allocated())
        return {
            "step_us": round(max(fmean(riding_us), fmean(charging_us))),
            "step_worst_us": round(max(riding_us + charging_us)),
            "step_riding_us": round(fmean(riding_us)),
            "step_charging_us": round(fmean(charging_us)),
            "step_faulted_us": round(fmean(faulted_us)),
            "step_faulted_worst_us": round(max(faulted_us)),
            "alloc_bytes_per_step": allocated,
            "load_a": load_a,
        }

    def by_module(self, firmware: Build) -> Figures:
        instruments = self._instruments
        loaded = self._board.memory.loaded_modules()
        sizes = {module_name(path): len(data) for path, data in firmware.files.items()}
        instruments.probe("mark_steps", self._step_name)
        spent_us = instruments.sample_marks()
        self._time_steps()
        return {
            "file_bytes_by_module": {
                name: sizes[name] for name in sorted(sizes.keys() & loaded, key=lambda n: -sizes[n])
            },
            "step_us_by_module": {name: us // _TIMED_STEPS for name, us in spent_us.most_common()},
        }

    def _time_faulted_steps(self) -> list[float]:
        limit_mv = self._board.firmware().settings.cell_ov_mv
        self._world.apply({"force_cell": {"cell": 1, "mv": limit_mv + 20}})
        self._wait_for_firmware("an overvoltage", lambda f: f.bms.faults.blocked)
        return self._time_steps(_STEPS)

    def _time_steps(self, count: int = _TIMED_STEPS) -> list[float]:
        marks_us = self._instruments.marks_us
        marks_us.clear()
        self._instruments.wait_for("control steps", lambda: len(marks_us) >= count)
        return marks_us[:]

    def _allocated(self) -> int:
        counted = functools.partial(self._board.memory.module_value, "probe")
        self._instruments.probe("weigh_steps", self._step_name)
        self._instruments.wait_for("control steps", lambda: counted("steps_weighed") >= _STEPS)
        return int(counted("most_allocated"))

    def _request(self) -> bytes | None:
        settings = self._board.firmware().settings
        if not self._has("rs485_protocol", "modbus"):
            return _REQUESTS.get(getattr(settings, "rs485_protocol", "off"))
        frame = struct.pack(">BBHH", settings.modbus_unit, 4, 100, min(settings.cells, 125))
        crc = 0xFFFF
        for byte in frame:
            crc ^= byte
            for _ in range(8):
                crc = crc >> 1 ^ 0xA001 * (crc & 1)
        return frame + struct.pack("<H", crc)

    def _reply_ms(self, request: bytes) -> float:
        line = self._world.rig.lines["rs485"]
        self._world.advance(self._board.now_us)
        line.send(request)
        end_us = self._board.now_us + len(request) * line.byte_us()
        self._instruments.wait_for("an RS-485 reply", lambda: line.sent, limit_s=1)
        start_us = line.sending_until_us - len(line.sent) * line.byte_us()
        return float(round((start_us - end_us) / 1000, 1))

    def _flood(self) -> None:
        for name in ("usb", "console"):
            self._world.rig.lines[name].send(_FLOOD)

    def _charge(self) -> None:
        charger = {"volts": self._world.pack.terminal_v() * 1.1, "amps": 5}
        self._world.apply({"key": False, "load_a": 0, "charger": charger})
        self._wait_for_firmware("charging", lambda f: f.bms.state() == "charge")
        self._board.run_for(2 * _STEP_US)

    def _short_circuit_ms(self) -> float:
        """A charge FET does not count: it cannot block a discharge, so it may stay on."""
        switches = self._world.vehicle.contactors
        contactors = [each for name, each in switches.items() if not name.startswith("charge")]
        onset_us = self._board.now_us
        self._world.advance(onset_us)
        self._world.apply({"fault": "short_circuit", "amps": _SHORT_CIRCUIT_A})
        self._instruments.wait_for(
            "the coils to drop", lambda: not any(each.coil for each in contactors), step_us=10
        )
        return (self._board.now_us - onset_us) / 1000

    def _has(self, setting: str, value: str) -> bool:
        with contextlib.suppress(AttributeError):
            return bool(getattr(self._board.firmware().settings, setting) == value)
        return False

    def _wait_for_firmware(self, what: str, condition: Callable[[Any], object]) -> None:
        def holds() -> object:
            with contextlib.suppress(*HALF_MADE):
                return condition(self._board.firmware())
            return False

        self._instruments.wait_for(what, holds)
