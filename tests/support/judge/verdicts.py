"""What the judges have in common."""


class Judge:
    """`settings` are those in force, by name. `broken` keeps the first breach of each rule."""

    def __init__(self, scenario, settings):
        self.scenario = scenario
        self.settings = settings
        self.broken = {}
        self._since = {}

    def see(self, moment):
        raise NotImplementedError

    def convict(self, rule, moment, detail=""):
        if rule not in self.broken:
            self.broken[rule] = moment.t, detail

    def at_most(self, seconds, rule, moment, happens):
        """The rule is broken if it happens in moment after moment for longer than that."""
        if not happens:
            self._since[rule] = None
        elif self._since.get(rule) is None:
            self._since[rule] = moment.t
        elif moment.t - self._since[rule] > seconds:
            self.convict(rule, moment, f"for over {seconds:g} s")
