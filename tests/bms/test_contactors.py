from bms.outputs import CHARGE_NEG, CHARGE_POS, MAIN_NEG, MAIN_POS, PRECHARGE
from logic import CHARGING, DRIVING, MAINS, Logic
from unit import cases, equal, near

CLOSING = [0, MAIN_NEG, MAIN_NEG | PRECHARGE, MAINS | PRECHARGE]
OPENING = [MAINS, MAIN_NEG, PRECHARGE, 0]


def test_the_order_for_a_ride():
    logic = Logic().drive(20)
    logic.readings.key = False
    logic.until(0, 2)
    equal(logic.history, CLOSING + [DRIVING] + OPENING)


def test_the_order_for_a_charge():
    logic = Logic().charge()
    logic.readings.charger = False
    logic.until(0, 2)
    equal(logic.history, CLOSING + [MAINS | CHARGE_NEG, MAINS | CHARGE_POS, CHARGING] + OPENING)


def test_main_positive_waits_for_the_link():
    logic = Logic()
    logic.precharge_ms, logic.readings.key = 450, True
    logic.until(MAINS | PRECHARGE, 2)
    near(logic.readings.link_mv / logic.readings.pack_mv, 0.96, 0.01)


def test_a_key_turned_back_during_precharge_opens_at_once():
    logic = Logic()
    logic.readings.key = True
    logic.until(MAIN_NEG | PRECHARGE, 1)
    logic.readings.key = False
    equal(logic.run(5).history, CLOSING[:3] + [0])


def test_a_link_that_is_still_charged_is_no_alarm():
    logic = Logic()
    for pause_s in (0.25, 0.5, 1, 2, 5, 20, 0.25, 0.25, 0.25):
        logic.drive(20).readings.key = False
        logic.run(pause_s)
    equal([kind for kind, _ in logic.log], [3] * 9)


@cases(
    ("link_short", True, "precharge_slow", 0.6),
    ("precharge_ms", 10_000, "precharge_slow", 2.5),
    ("precharge_ms", 5, "precharge_fast", 0.1),
    ("stuck", MAIN_NEG, "contactor_open", 0.6),
    ("stuck", PRECHARGE, "contactor_open", 0.6),
)
def test_a_failed_precharge_cools_down_and_gives_up(attribute, value, name, within_s):
    logic = Logic(precharge_min_s=0.15)
    logic.bleeder_ms = 2000
    setattr(logic, attribute, value)
    logic.readings.key = True
    for cycles in (True, True, False):
        logic.until(MAIN_NEG | PRECHARGE, 2)
        logic.until(0, within_s)
        assert name in logic.active()
        logic.readings.key = not cycles  # cycling the key does not skip the cool-down
        logic.run(1).readings.key = True
        logic.stays(8.5)
    logic.stays(200)
    equal(logic.active(), "closing_locked")
    assert not any(switches & MAIN_POS for switches in logic.history)
    logic.readings.key = False
    logic.run(1).readings.key = True
    logic.until(MAIN_NEG | PRECHARGE, 2)


def test_failures_between_good_rides_do_not_add_up():
    logic = Logic()
    for _ in range(4):
        logic.link_short = logic.readings.key = True
        logic.readings.link_mv = 0
        logic.run(2).link_short = logic.readings.key = False
        logic.run(1).readings.key = True
        logic.until(DRIVING, 12)
        logic.run(11).readings.key = False
        logic.run(2)
    equal(logic.active(), "")


def test_a_link_without_a_capacitor_can_be_declared():
    logic = Logic(precharge_min_s=0)
    logic.precharge_ms = 5
    logic.drive()


@cases(
    (MAIN_POS, "key", 20),
    (MAIN_POS, "key", 0),
    (MAIN_POS, "charger", 0),
    (CHARGE_POS, "charger", 0),
    (CHARGE_NEG, "charger", 0),
)
def test_a_contactor_that_does_not_close(contactor, asked, load_a):
    logic = Logic()
    logic.stuck, logic.load_a = contactor, load_a
    setattr(logic.readings, asked, True)
    equal((logic.run(5).active(), logic.outputs.switches), ("contactor_open", 0))


def test_a_brief_gap_between_link_and_pack_is_no_fault():
    logic = Logic().drive(50)
    for stuck in (MAIN_POS, 0) * 5:
        logic.stuck = stuck
        logic.stays(0.5)


@cases(MAIN_POS, MAIN_NEG, PRECHARGE)
def test_a_weld_is_found_on_opening_and_latched(contactor):
    logic = Logic().drive(20)
    logic.welded, logic.readings.key = contactor, False
    equal((logic.run(3).active(), logic.outputs.switches), ("contactor_welded", 0))
    logic.welded, logic.readings.key = 0, True
    logic.stays(100)


