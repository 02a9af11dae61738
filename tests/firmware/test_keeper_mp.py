"""What the keeper stores beside the latches."""

from device import Device
from unit import equal


def gain_charge(device):
    ledger = device.bms.ledger
    for _ in range(8):
        ledger._gain.add(device.settings.capacity_mah * 500, device.settings.capacity_mah)
    assert ledger.unsaved
    return ledger.dump()


def test_the_ledger_outlasts_a_restart_and_holds_the_power_until_it_is_stored():
    device = Device().run(2)
    assert device.keeper.settled()
    record = gain_charge(device)
    assert not device.keeper.settled()
    while not device.keeper.settled():
        device.keeper.poll(2)
    equal(device.restarted().bms.ledger.dump(), record)
    assert record != Device().bms.ledger.dump()


def test_the_ledger_waits_for_a_memory_that_is_away():
    device = Device().run(2)
    record = gain_charge(device)
    for dead in (True, False):
        device.memory.dead = dead
        for _ in range(3000):
            device.keeper.poll(2)
    equal(device.restarted().bms.ledger.dump(), record)
