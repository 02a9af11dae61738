"""Runs the whole firmware in the simulator, for tests that judge it from the outside."""

import csv

from cellward import scenario
from cellward.simulation import Simulation

TEXT_COLUMNS = ("state", "faults", "warnings", "balancing", "display")


class Row(dict):
    """A trace row whose columns are attributes. Numbers are floats, or None while unknown."""

    def __getattr__(self, name):
        text = self[name]
        return text if name in TEXT_COLUMNS else float(text) if text else None

    @property
    def coils(self):
        return {name[5:] for name, text in self.items() if name[:5] == "coil_" and text == "1"}


class Ride:
    def __init__(self, plan, **options):
        with Simulation(plan, **options) as simulation:
            messages = list(simulation)
        self.crashes = [message[2] for message in messages if message[0] == "crash"]
        self.replies = [message[3] for message in messages if message[0] == "reply"]
        lines = [message[1] for message in messages if message[0] == "row"]
        self.rows = [Row(row) for row in csv.DictReader(lines)]

    def between(self, start, end=float("inf")):
        rows = [row for row in self.rows if start <= row.time_s <= end]
        assert rows, f"the trace has no rows from {start} to {end} s"
        return rows

    def at(self, time_s):
        """The last row up to that time."""
        return self.between(0, time_s)[-1]

    def first(self, condition, after=0):
        """When the condition first holds."""
        times = [row.time_s for row in self.between(after) if condition(row)]
        assert times, "it never happened"
        return times[0]

    def faults(self):
        return {name for row in self.rows for name in row.faults.split("|") if name}

    def starts(self, column):
        """The times at which a 0/1 column rose."""
        pairs = zip(self.rows, self.rows[1:])
        return [b.time_s for a, b in pairs if (a[column], b[column]) == ("0", "1")]

    def answers(self):
        """The console's replies, each a list of lines that ends with ok or the error."""
        answers = [[]]
        for line in self.replies:
            answers[-1].append(line)
            if line == "ok" or line.startswith("error:"):
                answers.append([])
        return answers[:-1]


def at(t, **event):
    return {"t": t, **event}


def ride(duration_s, *events, storage=None, viper=True, **keys):
    """Run a scenario given as keywords, such as `pack={"soc": 0.1}`. Nothing may crash."""
    plan = scenario.complete({"duration_s": duration_s, "at": list(events), **keys})
    result = Ride(plan, storage=storage, viper=viper)
    assert not result.crashes, result.crashes[0]
    return result


def fields(answer):
    """The name=value lines of a reply."""
    return dict(line.split("=", 1) for line in answer if "=" in line)
