from drivers.hd44780 import Hd44780
from fake_i2c import FakeI2c
from simulator.chips import hd44780 as model
from unit import cases, equal


def bench():
    i2c, shown = FakeI2c(), []
    i2c.chips.append(model.Hd44780(shown.append))
    return i2c, Hd44780(i2c, 0x27), shown


def halves(wire):
    """What the display takes, as (RS, D7 to D4), each time that E falls."""
    return [(a & 1, a >> 4) for i, a in enumerate(wire[:-1]) if a & 4 and not wire[i + 1] & 4]


def test_start_follows_the_data_sheets_4_bit_initialisation():
    i2c, lcd, _ = bench()
    waits_ms = list(lcd.start())
    sent = [half for wire in i2c.writes for _, half in halves(wire)]
    equal(sent, [3, 3, 3, 2, 0x2, 0x8, 0x0, 0xC, 0x0, 0x6])
    assert waits_ms[0] > 4.1 and waits_ms[1] > 0.1


def test_the_second_line_starts_at_0x40():
    i2c, lcd, _ = bench()
    list(lcd.show(1, "H"))
    equal(halves(i2c.writes[0])[:4], [(0, 0xC), (0, 0x0), (1, 0x4), (1, 0x8)])
    assert max(len(wire) for wire in i2c.writes) <= 40  # 3.7 ms


@cases((b"",), (b"\x0d\x09",))
def test_text_is_cut_to_16_even_after_a_stray_pulse(noise):
    i2c, lcd, shown = bench()
    list(lcd.start())
    i2c.chips[0].write(noise)
    list(lcd.start())
    list(lcd.show(0, "0123456789abcdefXYZ"))
    list(lcd.show(1, "ok"))
    equal(shown[-1], "0123456789abcdef|ok")
    lcd.switch_off()
    equal(shown[-1], "")
