import fuzz
from device import Device, Memory, PowerCut
from firmware.console_link import ConsoleLink
from firmware.store import Store, finish
from unit import cases, equal


def ring_of(memory, name):
    ring = getattr(Store(memory), name)
    return ring, finish(ring.load())


@cases(
    ("settings", 420, 0),
    ("settings", 420, 1),
    ("settings", 130, 2),
    ("latches", 3, 0),
    ("latches", 3, 4),
    ("gauge", 117, 17),
    ("log", 19, 128),
)
def test_a_power_cut_at_every_byte_leaves_the_old_value_or_the_new(name, size, earlier_saves):
    memory, old, new = Memory(), None, bytes(i & 0xFF for i in range(size))
    ring, _ = ring_of(memory, name)
    for n in range(earlier_saves):
        old = bytes([n]) * size
        finish(ring.save(old))
    outcomes = []
    while not outcomes or outcomes[-1] != "done":
        cut = Memory(memory.data)
        cut.bytes_left = len(outcomes)
        try:
            finish(ring_of(cut, name)[0].save(new))
            outcomes.append("done")
        except PowerCut:
            ring, found = ring_of(cut, name)
            assert found in (old, new) and not ring.corrupt, len(outcomes)
            outcomes.append(found)
    assert len(outcomes) > size and outcomes[0] == old
    equal(ring_of(cut, name)[1], new)


def test_cut_after_cut_never_loses_the_last_good_copy():
    memory = Memory()
    finish(ring_of(memory, "settings")[0].save(b"0" * 100))
    for n, bytes_left in enumerate((150, 20, 20, 150, 20, 150, 150, 20), 1):
        ring, before = ring_of(memory, "settings")
        memory.bytes_left = bytes_left
        try:
            finish(ring.save(b"%d" % n * 100))
        except PowerCut:
            equal(ring_of(memory, "settings")[1], b"%d" % n * 100 if bytes_left > 111 else before)


@cases(0x0010, 0x0610)
def test_either_copy_of_the_settings_may_go_bad(address):
    device = Device()
    device.ask("set charge_oc_a 7")
    device.memory.data[address] ^= 1
    device = device.restarted()
    equal((device.settings.charge_oc_ma, device.drive().active()), (7000, ""))


@cases((0x0010, 0x0610), (0x1407, 0x1447))
def test_with_both_copies_bad_it_stays_open_and_says_so(first, second):
    device = Device()
    device.faults.contactor_welded.trip()
    device.run(1)
    device.memory.data[first] ^= 1
    device.memory.data[second] ^= 1
    for _ in range(2):
        device = device.restarted()
        device.readings.key = True
        device.stays(10)
        assert "storage_corrupt" in device.fields("faults")


def test_an_older_record_does_not_pass_for_one_that_is_lost():
    device = Device()
    for _ in range(2):
        device.faults.contactor_welded.trip()
        device.run(1).ask("clear")
    device.faults.contactor_welded.trip()
    device.run(1)
    for back in (0, 1):
        device.memory.data[0x1407 + 64 * ((device.store.latches.newest - back) % 8)] ^= 1
    assert "storage_corrupt" in device.restarted().active()


def test_a_memory_that_does_not_take_the_data_is_noticed():
    device = Device()
    device.memory.write = lambda address, data: None
    assert device.ask("set charge_oc_a 7")[0].startswith("error:")


def test_a_worn_slot_is_stepped_over():
    memory = Memory()
    write = memory.write
    memory.write = lambda address, data: address == 0x1880 or write(address, data)
    ring, _ = ring_of(memory, "gauge")
    for n in range(40):
        finish(ring.save(bytes([n])))
        equal(ring_of(memory, "gauge")[1], bytes([n]))


def test_a_latch_and_its_event_wait_for_a_memory_that_is_away():
    device = Device().drive()
    device.memory.dead = True
    device.faults.short_circuit.trip()
    assert "storage_failed" in device.run(10).active()
    device.memory.dead = False
    equal(device.run(5).active(), "short_circuit")
    equal(device.restarted().active(), "short_circuit")
    assert "cause=short_circuit" in device.ask("log")[0]


def test_ten_years_of_riding_stay_within_a_million_writes():
    device = Device().drive(5).run(3 * 3600)
    assert 0 < max(device.memory.writes.values()) * 8 * 3653 < 500_000


def test_the_reader_survives_any_damage():
    fuzz.storage(1, 100)


class DeafFlood:
    """A peer that sends commands without end and never reads."""

    def __init__(self):
        self.taken = 0

    def read(self):
        self.taken += 1
        return b"get\n"[(self.taken - 1) % 4]

    def write(self, data):
        return 0


def test_a_peer_that_never_reads_costs_bounded_memory():
    port = DeafFlood()
    link = ConsoleLink(port, Device().usb)
    for _ in range(5000):
        link.poll(10)
    assert port.taken == 4 and len(link._output) < 300