def test_current_through_a_weld_ends_the_test_at_once():
    logic = Logic().drive()
    logic.welded, logic.readings.key = MAIN_POS, False
    logic.until(MAIN_NEG, 1)
    logic.load_a, logic.load_ignores_enable = 30, True
    logic.until(0, 0.1)


@cases(MAIN_POS, PRECHARGE)
def test_a_weld_is_found_on_closing(contactor):
    logic = Logic()
    logic.welded, logic.readings.key = contactor, True
    equal((logic.run(5).history, logic.active()), ([0, MAIN_NEG, 0], "contactor_welded"))


@cases((CHARGE_POS, 0, 0), (CHARGE_NEG, 0, 0), (CHARGE_POS, 111_500, 5), (CHARGE_NEG, 125_000, 5))
def test_a_welded_charge_contactor(contactor, charger_mv, amps):
    logic = Logic()
    logic.welded, logic.charger_mv, logic.charger_a = contactor, charger_mv, amps
    logic.readings.charger = True
    equal(logic.run(5).active(), "contactor_welded")
    assert CHARGING not in logic.history


def test_a_charger_at_the_packs_own_voltage_is_no_weld():
    logic = Logic()
    logic.charger_mv = 111_000
    logic.charge()


def test_a_coasting_motor_that_lifts_the_link_is_no_weld_and_is_not_closed_onto():
    logic = Logic().drive()
    logic.readings.key, logic.bleeder_ms, logic.precharge_ms = False, 10**9, 10**9
    logic.until(MAIN_NEG, 1)
    logic.readings.link_mv = 140_000
    equal(logic.run(5).active(), "")
    logic.readings.key, seen = True, len(logic.history)
    equal(logic.run(5).active(), "precharge_slow")
    assert not any(switches & MAIN_POS for switches in logic.history[seen:])


def test_a_current_sensor_that_reads_backwards_is_found_by_the_precharge():
    logic = Logic()
    logic.sign, logic.readings.key = -1, True
    equal((logic.run(1).active(), logic.history), ("current_reversed", CLOSING[:3] + [0]))


def test_a_link_that_nothing_discharges_can_be_declared():
    logic = Logic(weld_check_s=0)
    logic.bleeder_ms = 10**9
    logic.drive().readings.key = False
    equal(logic.run(5).active(), "")


def test_a_key_that_returns_during_the_opening_waits_for_its_end():
    logic = Logic().drive(50)
    logic.load_ignores_enable, logic.readings.key = True, False
    logic.until(MAINS, 1)
    logic.readings.key = True
    equal(logic.run(1).bms.demand.mode, 0)


def test_after_a_clear_there_are_three_attempts_again():
    logic = Logic()
    logic.link_short = logic.readings.key = True
    for attempts in (3, 6):
        equal(logic.run(60).history.count(MAIN_NEG | PRECHARGE), attempts)
        logic.faults.clear_latched()
        logic.readings.key = False
        logic.run(1).bms.demand.step(3_700_000, True, True)
        logic.readings.key = True


def test_each_contactor_gets_its_time_to_move_however_soon_the_next_step_comes():
    logic = Logic(precharge_min_s=0)
    logic.hurried_ms, logic.readings.link_mv, logic.readings.charger = 10, 111_000, True
    logic.until(MAIN_NEG, 1)
    for switches in CLOSING[2:] + [MAINS | CHARGE_NEG, MAINS | CHARGE_POS, CHARGING]:
        assert logic.until(switches, 1) >= 0.05, switches


@cases((0.9, DRIVING), (0.7, 0))
def test_under_load_only_a_large_gap_between_link_and_pack_counts(share, switches):
    logic = Logic().drive(50)
    for _ in range(6):
        logic.readings.link_mv = int(share * logic.readings.pack_mv)
        logic.bms.step(250)
    equal(logic.outputs.switches, switches)


def test_a_link_that_has_collapsed_is_no_weld():
    logic = Logic()
    logic.bleeder_ms = 10
    logic.drive().readings.key = False
    equal((logic.run(5).active(), logic.outputs.switches), ("", 0))
    logic.drive().stuck, logic.readings.key = MAIN_POS, False
    equal((logic.run(5).active(), logic.outputs.switches), ("", 0))


def test_without_the_weld_test_it_opens_all_the_same():
    logic = Logic(weld_check_s=0).drive()
    logic.readings.key = False
    logic.until(0, 0.5)
