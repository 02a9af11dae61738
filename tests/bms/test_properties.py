from binascii import crc32

import fuzz
from bms import decimals
from bms.catalogue import key_of
from bms.settings import Settings
from logic import Board, change, commissioned
from simulator.dice import Dice
from unit import cases, equal


@cases(1, 2)
def test_the_console_survives_any_input(seed):
    fuzz.console(seed, 250)


def test_decimals_survive_the_round_trip():
    dice = Dice(1)
    for _ in range(2000):
        value, places = dice.below(2_000_000) - 1_000_000, dice.below(4)
        text = decimals.shortest(value, places)
        equal(decimals.parse(text, places), value)
        assert abs(float(text) * 10**places - value) < 0.01


@cases((-4, 3, 2, "0.00"), (-5, 3, 2, "-0.01"), (123456, 3, 1, "123.5"), (999, 3, 0, "1"))
def test_rounding(value, places, shown, text):
    equal(decimals.decimal(value, places, shown), text)


def test_the_stored_key_of_a_name_never_changes():
    equal(crc32(b"123456789"), 0xCBF43926)
    equal(key_of("123456789"), 0x3926)


def test_a_record_from_another_release_keeps_what_is_known():
    record = (
        b"\x01\x00\x03new" + change(commissioned(), charge_oc_a=7) + b"\x02\x00\xff\x01\x00\x00\x00"
    )
    settings = Settings(Board, record)
    equal((settings.charge_oc_ma, settings.missing), (7000, []))
