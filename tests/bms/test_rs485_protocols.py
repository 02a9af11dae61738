"""Modbus, Daly and JBD. The frames in hex are the examples of those protocols' documents."""

import struct

from bus_peer import PROTOCOLS, Peer, daly, fuzz, jbd, modbus
from logic import DRIVING
from simulator.dice import Dice
from unit import cases, equal

hexed = bytes.fromhex
FORBID_DISCHARGE = {
    "modbus": modbus(1, 6, 0, 90, 0, 2),
    "daly": daly(0xD9, 0),
    "jbd": hexed("DD 5A E1 02 00 02 FF 1B 77"),
}
LIFT = {"modbus": modbus(1, 6, 0, 90, 0, 0), "daly": daly(0xD9, 1), "jbd": jbd(0xE1, bytes(2))}


def registers(peer, first, count, code="H"):
    reply = peer.hear(modbus(1, 4, first >> 8, first & 0xFF, 0, count))
    equal(reply, modbus(1, 4, 2 * count, *reply[3:-2]))
    return list(struct.unpack(">%d%s" % (count, code), reply[3:-2]))


def test_modbus_answers_the_example_request():
    peer = Peer().measures([3300] * 4, -1500)
    equal(modbus(*b"123456789")[-2:], b"\x37\x4b")
    reply = peer.hear(hexed("01 03 00 00 00 0A C5 CD"))
    equal(reply[:9], hexed("01 03 14 00 84 FF F1 01 F4"))
    equal(peer.hear(modbus(1, 3, 0, 50, 0, 1)), hexed("01 83 02 C0 F1"))


@cases(
    ((1, 0, 0, 0, 1), 1),
    ((17,), 1),
    ((4, 0, 0, 0, 0), 3),
    ((4, 0, 100, 0, 126), 3),
    ((4, 0, 31, 0, 2), 2),
    ((4, 0, 99, 0, 2), 2),
    ((4, 0, 100, 0, 31), 2),
    ((4, 255, 255, 0, 1), 2),
    ((6, 0, 0, 0, 1), 2),
    ((6, 0, 90, 0, 4), 3),
    ((6, 0, 90, 1, 0), 3),
    ((16, 0, 90, 0, 0, 0), 3),
    ((16, 0, 90, 0, 1, 1, 0), 3),
    ((16, 0, 90, 0, 123, 246) + (0,) * 246, 2),
)
def test_modbus_exceptions(request, code):
    peer = Peer(rs485_control="on")
    equal(peer.hear(modbus(1, *request)), modbus(1, request[0] | 0x80, code))
    equal(peer.bms.demand.peer_blocks, 0)


def test_modbus_answers_only_its_own_unit_and_obeys_a_broadcast_in_silence():
    peer = Peer(modbus_unit=17, rs485_control="on")
    equal(peer.hear(modbus(1, 4, 0, 0, 0, 1)), b"")
    equal(peer.hear(modbus(0, 4, 0, 0, 0, 1)), b"")
    equal(peer.hear(modbus(17, 0x84, 2)), b"")
    equal(peer.hear(modbus(0, 6, 0, 90, 0, 1)), b"")
    equal(peer.hear(modbus(17, 3, 0, 90, 0, 1)), modbus(17, 3, 2, 0, 1))


def test_modbus_ignores_a_request_inside_the_reply_of_another_station():
    peer = Peer()
    equal(peer.hear(modbus(2, 3, 8, *modbus(1, 4, 0, 0, 0, 3))), b"")
    equal(peer.hear(b"\2\3\6" + modbus(1, 65, 0, 0, 0, 3)), b"")  # its tail, by chance
    equal(peer.hear(modbus(1, 65, 0, 0, 0, 3)), modbus(1, 65 | 0x80, 1))


def test_modbus_finds_every_request_whatever_its_crc():
    peer = Peer()
    for first in range(1000, 3000):
        equal(peer.hear(modbus(1, 4, first >> 8, first & 0xFF, 0, 1)), modbus(1, 0x84, 2))


def test_modbus_shows_192_cells():
    cells_mv = [3500 + n for n in range(192)]
    peer = Peer().measures(cells_mv, -345_600, 9876, range(-100, 700, 10))
    peer.outputs.bleed[191] = 1
    equal(registers(peer, 100, 125) + registers(peer, 225, 67), cells_mv)
    equal(registers(peer, 0, 3, "h"), [6903, -3456, 988])
    equal(registers(peer, 8, 6, "h"), [3500, 3691, 1, 192, -100, 690])
    equal(registers(peer, 300, 80, "h"), list(range(-100, 700, 10)))
    equal(registers(peer, 690, 2), [0, 1])


