"""What flows the forbidden way is summed, stored and bounded; and the sensor's sign is proven."""

from logic import DRIVING, MAINS, Logic
from unit import cases, equal


def frozen(**settings):
    """A 1 Ah pack: 36 As are one point."""
    logic = Logic(capacity_ah=1, **settings)
    logic.set_temps(-50)
    return logic.run(4).drive()


def taken_as(logic, amps, seconds):
    logic.load_a, total = -amps, 0
    for _ in range(round(seconds / 0.1)):
        before_ms = logic.now_ms
        logic.step()
        total += max(0, logic.readings.current_ma) * (logic.now_ms - before_ms) / 1e6
        if logic.active().endswith("unstopped"):
            break
    return total


def test_a_current_with_no_certain_sign_is_summed_and_ends_the_ride():
    logic = frozen(rest_current_a=5)
    assert 18 < taken_as(logic, 0.03, 400) < 24
    logic.until(0, 3)
    logic.load_a = 0
    logic.stays(70)
    logic.set_temps(250)
    logic.until(DRIVING, 10)


def test_a_discharge_pays_the_sum_back():
    logic = frozen()
    for _ in range(4):
        logic.load_a = -0.1
        logic.stays(70)
        logic.load_a = 1
        logic.stays(7)


def test_the_sum_outlasts_a_restart():
    first = frozen()
    first.load_a = -0.1
    first.stays(85)
    assert first.bms.ledger.unsaved
    logic = frozen()
    logic.bms.ledger.restore(first.bms.ledger.dump())
    logic.load_a = -0.1
    logic.until(MAINS, 6)


def test_pauses_grow_while_charge_keeps_coming_and_shrink_once_it_ends():
    logic = Logic().drive(-10)
    logic.readings.cell_mv[0] = 4250
    pauses = []
    for _ in range(10):
        logic.until(MAINS, 2)
        pauses.append(round(logic.until(DRIVING, 70)))
    equal(pauses, [4, 4, 4, 4, 4, 8, 16, 32, 64, 64])
    logic.load_a = 10
    logic.run(3).load_a = -10
    logic.until(MAINS, 1)
    logic.until(DRIVING, 4.3)


def test_charge_that_ignores_the_pause_opens_the_pack():
    logic = Logic().drive(-10)
    logic.load_ignores_enable, logic.readings.cell_mv[0] = True, 4250
    logic.until(0, 3)
    logic.stays(58)


def test_an_empty_cell_that_sinks_by_itself_may_still_be_charged():
    logic = Logic()
    for mv in (2950, 2800, 2600):
        logic.readings.cell_mv[0] = mv
        logic.run(5)
    equal(logic.charge().active(), "cell_undervoltage")


@cases((10, 3710, "current_reversed"), (-10, 3690, "current_reversed"), (10, 3690, ""))
def test_the_cells_must_move_with_the_current(load_a, mv, faults):
    logic = Logic().drive().run(2)
    logic.load_a = load_a
    logic.set_cells(mv)
    equal(logic.run(2).active(), faults)


def test_one_cell_or_a_recovering_pack_proves_no_reversal():
    one, recovering = Logic().drive().run(2), Logic().drive()
    one.load_a, one.readings.cell_mv[4] = 10, 4100
    for step in range(20):
        recovering.set_cells(3700 + 3 * step)
        recovering.run(0.25).load_a = 1 if step > 10 else 0
    equal((one.run(3).active(), recovering.run(3).active()), ("", ""))


def test_cells_that_show_a_turn_of_the_current_a_step_early_latch_nothing():
    cold, fresh = frozen(), Logic().drive().run(2)
    cold.load_a, fresh.load_a = 1, -10
    fresh.run(1)
    for logic, mv in ((cold.run(3), 4400), (fresh, 3690)):
        logic.set_cells(mv)
        logic.run(0.25).load_a *= -1
        logic.run(0.25).set_cells(3700)
    equal((cold.run(1).active(), fresh.run(1).active()), ("charge_undertemp", ""))


def test_a_step_from_a_small_current_proves_a_reversal_too():
    logic = Logic().drive(1).run(5)
    logic.load_a = 20
    logic.set_cells(3720)
    equal(logic.run(2).active(), "current_reversed")
