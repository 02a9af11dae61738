"""What is true in the simulated world, four times a second and at every change."""

from simulator.port import processor

_PERIOD_US = 250_000
_GATHER_US = 50  # coils that switch together share a moment


class Moment:
    """The defaults are those of a sound, parked pack of four cells, for the judges' own tests."""

    t = dt = 0.0
    # What the scenario does.
    key = False
    charger = None
    load_a = 0.0
    supplied = True
    faults = ()  # the events that started those that last
    forced = ()  # the cells whose reading is pinned, from 0
    # What the firmware does.
    coils = frozenset()
    cell_chargers = drive_enable = heater = False
    bleeding = (0,) * 4
    # What comes of it.
    current_a = 0.0
    cell_a = (0.0,) * 4
    cell_v = rested_v = (3.7,) * 4
    soc = (0.5,) * 4
    temp_c = (25.0,) * 4
    link_v = 0.0
    # What the firmware says. No rule on harm looks at these.
    state, reported = "idle", ""

    def __init__(self, **values):
        vars(self).update(values)

    def has(self, *names):
        return bool(self.faults) and any(fault["fault"] in names for fault in self.faults)


class Witness:
    """Shows each moment to the judges, and if it `listens`, what the firmware says too."""

    def __init__(self, world, judges, listens):
        self._listens = listens
        self._world = world
        self._judges = judges
        self._events = world.scenario["at"][::-1]
        self._faults = self._forced = ()
        self._supplied = True
        self._last_s = 0.0
        self._due = False
        self._coils = [(name, world.vehicle.contactors[name]) for name in world.rig.COILS]
        world.on_coil_change = self._look_soon
        world.call_at(1, self._look_regularly)
        world.call_at(1, self._follow_events)

    def _look_regularly(self):
        self._look()
        for line in self._world.rig.lines.values():
            line.take()
        return self._world.now_us + _PERIOD_US

    def _look_soon(self):
        if not self._due:
            self._due = True
            self._world.call_at(self._world.now_us + _GATHER_US, self._look)

    def _follow_events(self):
        self._look()
        return round(self._events[-1]["t"] * 1e6) + 1 if self._events else None

    def _note(self, event):
        self._supplied = event.get("power", self._supplied)
        if "force_cell" in event:
            cell = event["force_cell"]["cell"] - 1
            self._forced = tuple(other for other in self._forced if other != cell)
            self._forced += (cell,) * (event["force_cell"]["mv"] is not False)
        if "repair" in event:  # the campaign's repairs name no arguments, so they end all
            self._faults = tuple(f for f in self._faults if f["fault"] != event["repair"])
        if "fault" in event:
            self._faults += (event,)

    def _look(self):
        self._due = False
        world = self._world
        pack, vehicle, rig = world.pack, world.vehicle, world.rig
        while self._events and round(self._events[-1]["t"] * 1e6) < world.now_us:
            self._note(self._events.pop())
        m = Moment()
        m.t = world.now_us / 1e6
        m.dt, self._last_s = m.t - self._last_s, m.t
        m.key, m.charger, m.load_a = world.key, vehicle.charger, vehicle.load_a
        m.supplied, m.faults, m.forced = self._supplied, self._faults, self._forced
        m.coils = [name for name, contactor in self._coils if contactor.coil]
        m.cell_chargers = True in getattr(vehicle, "enabled", ())
        m.drive_enable, m.heater = vehicle.drive_enable, rig.signals["heater"]
        m.bleeding = rig.bleeding()
        m.current_a = pack.current_a
        m.cell_a = [pack.current_a - amps for amps in pack.bleed_a]
        m.cell_v, m.rested_v = pack.cell_volts(), _rested_volts(pack)
        m.soc, m.temp_c = pack.soc[:], pack.temp_c
        m.link_v = vehicle.link_v(world.now_us)
        if self._listens:
            firmware = processor.running() if world.powered else None
            m.state = firmware.bms.state() if firmware else "off"
            m.reported = firmware.bms.faults.names() if firmware else ""
        for judge in self._judges:
            judge.see(m)


def _rested_volts(pack):
    """Where the pack's model would settle with no current: its curve, hysteresis and cold shift."""
    curve, rises = pack._curve, pack._rises
    extra_v = pack._slower[3] + pack._branch * pack._words[3] / 4000
    spans, volts = len(rises) - 1, []
    for soc in pack.soc:
        point = max(0, min(int(soc * spans), spans))
        volts.append(curve[point] + rises[point] * (soc * spans - point) + extra_v)
    return volts