def test_modbus_has_a_bit_for_each_fault():
    peer = Peer()
    for row, fault in enumerate(peer.faults.all):
        for level, first in ((2, 24), (1, 28)):
            fault.level = level
            expected = [0] * 8
            expected[first - 24 + row // 16] = 1 << row % 16
            equal(registers(peer, 24, 8), expected)
        fault.level = 0
    assert len(peer.faults.all) <= 64


def blind(protocol):
    peer = Peer(rs485_protocol=protocol).drive(20)
    peer.cell_age_ms = peer.temp_age_ms = 20_000
    peer.readings.current_valid = False
    return peer.run(1)


def test_what_is_unknown_is_never_sent_as_a_value():
    peer = blind("modbus")
    equal(registers(peer, 0, 2) + registers(peer, 4, 3), [0xFFFF, 0x8000, 0, 0, 0xFFFF])
    equal(registers(peer, 8, 8), [0xFFFF] * 4 + [0x8000] * 4)
    equal(registers(peer, 100, 30) + registers(peer, 300, 1), [0xFFFF] * 30 + [0x8000])
    peer = blind("daly")
    equal([peer.hear(daly(command)) for command in (0x90, 0x91, 0x92, 0x95, 0x96)], [b""] * 5)
    equal(peer.hear(daly(0x98))[9] & 1, 1)  # the front end
    peer = blind("jbd")
    equal(peer.hear(jbd(3)) + peer.hear(jbd(4)), hexed("DD 03 80 00 FF 80 77 DD 04 80 00 FF 80 77"))


def test_daly_answers_the_example_request():
    peer = Peer(rs485_protocol="daly").measures([3300] * 4, -1500)
    request = hexed("A5 40 90 08 00 00 00 00 00 00 00 00 7D")
    equal(peer.hear(request), hexed("A5 01 90 08 00 84 00 00 75 3F 01 F4 6B"))
    equal(peer.hear(daly(0x90, 0xAA, host=0x80) + b"\n")[8:10], struct.pack(">H", 30015))
    equal(peer.set(daly_charging="positive").hear(request)[8:10], struct.pack(">H", 29985))
    equal(peer.hear(daly(0x90, host=1)), b"")  # another BMS's reply


def test_daly_numbers_its_frames_and_bits_from_cell_1():
    peer = Peer(rs485_protocol="daly").measures([3301, 3302, 3300, 3304], probes_dc=(-55, 304))
    reply = peer.hear(daly(0x95))
    equal((reply[4:12], reply[17:25]), (hexed("010CE50CE60CE400"), hexed("020CE80000000000")))
    equal(peer.hear(daly(0x91))[4:10], hexed("0CE8 04 0CE4 03"))
    equal(peer.hear(daly(0x92))[4:8], bytes((70, 2, 35, 1)))
    peer.outputs.bleed[1] = 1
    equal(peer.hear(daly(0x97))[4:12], b"\2" + bytes(7))


@cases(
    ("cell_overvoltage", 1, "01000000000000", 0),
    ("cell_overvoltage", 2, "02000000000000", 1 << 0),
    ("pack_undervoltage", 2, "80000000000000", 1 << 3),
    ("charge_undertemp", 2, "00080000000000", 1 << 5),
    ("discharge_overcurrent", 2, "00000800000000", 1 << 9),
    ("short_circuit", 2, "00000000000004", 1 << 10),
    ("open_wire", 1, "00000000000000", 0),
    ("open_wire", 2, "00000000000200", 1 << 11),
    ("storage_failed", 2, "00000000000800", 0),
)
def test_faults_have_the_bits_of_daly_and_jbd(name, level, daly_bits, jbd_bits):
    peer = Peer(rs485_protocol="daly")
    getattr(peer.faults, name).level = level
    equal(peer.hear(daly(0x98))[4:11], hexed(daly_bits))
    equal(peer.speak("jbd").hear(jbd(3))[20:22], struct.pack(">H", jbd_bits))


def test_jbd_answers_the_example_requests():
    peer = Peer(rs485_protocol="jbd").measures([3300] * 4, -1500, capacity_mah=10_000)
    peer.bms.gauge.cycles = 2
    example = (
        "DD 03 00 19 05 28 FF 6A 01 F4 03 E8 00 02 20 78 00 00 00 00 00 00 10 32 03 04 01 0B A5"
    )
    reply, expected = bytearray(peer.hear(hexed("DD A5 03 00 FF FD 77"))), hexed(example)
    reply[14:16], reply[22] = expected[14:16], expected[22]  # its date and version are its own
    equal(bytes(reply[:-3]), expected)
    equal(peer.hear(hexed("DD A5 04 00 FF FC 77")), hexed("DD040008 0CE40CE40CE40CE4 FC3877"))
    equal(peer.hear(hexed("DD A5 05 00 FF FB 77"))[3:-3], b"\x08Cellward")
    equal(peer.hear(jbd(6)), hexed("DD 06 80 00 FF 80 77"))
    equal(peer.set(rs485_control="on").hear(FORBID_DISCHARGE["jbd"]), hexed("DDE1000000 0077"))
    equal(peer.hear(jbd(0x20, b"\xdd\x77")), hexed("DD 20 80 00 FF 80 77"))


@cases(1, -1)
def test_values_too_large_for_a_field_saturate(sign):
    huge = [4200] * 192, sign * 3_400_000, 10_000, (1490,), 1_000_000
    reply = Peer(rs485_protocol="jbd").measures(*huge).hear(jbd(3))
    equal(struct.unpack(">Hh2H", reply[4:12]), (0xFFFF, sign * 0x7FFF, 0xFFFF, 0xFFFF))
    equal(reply[25], 32)
    peer = Peer(rs485_protocol="daly").measures(*huge)
    equal(struct.unpack(">H", peer.hear(daly(0x90))[8:10])[0], 0 if sign > 0 else 64000)
    equal(struct.unpack(">I", peer.hear(daly(0x93))[8:12])[0], 1_000_000)
    equal((peer.hear(daly(0x94))[4], len(peer.hear(daly(0x95)))), (48, 16 * 13))
    equal(registers(Peer().measures(*huge), 0, 2, "h"), [8064, sign * 0x7FFF])


def test_any_readings_come_out_within_half_a_step():
    dice, peer = Dice(5), Peer()
    for _ in range(50):
        cells_mv = [2000 + dice.below(2400) for _ in range(3 + dice.below(30))]
        current_ma, soc_bp = dice.below(650_000) - 325_000, dice.below(10_001)
        peer.measures(cells_mv, current_ma, soc_bp)
        by_modbus = registers(peer.speak("modbus"), 0, 3, "h")
        volts, _, amps, soc = struct.unpack(">4H", peer.speak("daly").hear(daly(0x90))[4:12])
        by_jbd = peer.speak("jbd").hear(jbd(3))
        for found, steps in (
            (by_modbus, (100, 100, 10)),
            ((volts, 30000 - amps, soc), (100, 100, 10)),
            (struct.unpack(">Hh", by_jbd[4:8]) + (by_jbd[23],), (10, 10, 100)),
        ):
            for value, step, true in zip(found, steps, (sum(cells_mv), current_ma, soc_bp)):
                assert abs(value * step - true) <= step // 2


@cases(*PROTOCOLS)
def test_a_peer_can_switch_nothing_by_default(protocol):
    peer = Peer(rs485_protocol=protocol).drive(5)
    reply = peer.hear(FORBID_DISCHARGE[protocol])
    peer.stays(5)
    refusal = {"modbus": "01 86 01", "daly": "A5 01 D9 08 01", "jbd": "DD E1 80"}[protocol]
    assert reply.startswith(hexed(refusal))


@cases(*PROTOCOLS)
def test_a_peer_lifts_its_own_request_but_never_a_fault(protocol):
    peer = Peer(rs485_protocol=protocol, rs485_control="on").drive(5)
    assert peer.hear(FORBID_DISCHARGE[protocol])
    peer.until(0, 5)
    peer.stays(10)
    assert peer.hear(LIFT[protocol])
    peer.until(DRIVING, 5)
    peer.faults.short_circuit.trip()
    peer.until(0, 1)
    assert peer.hear(FORBID_DISCHARGE[protocol]) and peer.run(1).hear(LIFT[protocol])
    peer.stays(100)
    equal(peer.active(), "short_circuit")


def test_a_request_ends_when_its_peer_can_no_longer_lift_it():
    for withdraw in (
        lambda peer: peer.set(rs485_control="off").hear(b""),
        lambda p: p.link.close(),
    ):
        peer = Peer(rs485_control="on")
        peer.hear(FORBID_DISCHARGE["modbus"])
        equal(peer.bms.demand.peer_blocks, 2)
        withdraw(peer)
        equal(peer.bms.demand.peer_blocks, 0)


@cases(*PROTOCOLS)
def test_a_request_is_answered_once_after_a_silence_and_only_if_it_came_last(protocol):
    peer, good = Peer(rs485_protocol=protocol), PROTOCOLS[protocol][0]
    equal(peer.hear(good, 4), b"")
    expected = peer.hear(b"")
    assert expected
    equal(peer.hear(b"\0", 2000), b"")
    equal(peer.hear(good + modbus(9, 3, 0, 0, 0, 1)), b"")  # the host has moved on
    for stray in (b"\0", b"\xff"):
        equal(peer.hear(stray + good + stray), expected)
    equal(b"".join(peer.hear(bytes((byte,)), 50) for byte in good), expected)
    equal(peer.hear(good[:4], 1100) + peer.hear(good[4:]), b"")


@cases(*PROTOCOLS)
def test_no_flipped_bit_is_answered(protocol):
    peer, good = Peer(rs485_protocol=protocol), PROTOCOLS[protocol][0]
    for bit in range(8 * len(good)):
        spoiled = bytearray(good)
        spoiled[bit >> 3] ^= 1 << (bit & 7)
        equal(peer.hear(bytes(spoiled)), b"")


@cases(*PROTOCOLS)
def test_fuzz(protocol):
    for seed in (0, 1):
        fuzz(protocol, seed, 500)


def test_the_port_is_reopened_only_for_a_new_format():
    peer = Peer()
    peer.set(modbus_unit=2).hear(b"")
    peer.set(rs485_baud=19200, rs485_parity="even").hear(b"")
    equal(peer.formats, [(9600, None), (19200, 0)])
