from drivers.steinhart import is_ntc, steinhart_curve
from drivers.thermistor import Thermistor
from unit import cases, near

OHMS = (27_280, 10_000, 4160, 1668)  # a Semitec 103AT at 0, 25, 50 and 80 degC


def temp_dc(ohm):
    return Thermistor(steinhart_curve(OHMS)).temp_dc(round(8639 * ohm / (ohm + 10_000)), 8639)


# The fitted points, and then rows of the same maker's table that were not fitted.
@cases(
    (27_280, 0), (10_000, 25), (4160, 50), (1668, 80),
    (67_770, -20), (42_470, -10), (17_960, 10), (5827, 40), (3020, 60), (973.1, 100),
)  # fmt: skip
def test_the_curve_follows_the_makers_table(ohm, celsius):
    near(temp_dc(ohm), 10 * celsius, 2)


def test_broken_probes_read_as_no_working_one_can():
    assert is_ntc(OHMS) and temp_dc(1e9) < -450 and temp_dc(20) > 1500


@cases(
    ((10_000, 10_000, 4160, 1668),),
    ((27_280, 10_000, 1668, 4160),),
    ((27_280, 10_000, 9000, 1668),),
)
def test_points_that_no_ntc_has_are_refused(ohms):
    assert not is_ntc(ohms)
