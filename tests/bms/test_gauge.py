"""The charge estimate and health, against the simulator's cells."""

import micropython

from bms.gauge import Gauge, profile
from bms.gauge.fixed import ONE, inverse_root, mul
from closed_loop import Loop
from logic import change
from unit import cases, equal, near


@cases((1.5, -2.25), (-63.9, 0.999), (0.0001, 0.0003), (-7.9, -7.9), (0, 5))
def test_products_match_exact_arithmetic(a, b):
    a, b = round(a * ONE), round(b * ONE)
    near(mul(a, b), a * b / ONE, 1.1)


@cases(0.00011, 0.003, 1, 59)
def test_the_inverse_root_is_close_and_never_too_large(value):
    ratio = inverse_root(round(value * ONE)) / ONE * 4 * value**0.5
    assert 0.95 < ratio <= 1, ratio


@cases("nmc", "nca", "lfp")
def test_a_rested_voltage_leads_back_to_its_charge(chemistry):
    words = profile.load(chemistry, None)
    for soc in (0.03, 0.25, 0.71, 0.99):
        near(profile.soc_at(words, profile.rested(words, round(soc * ONE))) / ONE, soc, 0.005)


@cases(("nmc", 0.15), ("nmc", 0.85), ("nca", 0.5), ("lfp", 0.05))
def test_a_first_boot_reads_the_rested_voltage(chemistry, soc):
    near(Loop(chemistry, pack={"soc": soc}).run(0.25).error(), 0, 0.5)


def test_nothing_is_known_before_the_first_valid_reading():
    loop = Loop()
    loop.readings.current_valid = False
    assert not loop.run(1).gauge.known


@cases(3000, 9000, 5000)
def test_a_wrong_stored_charge_is_corrected_smoothly(stored_bp):
    loop = Loop()
    loop.gauge.set_charge(stored_bp)
    near(loop.run(20).run(600, -50).error(), 0, 2.5)
    assert loop.largest_jump_bp <= 8
    near(loop.gauge.counted_bp, stored_bp - 833, 2)


def test_on_the_plateau_the_stored_charge_wins():
    loop = Loop("lfp", pack={"soc": 0.6})
    loop.gauge.set_charge(4500)
    near(loop.run(1200).gauge.soc_bp, 4500, 100)


def test_a_restart_just_after_a_hard_ride_keeps_the_charge():
    loop = Loop(pack={"soc": 0.8}).run(70).run(600, -200)
    loop.boot(loop.gauge.dump())
    for _ in range(10):
        near(loop.run(60).error(), 0, 1)


@cases((2, 10, 1.5), (-2, 10, 1.5), (-2, 70, 4))
def test_the_sensors_offset_is_learnt(offset_a, rest_s, within):
    """Counting ends 6 points off. After a rest has shown no offset, a new one is believed late."""
    loop = Loop(pack={"soc": 0.9}).run(rest_s)
    loop.offset_a = offset_a
    near(loop.run(3 * 3600, -20).error(), 0, within)
    near(loop.gauge.counted_bp, 3000 + 300 * offset_a, 30)


def test_a_small_steady_load_is_not_taken_for_an_offset():
    near(Loop("lfp", pack={"soc": 0.1}).run(70).run(7200, -1.5).error(), 0, 0.7)


@cases(("nmc", 0.7), ("lfp", 0.95))
def test_a_far_higher_resistance_is_not_taken_for_charge(chemistry, soc):
    loop = Loop(chemistry, pack={"soc": soc, "resistance_mohm": 6})
    loop.gauge.set_charge(round(10_000 * soc))
    loop.run(6)
    for _ in range(20):
        near(loop.run(60, -50).error(), 0, 2)


def test_relaxation_after_a_pulse_is_not_taken_for_resistance():
    loop = Loop(pack={"resistance_mohm": 1}).run(3).run(20, -300).run(1).run(0.5, -5).run(2, 1)
    near(loop.gauge.resistance.mean_uohm, 1000, 100)


