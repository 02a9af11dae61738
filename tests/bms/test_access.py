from device import Device, PowerCut
from unit import cases, equal, raises


def with_pin():
    device = Device()
    equal(device.ask("pin 482916"), ["ok"])
    return device


def remote(device, line):
    return device.ask(line, device.wireless)[-1]


@cases("set charge_oc_a 7", "preset lfp", "clear", "begin", "commit", "pin 1234", "pin off")
def test_the_wireless_console_is_read_only(line):
    for device in (Device(), with_pin()):
        stored = bytes(device.memory.data)
        assert remote(device, line).startswith("error:")
        equal((remote(device, "status"), bytes(device.memory.data)), ("ok", stored))


@cases("", "0000", "1234", "off")
def test_there_is_no_default_pin(guess):
    device = Device()
    assert remote(device, "unlock " + guess).startswith("error:") and device.wireless.locked()


@cases("123", "1234567890123", "12a4")
def test_a_pin_is_4_to_12_digits(digits):
    assert Device().ask("pin " + digits)[0].startswith("error:")


def test_an_unlock_allows_changes_but_no_new_pin_and_it_expires():
    device = with_pin().restarted()
    equal(remote(device, "unlock 482916"), "ok")
    equal(remote(device.run(290), "set charge_oc_a 7"), "ok")
    assert remote(device, "pin 1111").startswith("error:")
    assert remote(device.run(11), "set charge_oc_a 8").startswith("error:")


def test_lock_a_new_pin_and_a_restart_each_end_an_unlock():
    device = with_pin()
    remote(device, "unlock 482916")
    assert device.restarted().wireless.locked()
    for line in ("lock", "pin 1111"):
        equal(remote(device, "unlock 482916"), "ok")
        device.ask(line)
        assert device.wireless.locked()


def test_wrong_pins_bring_a_growing_lockout_that_outlasts_a_restart():
    device = with_pin()
    for _ in range(3):
        equal(remote(device, "unlock 000000"), "error: wrong PIN")
    for wait_s in (30, 60, 120):
        device = device.restarted().run(wait_s - 1)
        assert "wait 1 s" in remote(device, "unlock 482916")
        equal(remote(device.run(1), "unlock 000000"), "error: wrong PIN")
    equal(remote(device.run(240), "unlock 482916"), "ok")
    equal(device.restarted().access.failures, 0)


def test_a_right_guess_shows_nothing_before_it_is_counted():
    device = with_pin()
    device.memory.bytes_left = 40  # both copies of one record
    with raises(PowerCut):
        remote(device, "unlock 482916")
    equal(device.restarted().access.failures, 1)


def test_no_command_reveals_the_pin():
    device = with_pin().run(1)
    for line in device.ask("help")[:-1]:
        assert "482916" not in " ".join(device.ask(line.split()[0]))


def test_pin_off_makes_it_read_only_for_good():
    device = with_pin()
    equal(device.ask("pin off"), ["ok"])
    assert "no PIN" in remote(device.restarted(), "unlock 482916")


def test_collected_changes_are_not_committed_after_a_lock():
    device = with_pin()
    device.type(b"unlock 482916\nbegin\nset charge_oc_a 7\nlock\n", device.wireless)
    assert remote(device, "commit").startswith("error:")
    equal(device.settings.charge_oc_ma, 100_000)
