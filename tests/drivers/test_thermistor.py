import math

from drivers.thermistor import Thermistor, beta_curve
from unit import cases, near


@cases(3435, 3950)
def test_the_table_follows_the_beta_equation(beta):
    ntc = Thermistor(beta_curve(beta))
    for celsius in range(-30, 111):
        ohm = 10_000 * math.exp(beta * (1 / (celsius + 273.15) - 1 / 298.15))
        near(ntc.temp_dc(round(8639 * ohm / (ohm + 10_000)), 8639), 10 * celsius, 3)