def test_counting_can_be_selected():
    loop = Loop(soc_method="counting")
    loop.gauge.set_charge(3000)
    near(loop.run(360, -100).gauge.soc_bp, 2000, 1)


def test_the_bleed_current_is_counted():
    loop = Loop(capacity_ah=1).run(0.25)
    before_bp = loop.gauge.counted_bp
    for _ in range(4 * 360):
        loop.gauge.step(250, loop.readings, 100)
    near(loop.gauge.counted_bp, before_bp - 100, 1)


@cases(("lfp", 1.003, 10_000), ("nmc", 0.9, 9000))
def test_only_a_true_full_charge_resets(chemistry, soc, expected_bp):
    loop = Loop(chemistry, pack={"soc": soc})
    loop.gauge.set_charge(9000)
    loop.run(1).gauge.mark_full()
    near(loop.run(90).gauge.counted_bp, expected_bp, 1)
    near(loop.gauge.soc_bp, expected_bp, 30)


def test_it_is_empty_with_the_weakest_cell():
    loop = Loop(pack={"soc": [0.45, 0.45, 0.3, 0.45]}).run(70)
    loop.run(3600, -30, until=lambda r: r.cell_min_mv < 3000)
    assert sum(loop.pack.soc) / 4 > 0.13 and loop.gauge.soc_bp < 500, loop.gauge.soc_bp


def test_it_is_full_with_the_strongest_cell():
    loop = Loop(pack={"soc": [0.6, 0.6, 0.75, 0.6]}).run(70)
    loop.run(7200, 20, until=lambda r: r.cell_max_mv > 4190)
    assert sum(loop.pack.soc) / 4 < 0.89 and loop.gauge.soc_bp > 9600, loop.gauge.soc_bp


@cases(("nmc", 80, 3050, 4.14), ("lfp", 80, 2850, 3.6), ("nca", 100, 3050, 4.14))
def test_the_capacity_is_learnt_in_five_cycles(chemistry, real_ah, empty_mv, full_v):
    loop = Loop(chemistry, 3, {"capacity_ah": real_ah, "soc": 0.9}, balance_mode="off")
    for _ in range(5):
        loop.boot(loop.gauge.dump())
        loop.run(10).run(7200, -80, until=lambda r: r.cell_min_mv < empty_mv)
        loop.run(300).run(7200, 80, full_v, until=lambda r: r.current_ma < 8000).run(300)
    near(loop.gauge.health_bp, 100 * real_ah, 300)
    near(loop.gauge.capacity_mah, 1000 * real_ah, 3000)
    equal(loop.gauge.cycles, int(5 * 0.93 * real_ah / 100))


def test_energy_is_summed_each_way():
    loop = Loop(pack={"soc": 0.7}, cells=30).run(1)
    watt_hours = [0, 0]
    for amps in (-200, 50) * 30:
        for _ in range(10):
            watt_hours[amps > 0] += abs(amps) * loop.run(1, amps).pack.terminal_v() / 3600
    loop.run(25)
    near(loop.gauge.energy_out_wh, watt_hours[0], 0.01 * watt_hours[0])
    near(loop.gauge.energy_in_wh, watt_hours[1], 0.01 * watt_hours[1])


def test_times_to_empty_and_to_full():
    loop = Loop(pack={"soc": 0.5}).run(30)
    equal((loop.gauge.to_full_s, loop.gauge.to_empty_s), (-1, -1))
    near(loop.run(35, -50).gauge.to_empty_s, 3565, 60)
    equal(loop.gauge.to_full_s, -1)
    loop.readings.charger = True
    near(loop.run(35, 25).gauge.to_full_s, 7235, 120)


def test_a_weak_cell_is_found_and_measured():
    loop = Loop(pack={"resistance_mohm": [1, 1, 2.5, 1]}).run(3)
    resistance = loop.gauge.resistance
    assert not loop.run(3, -80).gauge.resistance.weak  # one step is not enough to accuse it
    assert loop.run(3).gauge.resistance.weak
    near(resistance.shares[2] * resistance.mean_uohm / 1024, 2500, 125)
    near(resistance.shares[0] * resistance.mean_uohm / 1024, 1000, 80)


