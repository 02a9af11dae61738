"""A log in the project's own units and sign."""

import dataclasses

import numpy as np
from numpy.typing import NDArray


@dataclasses.dataclass(frozen=True)
class Log:
    """Positive current charges. A row's values hold over the step that ends at its time."""

    name: str
    time_s: NDArray[np.float64]
    current_a: NDArray[np.float64]
    voltage_v: NDArray[np.float64]
    temp_c: NDArray[np.float64]

    def charge_ah(self) -> NDArray[np.float64]:
        """The net charge since the first row."""
        return np.r_[0, np.cumsum(self.current_a[1:] * np.diff(self.time_s))] / 3600

    def part(self, start: int, stop: int) -> "Log":
        columns = (self.time_s, self.current_a, self.voltage_v, self.temp_c)
        return Log(self.name, *(column[start:stop] for column in columns))
