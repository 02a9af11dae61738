"""A cell profile on the PC: as JSON for people, and as 16-bit words for the board."""

import dataclasses
import json
import struct
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cellward import tree
from cellward.errors import UserError

tree.expose()
from bms.gauge import profile as board  # noqa: E402

Floats = NDArray[np.float64]

CHEMISTRIES = board.CHEMISTRIES
TERMS = ("ohmic", "kinetic", "fast", "slow", "diffusion")
OCV_POINTS = 51
POINTS = 11

_FORMAT = "cellward-profile"
_VERSION = 1
_PER_VOLT = 4000
_PER_LOG = 1024 / np.log(2)


@dataclasses.dataclass(frozen=True)
class Profile:
    """Rows run from empty to full. The terms are per C, so they hold for any capacity."""

    chemistry: str
    capacity_ah: float | None  # a built-in profile has none
    error_v: float
    hysteresis_v: float
    ocv_v: Floats
    cold_shift_v: Floats
    at_25c: Floats  # a row per term
    per_cold: Floats  # a row per term: what one unit of cold adds to its logarithm
    per_cold_squared: Floats

    def words(self) -> list[int]:
        volts = np.r_[self.error_v, self.hysteresis_v, self.ocv_v, self.cold_shift_v]
        logs = np.c_[np.log(self.at_25c), self.per_cold, self.per_cold_squared]
        numbers = np.r_[volts * _PER_VOLT, logs.ravel() * _PER_LOG]
        return [board.FORMAT, CHEMISTRIES.index(self.chemistry), *(round(n) for n in numbers)]

    def to_bytes(self) -> bytes:
        return struct.pack(f"<{board.WORDS}h", *self.words())

    def to_json(self, **notes: Any) -> str:
        """One row of numbers a line. `notes` are for the reader, and are not read back."""
        terms = {
            name: {
                "at_25c": self.at_25c[i].round(6).tolist(),
                "per_cold": self.per_cold[i].round(4).tolist(),
                "per_cold_squared": round(float(self.per_cold_squared[i]), 4),
            }
            for i, name in enumerate(TERMS)
        }
        fields = {
            "format": _FORMAT,
            "version": _VERSION,
            "chemistry": self.chemistry,
            "capacity_ah": self.capacity_ah and float(f"{self.capacity_ah:.5g}"),
            **notes,
            "error_v": round(self.error_v, 4),
            "hysteresis_v": self.hysteresis_v,
            "ocv_v": self.ocv_v.round(4).tolist(),
            "cold_shift_v": self.cold_shift_v.round(4).tolist(),
            **terms,
        }
        lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in fields.items())
        return "{\n" + ",\n".join(lines) + "\n}\n"


def built_in(chemistry: str) -> Profile:
    words = np.array(board.load(chemistry, None), dtype=float)
    volts = words / _PER_VOLT
    logs = words[board.TERMS :].reshape(len(TERMS), -1) / _PER_LOG
    return Profile(
        chemistry,
        None,
        volts[board.ERROR],
        volts[board.HYSTERESIS],
        volts[board.OCV : board.SHIFT],
        volts[board.SHIFT : board.TERMS],
        np.exp(logs[:, :POINTS]),
        logs[:, POINTS:-1],
        logs[:, -1],
    )


def load(name: str) -> Profile:
    """A built-in profile by name, or a file from `cellward fit`."""
    if name.lower() in CHEMISTRIES:
        return built_in(name.lower())
    if not Path(name).is_file():
        raise UserError(f"{name} is neither a profile file nor one of {', '.join(CHEMISTRIES)}")
    try:
        fields = json.loads(Path(name).read_bytes())
    except ValueError as error:
        raise UserError(f"{name} is not JSON: {error}") from None
    if not isinstance(fields, dict) or fields.get("format") != _FORMAT:
        raise UserError(f"{name} is not a cell profile; `cellward fit` makes one")
    if fields.get("version") != _VERSION:
        raise UserError(
            f"{name} has profile version {fields.get('version')}, and this cellward reads "
            f"version {_VERSION}: upgrade it, or fit the profile again"
        )
    try:
        return _checked(fields)
    except ValueError as error:
        raise UserError(f"{name}: {error}") from None


def _checked(fields: dict[str, Any]) -> Profile:
    if fields.get("chemistry") not in CHEMISTRIES:
        raise ValueError(f"chemistry must be one of {', '.join(CHEMISTRIES)}")
    ocv_v = _numbers(fields, "ocv_v", (OCV_POINTS,), 1.5, 4.5)
    if (np.diff(ocv_v) < 0).any():
        raise ValueError("ocv_v must rise from empty to full")

    def terms(key: str, shape: tuple[int, ...], low: float, high: float) -> Floats:
        return np.array([_numbers(fields, f"{term}.{key}", shape, low, high) for term in TERMS])

    return Profile(
        fields["chemistry"],
        float(_numbers(fields, "capacity_ah", (), 1e-4, 1e4)),
        float(_numbers(fields, "error_v", (), 0.001, 0.2)),
        float(_numbers(fields, "hysteresis_v", (), 0, 0.1)),
        ocv_v,
        _numbers(fields, "cold_shift_v", (POINTS,), -0.2, 0.2),
        terms("at_25c", (POINTS,), 1e-6, 10),
        terms("per_cold", (POINTS,), -4, 4),
        terms("per_cold_squared", (), -1, 1),
    )


def _numbers(fields: Any, path: str, shape: tuple[int, ...], low: float, high: float) -> Floats:
    try:
        for key in path.split("."):
            fields = fields[key]
        values = np.array(fields, dtype=float)
        if values.shape == shape and ((low <= values) & (values <= high)).all():
            return values
    except (KeyError, TypeError, ValueError):
        pass
    what = f"{shape[0]} numbers" if shape else "a number"
    raise ValueError(f"{path} must be {what} from {low:g} to {high:g}")
