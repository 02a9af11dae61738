"""What the pack is does not change while it is closed, and only the owner keeps it awake."""

from bms.catalogue import restore
from bms.faults import NO_CHARGE
from device import Device
from firmware.store import finish
from logic import DRIVING, Board
from unit import cases, equal


def refused(reply):
    return reply[-1].startswith("error: ") and "key off" in reply[-1]


@cases("preset lfp", "set chemistry nca", "set capacity_ah 50", "set cable_cell 2")
def test_what_the_pack_is_changes_only_while_it_is_open(line):
    for device in (Device().drive(20), Device().charge()):
        before, stored = device.ask("get"), device.store.settings.sequence
        assert refused(device.ask(line))
        assert refused(device.type(b"begin\nset charge_oc_a 7\n" + line.encode() + b"\ncommit\n"))
        equal((device.ask("get"), device.store.settings.sequence), (before, stored))
        device.readings.key = device.readings.charger = False
        device.until(0, 10)
        equal(device.ask(line), ["ok"])
        assert device.ask("get") != before


def test_the_packs_own_preset_is_refused_only_if_it_would_move_a_limit():
    device = Device().drive(20)
    equal(device.type(b"preset nmc\nset cell_uv_mv 3100\n"), ["ok", "ok"])
    assert refused(device.ask("preset nmc"))
    equal(device.settings.cell_uv_mv, 3100)


@cases("100", "7")
def test_an_export_can_be_imported_under_load(charge_oc_a):
    device = Device().drive(20)
    device.ask("set cell_uv_mv 3100")
    values = device.fields("get") | {"charge_oc_a": charge_oc_a}
    device.ask("begin")
    for pair in values.items():
        device.ask("set %s %s" % pair)
    equal(device.ask("commit"), ["ok"])
    equal(device.fields("get"), values)


def test_whenever_the_key_turns_the_chemistry_never_changes_in_a_closed_pack():
    outcomes = set()
    for turn_at in range(0, 120, 7):  # slices of the command, with a control step after each
        device = Device().run(3)
        for byte in b"preset nca\n":
            device.usb.feed(byte)
        slices = 0
        while device.usb.reply:
            device.readings.key = slices >= turn_at
            chemistry, line = device.settings.chemistry, device.usb.next_line()
            assert not (device.outputs.switches and device.settings.chemistry != chemistry)
            device.step()
            slices += 1
        outcomes.add((line == "ok", device.restarted().settings.chemistry))
        device.drive()
    equal(outcomes, {(True, "nca"), (False, "nmc")})


def test_a_change_that_cannot_be_stored_does_not_keep_the_pack_open():
    device = Device().run(1)
    device.memory.dead = True
    assert "memory" in device.ask("preset nca")[0]
    equal(device.drive().outputs.switches, DRIVING)


def test_what_a_peer_has_forbidden_ends_with_its_protocol():
    class WithBus(Board):
        GROUPS = Board.GROUPS + ("rs485",)

    device = Device()
    device.settings.board = WithBus
    finish(restore(device.settings, finish(device.store.settings.load())))
    device.bms.demand.peer_blocks = NO_CHARGE
    for protocol, blocks in (("modbus", NO_CHARGE), ("off", 0)):
        equal(device.ask("set rs485_protocol " + protocol), ["ok"])
        equal(device.bms.demand.peer_blocks, blocks)


@cases(
    (2900, False, True),
    (2900, True, False),
    (3700, False, False),
)
def test_polling_keeps_an_empty_pack_awake_only_for_its_owner(cell_mv, wired, sleeps):
    device = Device()
    device.ask("set sleep_after_s 20")
    device.set_cells(cell_mv)
    for _ in range(8):
        device.run(5).ask("status", device.usb if wired else device.wireless)
    equal(device.run(1).bms.asleep, sleeps)
