"""When the pack is connected: holds, allowances, sleep and the log of openings."""

from bms import events
from bms.faults import NO_CHARGE, NO_DISCHARGE
from bms.outputs import DRIVE_ENABLE
from bms.settings import Settings
from logic import CHARGING, DRIVING, MAINS, Board, Logic, change
from unit import cases, equal, near


def sag_under_load(logic, seconds):
    """A cell that is under its limit whenever current flows, and rebounds at once."""
    restarts = []
    for _ in range(4 * seconds):
        was = logic.outputs.switches
        logic.readings.cell_mv[0] = 2900 if logic.readings.current_ma < -5000 else 3400
        logic.step()
        if logic.outputs.switches & ~was & DRIVE_ENABLE:
            restarts.append(logic.now_ms / 1000)
    return restarts


def test_a_cut_holds_for_a_minute_and_restarts_three_times_an_hour_at_most():
    restarts = sag_under_load(Logic().drive(20), 8000)
    assert restarts[0] > 60 and len(restarts) >= 6
    for i in range(len(restarts) - 3):
        assert restarts[i + 3] - restarts[i] > 3600, restarts


def test_cycling_the_key_ends_a_hold_and_costs_no_restart():
    logic = Logic().drive(20)
    for _ in range(5):
        equal(sag_under_load(logic, 10), [])
        equal(logic.bms.state(), "hold")
        logic.readings.key = False
        logic.run(1).drive(20)
    equal(len(sag_under_load(logic, 80)), 1)


def test_a_cut_charge_holds_until_the_plug_is_cycled():
    logic = Logic().charge()
    logic.readings.cell_mv[0] = 4250
    logic.until(0, 3)
    logic.set_cells(3700)
    logic.stays(58)
    logic.readings.charger = False
    logic.run(1).charge()


def test_a_pack_that_was_cut_for_undervoltage_charges_at_once():
    logic = Logic().drive(20)
    logic.readings.cell_mv[0] = 2900
    logic.until(0, 3)
    logic.charge()


def test_regeneration_goes_on_with_an_empty_cell_but_rest_does_not():
    logic = Logic().drive(-10)
    logic.readings.cell_mv[0] = 2900
    logic.stays(10)
    logic.load_a = 0
    logic.until(MAINS, 0.25)


def test_regeneration_is_no_excuse_when_both_ways_are_blocked():
    logic = Logic(regen_pulse_s=30).drive(-10)
    logic.set_temps(650)
    logic.until(MAINS, 3.25)


def test_regeneration_into_a_full_cell_has_no_allowance():
    logic = Logic().drive(10)
    logic.readings.cell_mv[0] = 4250
    logic.stays(10)
    logic.load_a = -1
    logic.until(MAINS, 0.25)


def test_a_cell_that_is_back_under_its_limit_may_take_a_short_pulse():
    logic = Logic()
    logic.readings.cell_mv[0] = 4250
    logic.run(3).readings.cell_mv[0] = 4150
    logic.drive(-3).stays(2)
    logic.until(MAINS, 3)


@cases((2900, -1, 50, -5), (4250, 1, 25, 5))
def test_a_worsening_cell_is_cut_whatever_the_current_reads(mv, step_mv, margin_mv, load_a):
    logic = Logic().drive(load_a)
    logic.readings.cell_mv[0] = mv
    logic.stays(5)
    logic.readings.cell_mv[0] += margin_mv * step_mv
    logic.stays(5)
    logic.readings.cell_mv[0] += step_mv
    logic.until(MAINS, 0.25)


def test_the_end_of_a_charge_does_not_chatter():
    logic = Logic().charge(20)
    for _ in range(4 * 3000):
        logic.set_cells(4160 if logic.outputs.switches == CHARGING else 3200)
        logic.step()
    assert logic.history.count(CHARGING) <= 4


def test_short_regeneration_into_a_cold_pack_is_allowed():
    logic = Logic()
    logic.set_temps(-50)
    logic.run(5).drive(10)
    for _ in range(3):
        logic.load_a = -20
        logic.stays(3)
        logic.load_a = 10
        logic.stays(30)
    logic.load_a = -20
    near(logic.until(MAINS, 5), 4, 0.5)


