"""The battery logic as one object: readings in, outputs out, once a step."""

from micropython import const

from bms import events
from bms.balancing import Balancer
from bms.charging import Charging
from bms.demand import CHARGE, DRIVE, Demand
from bms.events import Events
from bms.faults import ACTIVE, NO_CHARGE, NO_DISCHARGE, NO_START, Faults
from bms.gauge import Gauge
from bms.ledger import Ledger
from bms.limits import Limits
from bms.loader import load
from bms.outputs import DRIVE_ENABLE
from bms.protection import Protection

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from bms.faults import Fault
    from bms.insulation import Insulation
    from bms.outputs import Outputs
    from bms.readings import Readings
    from bms.settings import Settings
    from bms.switching import Switching

_EMPTY_SLEEP_MS = const(360_000)  # an empty pack sleeps after this at the latest


class Bms:
    def __init__(self, settings: "Settings", readings: "Readings", outputs: "Outputs") -> None:
        self.settings = settings
        self.readings = readings
        self.outputs = outputs
        self.faults = faults = Faults(self._log_fault)
        self.gauge = gauge = Gauge(settings)
        self.events = Events(readings, gauge, faults)
        self.protection = Protection(settings, readings, faults)
        self.charging = Charging(settings, readings, gauge, outputs)
        self.limits = Limits(settings, readings, gauge)
        self.demand = Demand(settings, readings, faults)
        self.sequence: Switching = load(settings.board.SEQUENCE).Sequence(
            settings, readings, faults, self.demand
        )
        self.demand.one_way = self.sequence.ONE_WAY
        per_cell = self.sequence.CHARGER_PER_CELL
        self.protection.charger_per_cell = self.charging.charger_per_cell = per_cell
        self.ledger = Ledger(settings, readings, faults)
        self.balancer = Balancer(settings, readings, gauge, outputs)
        self.insulation: Insulation | None = None
        if "insulation" in settings.board.GROUPS:
            self.insulation = load("bms.insulation").Insulation(settings, readings, faults, outputs)
        self._logged = bytearray(len(faults.all))
        self.idle_ms = 0
        self.asleep = False
        self.configure()

    def configure(self) -> None:
        """Call after any change to the settings."""
        self.readings.configure(self.settings)
        self.protection.configure()
        if not self.outputs.switches:  # the monitors may have been replaced
            self.protection.expect_start_up()
        self.balancer.configure()
        self.gauge.configure()

    def step(self, dt_ms: int) -> None:
        self.events.step(dt_ms)
        self.faults.begin_step(dt_ms)
        if self._sleeps(dt_ms):
            return
        demand, sequence, outputs = self.demand, self.sequence, self.outputs
        was = demand.mode
        charging = sequence.state == "charge" and not sequence.busy  # else it is still an inrush

        missing = self.settings.missing
        self.faults.setup_needed.when(missing)
        if not missing:
            self._judge(dt_ms, charging)
        demand.step(dt_ms, not was and self._is_open(), self.charging.wanted, charging)
        sequence.step(dt_ms)
        outputs.switches = sequence.switches & ~DRIVE_ENABLE if demand.paused else sequence.switches
        self.limits.step(dt_ms, self._blocked(), self.charging.fed)
        self.balancer.step(dt_ms, self.charging.may_balance(), self._may_bleed())
        if demand.mode != was:
            self._log_change(was)

    def stay_awake(self, trusted: bool) -> None:
        """Someone is using a console. Only the owner may keep an empty pack from sleeping."""
        if trusted or not self.faults.cell_undervoltage.level:
            self.idle_ms = 0

    def hurried(self) -> bool:
        """The next step should come early: contactors are moving, or a rider is waiting."""
        demand = self.demand
        starting = self.protection.start_up_ms and demand.asked
        return bool(self.sequence.busy or starting or demand.braking.retrying())

    def state(self) -> str:
        """One word for the owner."""
        asked = self.demand.asked
        if self.asleep:
            return "sleep"
        if self.settings.missing:
            return "setup"
        if self.charging.fed and self.settings.key_input == "off":
            return "full" if self.charging.full else "charge"
        if not self._is_open():
            return self.sequence.state
        if self.faults.blocked & ((asked or DRIVE) | NO_START):
            return "fault"
        if not self.readings.complete():
            return "starting"
        if asked == CHARGE and self.charging.full:
            return "full"
        return "hold" if self.demand.hold().left_ms or self._waits(asked) else "idle"

    def _judge(self, dt_ms: int, charging: bool) -> None:
        """From the readings to the faults, the charge and the end of a charge."""
        gauge, balancer, demand = self.gauge, self.balancer, self.demand
        self.protection.step(dt_ms, charging, self.charging.fed)
        self.ledger.step(dt_ms, self.outputs.switches != 0 and not demand.one_way, charging)
        demand.braking.spent = self.ledger.spent
        if self.insulation:
            self.insulation.step(dt_ms)
        gauge.step(dt_ms, self.readings, balancer.bleed_ma)
        self.faults.weak_cell.warn(gauge.resistance.weak)
        was_short = self.charging.cut_short
        self.charging.step(dt_ms, charging, demand.mode == DRIVE or demand.inlet, balancer.bleeding)
        if self.charging.cut_short and not was_short:  # the lead will not show for long
            balancer.note_leads()

    def _is_open(self) -> bool:
        """A FET board's charge path may be on by itself, and needs no opening first."""
        return not self.outputs.switches or self.sequence.state == "idle"

    def _waits(self, asked: int) -> bool:
        return bool(asked & self.demand.peer_blocks or self.charging.given_up_ms)

    def _blocked(self) -> int:
        """The directions in which no current is welcome."""
        demand = self.demand
        blocked = self.faults.blocked | demand.peer_blocks
        if demand.asked == CHARGE:
            blocked |= NO_CHARGE | NO_DISCHARGE if blocked & NO_START else NO_DISCHARGE
        if demand.paused or not self.charging.wanted:
            blocked |= NO_CHARGE
        return NO_CHARGE | NO_DISCHARGE if self.sequence.state == "stopping" else blocked

    def _may_bleed(self) -> bool:
        """Whatever forbids a discharge puts the cells in doubt, or shows one that is empty."""
        return not self.faults.blocked & NO_DISCHARGE and self.readings.trusted()

    def _sleeps(self, dt_ms: int) -> bool:
        r, faults, charging = self.readings, self.faults, self.charging
        faults.bleed_stuck.when(r.bleed_unconfirmed)
        if charging.given_up_ms:
            charging.wait(dt_ms)
            faults.charger_idle.warn(charging.given_up_ms)
        after_ms = self.settings.sleep_after_ms
        in_use = r.key or (r.charger and not charging.given_up_ms)
        if faults.cell_undervoltage.level == ACTIVE:  # the BMS's own draw would finish the cell
            after_ms = min(after_ms or _EMPTY_SLEEP_MS, _EMPTY_SLEEP_MS)
            if self.settings.key_input == "off" and not r.charger:
                in_use = charging.fed
        busy = in_use or r.bleed_unconfirmed or self.balancer.bleeding or not self._is_open()
        self.idle_ms = 0 if busy or not after_ms else min(self.idle_ms + dt_ms, after_ms + 1)
        self.asleep = self.idle_ms > after_ms
        if self.asleep:
            self.protection.expect_start_up()
            self.limits.step(dt_ms, NO_CHARGE | NO_DISCHARGE)
            self.outputs.switches = 0
            self.outputs.fan = self.outputs.heater = self.outputs.slow_charge = False
            if self.insulation:
                self.insulation.stop()
        return self.asleep

    def _log_fault(self, fault: "Fault") -> None:
        """Once between closings, so that a flapping fault cannot flush the log."""
        row = self.faults.all.index(fault)
        if not self._logged[row]:
            self._logged[row] = 1
            self.events.add(events.FAULT, row)

    def _log_change(self, was: int) -> None:
        demand = self.demand
        if demand.mode:
            for row in range(len(self._logged)):
                self._logged[row] = 0
        elif demand.cut_by or self.charging.given_up_ms:
            cause = demand.cut_by or self.faults.charger_idle
            self.events.add(events.CUT, self.faults.all.index(cause))
        elif demand.asked == was:
            self.events.add(events.OPEN, events.PEER if was & demand.peer_blocks else events.FULL)
        elif was == CHARGE:
            self.events.add(events.OPEN, events.UNPLUGGED)
        else:
            self.events.add(events.OPEN, events.PLUGGED_IN if demand.asked else events.KEY_OFF)