def test_even_cells_are_not_called_weak():
    loop = Loop(pack={"resistance_mohm": [1, 1.2, 0.8, 1]})
    for amps in (0, -80, 30, -250, 0):
        assert not loop.run(3, amps).gauge.resistance.weak
    assert loop.gauge.resistance.mean_uohm


def test_a_record_survives_and_fits_its_slot():
    loop = Loop().run(70).run(900, -100)
    record = loop.gauge.dump()
    gauge = Gauge(loop.settings)
    gauge.restore(record)
    assert len(record) <= 117 and gauge.dump() == record
    equal((gauge.soc_bp, gauge.energy_out_wh), (loop.gauge.soc_bp, loop.gauge.energy_out_wh))


def test_foreign_records_are_ignored():
    loop = Loop().run(1)
    record = loop.gauge.dump()
    for foreign in (b"", record[:-1], b"\2" + record[1:], Loop("lfp").run(1).gauge.dump()):
        gauge = Gauge(loop.settings)
        gauge.restore(foreign)
        assert not gauge.known


def test_another_chemistry_starts_afresh():
    loop = Loop().run(1)
    change(loop.settings, chemistry="nca")
    loop.gauge.configure()
    assert not loop.gauge.known
    assert loop.run(1).gauge.soc_bp > 6400  # NCA rests lower at the same charge


def test_no_step_allocates():
    loop = Loop(capacity_ah=1000).run(0.25)
    gauge, r = Gauge(loop.settings), loop.readings
    r.current_ma = -300_000
    micropython.heap_lock()
    try:
        for _ in range(2000):
            gauge.step(250, r, 0)
    finally:
        micropython.heap_unlock()
    assert gauge.energy_out_wh > 500


def test_a_corrected_cell_count_starts_afresh():
    """Five cells were set for four, so the mean cell read a fifth too low."""
    loop = Loop()
    r = loop.run(1).readings
    change(loop.settings, cells=5)
    loop.gauge.configure()
    r.resize(5, 1)
    r.cells_valid, r.cell_mean_mv = True, r.pack_mv // 5
    loop.gauge.step(250, r, 0)
    assert loop.gauge.soc_bp < 1000
    change(loop.settings, cells=4)
    r.resize(4, 1)
    loop.gauge.configure()
    assert not loop.gauge.known
    for _ in range(10):
        near(loop.run(3).error(), 0, 0.5)


def test_other_settings_leave_the_estimate_alone():
    loop = Loop("lfp")
    loop.gauge.set_charge(4500)
    change(loop.run(1).settings, overload_s=2)
    loop.gauge.configure()
    equal(loop.run(1).gauge.soc_bp, 4500)


@cases("at once", "late", "after a sleep")
def test_the_cold_counts_from_the_first_step_with_a_temperature(when):
    """The expected value is what the filter's own rounds come to in a minute."""
    pack = {"soc": 0.4, "temp_c": -10}
    settled = Loop(pack=pack).run(60).gauge.resistance.ma_per_v
    assert settled < Loop(pack={"soc": 0.4}).run(60).gauge.resistance.ma_per_v / 3
    loop = Loop(pack=pack)
    r = loop.readings
    if when != "at once":
        r.temps_valid, r.temp_min_dc, r.temp_max_dc = when != "late", 250, 250
        loop.run(1 if when == "late" else 35)
        r.temps_valid, r.temp_min_dc, r.temp_max_dc = True, -100, -100
    for _ in range(120):
        near(loop.run(0.25).gauge.resistance.ma_per_v, settled, 0.05 * settled)


def test_with_an_open_wire_the_charge_is_only_counted():
    loop = Loop().run(60)
    r, gauge = loop.readings, loop.gauge
    r.open_wire, r.cell_min_mv, r.cell_mean_mv, r.current_ma = True, 0, 2800, -100_000
    for _ in range(4 * 360):
        gauge.step(250, r, 0)
    near(gauge.soc_bp, 5000, 50)