@cases((3700, 3), (2900, 1))
def test_opening_waits_a_bounded_time_for_the_current_to_fall(mv, patience_s):
    logic = Logic().drive(50)
    logic.load_ignores_enable = True
    logic.readings.cell_mv[0] = mv
    logic.readings.key = mv < 3000
    logic.until(MAINS, 2)
    near(logic.until(0, 4), patience_s, 0.1)
    equal(logic.history[-2:], [MAINS, 0])


def test_plugging_in_ends_the_ride_and_nothing_drives_until_unplugged():
    logic = Logic().drive(20)
    logic.readings.charger = True
    logic.until(MAINS, 0.25)
    seen = len(logic.history)
    logic.charge().run(20)
    assert not any(switches & DRIVE_ENABLE for switches in logic.history[seen:])
    equal(logic.bms.limits.discharge_ma, 0)
    logic.readings.charger = False
    logic.until(DRIVING, 3)


def test_charging_stops_at_the_configured_mean():
    logic = Logic(full_mv=4100).charge()
    logic.set_cells(4080)
    logic.stays(20)
    logic.set_cells(4120)
    logic.until(0, 10)
    logic.stays(100)
    equal((logic.bms.state(), logic.active(), logic.bms.limits.charge_ma), ("full", "", 0))


@cases((Logic.drive, NO_DISCHARGE, DRIVING), (Logic.charge, NO_CHARGE, CHARGING))
def test_a_peer_can_ask_to_open_but_cannot_lift_a_fault(start, block, closed):
    logic = start(Logic())
    logic.bms.demand.peer_blocks = block
    logic.until(0, 2)
    equal((logic.log[-1], logic.bms.state()), ((events.OPEN, events.PEER), "hold"))
    logic.bms.demand.peer_blocks = 0
    logic.until(closed, 3)
    logic.set_temps(700)
    logic.until(0, 5)
    logic.stays(100)


def test_a_blank_board_stays_open_until_it_is_described():
    logic = Logic(Settings(Board))
    logic.readings.key = True
    for name, value in (("chemistry", "nmc"), ("capacity_ah", 10), ("cells", 30)):
        logic.stays(10)
        equal((logic.bms.state(), logic.active()), ("setup", "setup_needed"))
        change(logic.settings, **{name: value})
        logic.bms.configure()
    logic.until(DRIVING, 3)


@cases("key", "charger")
def test_it_sleeps_when_idle_and_wakes(cause):
    logic = Logic()
    assert not logic.run(300).bms.asleep
    equal(logic.run(61).bms.state(), "sleep")
    assert not (logic.outputs.bridge_pos or logic.outputs.bridge_neg)
    setattr(logic.readings, cause, True)
    logic.cell_age_ms = 1_000_000
    equal((logic.run(2).bms.state(), logic.active()), ("starting", ""))
    assert not logic.run(400).bms.asleep


def test_sleep_can_be_switched_off():
    assert not Logic(sleep_after_s=0).run(400).bms.asleep


def test_every_opening_is_logged_with_its_cause():
    logic = Logic().drive()
    logic.readings.key = False
    logic.run(2).drive().charge().readings.charger = False
    logic.drive().readings.cell_mv[0] = 2900
    logic.run(5)
    equal(
        logic.log,
        [
            (events.OPEN, events.KEY_OFF),
            (events.OPEN, events.PLUGGED_IN),
            (events.OPEN, events.UNPLUGGED),
            (events.FAULT, 1),
            (events.CUT, 1),
        ],
    )


def test_a_flapping_fault_is_logged_once_between_closings():
    logic = Logic()
    for _ in range(2):
        logic.log.clear()
        for mv in (4250, 3700) * 5:
            logic.readings.cell_mv[0] = mv
            logic.run(3)
        equal(logic.log, [(events.FAULT, 0)])
        logic.drive().readings.key = False
        logic.run(2)


def test_only_lasting_faults_are_stored():
    logic = Logic()
    logic.faults.cell_overvoltage.trip()
    assert not logic.faults.unsaved
    logic.faults.contactor_welded.trip()
    assert logic.faults.unsaved
    restarted = Logic()
    restarted.faults.restore(logic.faults.dump())
    restarted.readings.key = True
    restarted.stays(20)
    equal(restarted.active(), "contactor_welded")


def test_a_pack_that_has_just_been_filled_can_be_ridden():
    logic = Logic()
    logic.set_cells(4170)
    logic.readings.charger, logic.charger_a = True, 1
    logic.run(10).readings.charger = False
    assert logic.drive(20).bms.charging.full


