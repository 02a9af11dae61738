"""Runs a scenario in a process of the unix port, and passes on what it says."""

import contextlib
import json
import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import TracebackType
from typing import Any

from cellward import unix_port
from cellward.errors import UserError

Message = list[Any]


class Simulation:
    """A context manager; iterate over it for the messages, each a kind and its values:

    ["row", csv]                        the trace, header first
    ["state", time_s, state, faults]    whenever either changes
    ["typed" or "reply", time_s, line, text]    on a console that has no link
    ["cells", millivolts]               with `view`
    ["crash", time_s, traceback]        an exception in the firmware
    ["end", time_s]

    `links` maps a line's name to a descriptor. `speed` 0 is as fast as it goes. `entry` is the
    simulator's module whose `main(job_path)` runs, and `job` adds to what that one gets.
    """

    def __init__(
        self,
        scenario: dict[str, Any],
        *,
        storage: Path | None = None,
        links: Mapping[str, int] | None = None,
        speed: float = 0,
        view: bool = False,
        viper: bool = True,
        entry: str = "simulator.port.main",
        **job: Any,
    ) -> None:
        self._storage = storage
        self._viper = viper
        self._entry = entry
        self._links = dict(links or {})
        self._job = {"scenario": scenario, "links": self._links, "speed": speed, "view": view}
        self._job |= {"run": True, **job}

    def __enter__(self) -> "Simulation":
        with contextlib.ExitStack() as stack:
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="cellward-")))
            storage = self._storage or scratch
            storage.mkdir(parents=True, exist_ok=True)
            job = scratch / "job.json"
            job.write_text(json.dumps(self._job | {"storage": str(storage.resolve())}))
            call = f"from {self._entry} import main; main({str(job)!r})"
            self._process = subprocess.Popen(
                unix_port.running(call),
                env=stack.enter_context(unix_port.environment(viper=self._viper)),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                pass_fds=list(self._links.values()),
                start_new_session=True,  # Ctrl-C is for us, not for the firmware
                text=True,
            )
            stack.enter_context(self._process)
            stack.callback(self._process.kill)
            self._cleanup = stack.pop_all()
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self._cleanup.close()

    def __iter__(self) -> Iterator[Message]:
        assert self._process.stdout
        stray = ""
        for line in self._process.stdout:
            if line.startswith("#"):
                message = json.loads(line[1:])
                if message[0] == "refused":
                    raise UserError(f"the firmware refuses the scenario's settings: {message[1]}")
                yield message
            elif line[0].isdigit() or line.startswith("time_s,"):
                yield ["row", line.rstrip("\n")]
            else:
                stray += line
        if self._process.wait():
            raise UserError(f"the simulator stopped: {stray.strip() or 'it was killed'}")

    def send(self, event: dict[str, Any]) -> None:
        """Make an event happen now. Check it with `scenario.event` first."""
        assert self._process.stdin
        self._process.stdin.write(json.dumps(event) + "\n")
        self._process.stdin.flush()


def commission(scenario: dict[str, Any], storage: Path) -> None:
    """Only store the scenario's settings, for a processor other than the unix port."""
    with Simulation(scenario, storage=storage, run=False) as simulation:
        list(simulation)
