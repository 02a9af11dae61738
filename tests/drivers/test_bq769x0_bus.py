"""The CRC vectors are TI's, as two independent implementations computed them."""

from drivers.bq769x0_bus import CRC_TABLE, Registers, unpack
from fake_i2c import FakeI2c
from simulator.chips import bq769x0 as model
from simulator.dice import Dice
from unit import cases, equal

WRITES = (
    ("10 0B 19", 0x7A),
    ("30 0B 19", 0x39),
    ("10 00 FF", 0x51),
    ("10 00 80", 0x2B),
    ("10 04 18", 0xBE),
    ("10 05 43", 0x2D),
    ("10 05 40", 0x24),
    ("10 04 00", 0xF6),
    ("10 04 01", 0xF1),
    ("10 04 02", 0xF8),
)
READS = (("11 19", 0x0D), ("31 19", 0xA3), ("11 00", 0x42), ("11 80", 0xCB))
OTHERS = (("31 32 33 34 35 36 37 38 39", 0xF4), ("00", 0x00), ("10", 0x70), ("FF", 0xF3))


def bench(address=0x08, crc=True, driver_crc=None):
    i2c = FakeI2c()
    chip = model.Bq769x0(i2c.clock, Dice(1), 15, 3, address, crc)
    i2c.chips.append(chip)
    chip.boot()
    i2c.now_us += 10_000
    return i2c, chip, Registers(i2c, address, crc if driver_crc is None else driver_crc)


@cases(*(WRITES + READS + OTHERS))
def test_crc_of_driver_and_model(text, expected):
    crc = 0
    for byte in bytes.fromhex(text):
        crc = CRC_TABLE[crc ^ byte]
    equal(crc, expected)
    equal(model.crc8(bytes.fromhex(text)), expected)


@cases(*WRITES)
def test_write_on_the_wire(text, crc):
    address, register, value = bytes.fromhex(text)
    i2c, _, registers = bench(address >> 1)
    assert registers.write(register, value, 0)
    equal(i2c.writes, [bytes((register, value, crc))])


@cases(*READS)
def test_read_on_the_wire(text, crc):
    address, value = bytes.fromhex(text)
    i2c, _, registers = bench(address >> 1)
    i2c.tamper = lambda data: bytes((value, crc))
    equal(registers.read(0x0B), value)
    i2c.tamper = lambda data: bytes((value, crc ^ 1))
    equal(registers.read(0x0B), -1)


def test_two_byte_read():
    _, chip, _ = bench()
    chip.registers[0x0C:0x0E] = b"\x1f\x10"
    chip.write(b"\x0c")
    equal(chip.read(4), bytes.fromhex("1F 1F 10 70"))
    data = bytearray(2)
    assert unpack(4, bytes.fromhex("1F 1F 10 70"), CRC_TABLE, data, CRC_TABLE[0x11])
    equal(data, b"\x1f\x10")


def test_the_model_takes_a_block_write_and_refuses_a_bad_crc():
    _, chip, _ = bench()
    equal(chip.write(bytes.fromhex("09 BF 2B 99 C7")), 4)
    equal(chip.registers[0x09:0x0B], b"\xbf\x97")
    equal(chip.write(bytes.fromhex("09 BF 2B 99 C6")), 5)
    equal(chip.registers[0x09:0x0B], b"\xbf\x99")


def test_every_flipped_bit_of_a_block_is_caught():
    i2c, _, registers = bench()
    for bit in range(8 * 104):

        def flip(data, bit=bit):
            data = bytearray(data)
            data[bit >> 3] ^= 1 << (bit & 7)
            return data

        i2c.tamper = flip
        assert not registers.read_block(), bit


def test_retries_are_bounded_and_resend_the_register_number():
    i2c, chip, registers = bench()
    chip.spoil_rate = 1
    assert not registers.read_block()
    equal(i2c.writes, [b"\x00"] * 3)
    assert not registers.write(0x09, 0x55)
    assert len(i2c.writes) <= 3 + 3 * 4


def test_a_write_that_does_not_stick_is_reported():
    _, _, registers = bench()
    assert not registers.write(0x0C, 0x12)  # read-only


@cases((True, False), (False, True))
def test_the_wrong_variant_is_not_mistaken_for_a_working_chip(crc, driver_crc):
    _, _, registers = bench(crc=crc, driver_crc=driver_crc)
    assert not registers.write(0x0B, 0x19)


def test_silence_is_a_failure_and_no_exception():
    _, chip, registers = bench()
    chip.silent = True
    equal((registers.read_block(), registers.read(0), registers.write(1, 0)), (False, -1, False))