def test_cuts_that_are_hours_apart_do_not_add_up():
    logic = Logic().drive(1)
    for _ in range(4):
        logic.readings.monitor_error = True
        logic.until(0, 1)
        logic.readings.monitor_error = False
        logic.until(DRIVING, 10)
        for _ in range(8):
            logic.bms.demand.step(500_000, False, True)


def test_the_log_names_the_fault_that_cut_and_not_a_bystander():
    logic = Logic().drive(330)
    logic.readings.cell_mv[0] = 4250
    logic.until(0, 5)
    equal(logic.log[-1], (events.CUT, logic.faults.all.index(logic.faults.discharge_overcurrent)))


@cases((50, 3), (-50, 1))
def test_only_a_current_the_blocked_way_shortens_the_wait(load_a, patience_s):
    logic = Logic(regen_pulse_s=30)
    logic.set_temps(-50)
    logic.run(5).drive(load_a).load_ignores_enable = True
    logic.readings.key = False
    logic.until(MAINS, 1)
    near(logic.until(0, 4), patience_s, 0.1)


def test_a_cold_pack_does_not_shorten_the_overvoltage_delay():
    logic = Logic()
    logic.set_temps(-50)
    logic.run(5).drive(10).readings.cell_mv[0] = 4250
    logic.stays(5)


def test_a_new_ride_is_judged_from_its_own_start():
    logic = Logic().drive(5)
    logic.readings.cell_mv[0] = 4210
    logic.run(5).readings.key = False
    logic.run(2).readings.cell_mv[0] = 4300
    logic.run(1).drive(5).stays(5)


def test_the_regeneration_allowance_refills_while_the_pack_is_warm():
    logic = Logic().drive(10)
    for _ in range(2):
        logic.set_temps(-50)
        logic.run(4).load_a = -20
        logic.stays(3)
        logic.load_a = 10
        logic.set_temps(250)
        logic.run(30)


def uneven(**settings):
    logic = Logic(balance_at_rest="on", **settings)
    logic.readings.cell_mv[5] = 3800
    assert any(logic.run(3).outputs.bleed)
    return logic


@cases(
    lambda logic: setattr(logic.readings, "monitor_error", True),
    lambda logic: setattr(logic, "temp_age_ms", 20_000),
    lambda logic: logic.faults.cell_damaged.trip(),
)
def test_no_cell_bleeds_while_the_readings_are_in_doubt(doubt):
    logic = uneven()
    doubt(logic)
    for _ in range(8):
        assert not any(logic.run(0.25).outputs.bleed)


def test_it_stays_awake_while_it_balances():
    assert not uneven(sleep_after_s=5).run(60).bms.asleep


def test_it_does_not_fall_asleep_with_a_contactor_closed():
    logic = Logic(sleep_after_s=1).drive(50)
    logic.load_ignores_enable, logic.readings.key = True, False
    logic.until(0, 4)


def test_asleep_every_output_is_off():
    logic = Logic(sleep_after_s=3.6)
    logic.set_temps(440)
    assert logic.run(3).outputs.fan
    outputs = logic.run(1).outputs
    assert not (outputs.fan or outputs.bridge_pos or outputs.bridge_neg)
    equal(logic.bms.limits.discharge_ma, 0)


def test_the_state_says_fault_only_for_what_is_asked():
    logic = Logic()
    logic.readings.cell_mv[0] = 4250
    equal(logic.run(3).bms.state(), "idle")
    logic.readings.charger = True
    equal(logic.run(1).bms.state(), "fault")
    logic.readings.charger, logic.readings.cell_mv[0] = False, 2900
    equal(logic.run(3).bms.state(), "fault")


def test_a_changed_capacity_reaches_the_gauge():
    logic = Logic().run(1)
    change(logic.settings, capacity_ah=50)
    logic.bms.configure()
    near(logic.run(30).bms.gauge.capacity_mah, 50_000, 500)


@cases(0, 3)
def test_no_cell_bleeds_on_a_hot_pack_or_board(probe):
    logic = uneven(balance_ot_c=40)
    logic.set_temps(410, (probe,))
    assert not any(logic.run(0.25).outputs.bleed)


def test_balancing_can_be_switched_off():
    logic = uneven()
    change(logic.settings, balance_mode="off")
    assert not any(logic.run(0.25).outputs.bleed)
