from logic import CHARGING, DRIVING, Logic
from unit import cases, equal, near


@cases(*[(side, ohm) for side in ("pos_ohm", "neg_ohm") for ohm in (1, 5000, 40_000, 900_000)])
def test_each_side_is_measured(side, ohm):
    logic = Logic()
    setattr(logic, side, ohm)
    insulation = logic.run(6).bms.insulation
    near(getattr(insulation, side), ohm, max(0.02 * ohm, 1000))
    equal(insulation.ohm, getattr(insulation, side))


@cases(
    (60_000, "", ""),
    (50_000, "insulation", ""),
    (12_000, "insulation", ""),
    (10_000, "", "insulation"),
)
def test_levels_at_111_volts(ohm, warnings, faults):
    logic = Logic().run(10)
    logic.neg_ohm = ohm
    logic.run(15)
    equal((logic.warnings(), logic.active()), (warnings, faults))


def test_a_ride_goes_on_but_none_starts():
    logic = Logic().drive(-10)
    logic.pos_ohm = 1000
    logic.stays(30)
    logic.readings.key = False
    logic.run(2).readings.key = True
    logic.stays(30)
    logic.pos_ohm = 1e7
    logic.until(DRIVING, 15)


def test_a_charge_stops():
    logic = Logic().charge()
    logic.pos_ohm = 1000
    logic.until(0, 15)
    equal(logic.bms.limits.charge_ma, 0)


def test_a_restart_does_not_hide_it_and_a_repair_clears_it():
    logic = Logic()
    logic.pos_ohm = 1000
    record = logic.run(15).faults.dump()
    logic = Logic()
    logic.faults.restore(record)
    logic.pos_ohm, logic.readings.charger = 1000, True
    logic.stays(30)
    logic.pos_ohm = 1e7
    logic.until(CHARGING, 15)


def test_the_check_can_be_switched_off():
    logic = Logic(insulation_check="off")
    logic.faults.insulation.trip()
    logic.neg_ohm = 1
    logic.run(20).drive()
    assert not (logic.outputs.bridge_pos or logic.outputs.bridge_neg or logic.bms.insulation.known)


def test_without_the_pack_voltage_it_is_unknown():
    logic = Logic().run(10)
    logic.cell_age_ms = 2000
    assert not logic.run(10).bms.insulation.known


@cases((-1650, -112_650, 0), (-1600, -112_700, 0), (109_350, -1650, 0), (0, 0, 20_000_000))
def test_readings_at_the_ends_of_the_range(x_mv, y_mv, ohm):
    insulation = Logic().bms.insulation
    insulation.solve(x_mv, 111_000, y_mv, 111_000)
    near(insulation.ohm, ohm, 1000)


def test_each_side_has_two_seconds_to_settle():
    logic, closed_ms, samples = Logic(), 0, []
    for _ in range(60):
        logic.step()
        if logic.outputs.bridge_pos or logic.outputs.bridge_neg:
            closed_ms += 250
        else:
            samples.append(closed_ms)
            closed_ms = 0
    assert len(samples) > 4 and min(samples) >= 2000, samples


@cases(
    lambda logic: setattr(logic.readings, "inputs_valid", False),
    lambda logic: logic.set_cells(0),
    lambda logic: setattr(logic.settings, "insulation_check", "off"),
)
def test_it_lets_go_of_the_pack_when_it_cannot_measure(interrupt):
    logic = Logic().run(10)
    interrupt(logic)
    logic.run(1)
    assert not (logic.outputs.bridge_pos or logic.outputs.bridge_neg or logic.bms.insulation.known)
