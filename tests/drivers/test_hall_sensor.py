"""The Hall sensor's driver and the current guard, on the simulator's noisy ADC."""

from drivers.coils import Coils
from drivers.current_guard import CurrentGuard
from drivers.hall_sensor import HallSensor
from simulator.buses import AnalogInput
from simulator.chips import hall
from simulator.dice import Dice
from unit import cases, equal, near


class Pin:
    def __init__(self):
        self.level = 0
        self.interrupt = None

    def on(self):
        if self.interrupt:
            self.interrupt()
        self.level = 1

    def off(self):
        self.level = 0


class Bench:
    def __init__(self, short_a=360, rises=True, reference_v=3.27):
        dice = Dice(3)
        self.fine, self.coarse, self.supply = (AnalogInput(dice, reference_v, 2.8) for _ in "abc")
        sign = 1 if rises else -1
        zero_mv = 3300 if rises else 1700
        channels = [(self.fine, sign * 0.0667, 2.5), (self.coarse, sign * 0.008, zero_mv / 1000)]
        self.model = hall.HallSensor(dice, self.supply, channels)
        self.pins = (Pin(), Pin())
        self.coils = Coils(self.pins)
        self.guard = CurrentGuard(
            self.coarse.read_u16, self.fine.read_u16, self.supply.read_u16, self.coils.drop
        )
        self.sensor = sensor = HallSensor(self.guard)
        sensor.fine.configure(66_700, 2500)
        sensor.coarse.configure(8000, zero_mv)
        sensor.configure(rises, short_a * 1000, 12_000)
        self.zero()
        self.coils.write(3)

    def zero(self):
        for _ in range(20):
            self.read(0).zero()

    def sample(self, amps, count):
        self.model.sense(amps)
        return self.sample_as_is(count)

    def sample_as_is(self, count):
        for _ in range(count):
            self.guard.sample(None)
        return self

    def read(self, amps):
        self.sample(amps, 250).sensor.read(250)
        return self.sensor

    def closed(self):
        return self.pins[0].level == self.pins[1].level == 1


@cases((True, 3.27), (True, 3.1), (False, 3.3))
def test_accuracy_over_both_ranges(rises, reference_v):
    bench = Bench(rises=rises, reference_v=reference_v)
    for amps in (-340, -150, -31, -29, -5, 0, 0.2, 29, 31, 140):
        sensor = bench.read(amps)
        near(sensor.current_ma, 1000 * amps, 30 if abs(amps) < 30 else 150 + 2 * abs(amps))
        assert sensor.valid and not (sensor.saturated or sensor.implausible or sensor.tripped)


def test_the_mean_holds_every_sample():
    bench = Bench()
    bench.sample(-200, 50).sample(0, 200).sensor.read(250)
    near(bench.sensor.current_ma, -40_000, 200)


def test_zeroing_takes_out_an_offset_but_not_a_large_one():
    bench = Bench()
    bench.model.offset_a = 4
    bench.zero()
    near(bench.read(-10).current_ma, -10_000, 50)
    bench.model.offset_a = 20
    bench.zero()
    assert bench.sensor.implausible


def test_saturation_is_flagged():
    sensor = Bench().read(250)
    assert sensor.saturated and sensor.valid and sensor.current_ma > 150_000


@cases("fine", "coarse", "supply")
def test_a_broken_wire_makes_it_invalid(wire):
    bench = Bench()
    getattr(bench, wire).set_volts(0)
    bench.sample_as_is(250).sensor.read(250)
    assert not bench.sensor.valid


@cases((-60, 1.48), (0, 2.75))
def test_a_stuck_fine_channel_is_implausible(amps, volts):
    bench = Bench()
    bench.model.sense(amps)
    bench.fine.set_volts(volts)
    bench.sample_as_is(250).sensor.read(250)
    assert bench.sensor.implausible


def test_a_stopped_timer_makes_it_invalid():
    bench = Bench()
    bench.sensor.read(250)
    assert not bench.sensor.valid


@cases((True, 100, 104), (False, 100, 104), (True, 360, 365), (True, 400, 2000), (False, 400, 2000))
def test_the_guard_drops_the_coils_at_the_second_sample(rises, limit_a, amps):
    bench = Bench(limit_a, rises)
    assert bench.sample(-0.9 * limit_a, 1000).closed()
    assert bench.sample(-amps, 1).closed()
    assert not bench.sample(-amps, 1).closed()
    assert bench.read(0).tripped and bench.sensor.valid


def test_single_noisy_samples_never_trip_it():
    bench = Bench()
    for _ in range(100):
        bench.sample(-2000, 1).sample(-50, 1)
    assert bench.closed()


def test_dropped_coils_stay_off_until_they_are_unlocked():
    bench = Bench()
    bench.sample(-2000, 2).coils.write(3)
    assert not bench.closed()
    bench.coils.locked = False
    bench.coils.write(3)
    assert bench.closed()


def test_a_trip_in_the_middle_of_a_write_wins():
    pins = (Pin(), Pin())
    coils = Coils(pins)
    pins[1].interrupt = coils.drop
    coils.write(3)
    equal([pin.level for pin in pins], [0, 0])
