from device import Device, Memory
from logic import Board
from unit import cases, equal


def error_of(reply):
    equal(len(reply), 1)
    assert reply[0].startswith("error: "), reply
    return reply[0][7:]


@cases(
    b"get cells\r",
    b"get cells\n",
    b"get cells\r\n",
    b"\r\n\n  \r  GET\t Cells  \r\n\r\n",
    b"\x08gex\x08t cellz\x7fs\n",
)
def test_a_phones_terminal_is_understood(typed):
    equal(Device().type(typed), ["cells=30", "ok"])


@cases(
    b"x" * 5000, b"\x03\xff\xfe", b"get \xc3\xa9", b"=", b"get a b c", b"set cells", b"ok", b"log x"
)
def test_nonsense_gets_one_error_and_the_next_line_works(typed):
    device = Device()
    error_of(device.type(typed + b"\n"))
    equal(device.ask("get cells"), ["cells=30", "ok"])


def test_status():
    status = Device().drive(20).fields("status")
    expected = {"state": "drive", "pack_v": "111.00", "current_a": "-20.00", "power_w": "-2220"}
    equal({name: status[name] for name in expected}, expected)
    equal((status["faults"], status["closed"]), ("", "main_neg|main_pos|drive_enable"))
    assert 0 < float(status["soc_pct"]) < 100


def test_what_is_unknown_is_empty_and_never_zero():
    device = Device().run(1)
    device.cell_age_ms = device.temp_age_ms = 20_000
    device.readings.current_valid = False
    status = device.run(1).fields("status")
    for name in ("pack_v", "current_a", "power_w", "cell_min_v", "temp_max_c", "charge_limit_a"):
        equal((name, status[name]), (name, ""))
    equal(device.fields("temperatures")["cell_1"], "")
    error_of(device.ask("cells"))


def test_cells_temperatures_and_faults():
    device = Device()
    device.readings.cell_mv[6] = 3800
    device.set_temps(-5, (4,))
    device.charge().run(3)
    equal(device.fields("cells")["6-10"], "3700 3800* 3700 3700 3700")
    equal(device.fields("temperatures")["contactor_5"], "-0.5")
    device.set_temps(570, (0,))
    faults = device.run(5).fields("faults")
    equal(faults["discharge_overtemp"], "warning")
    assert faults["charge_overtemp"].startswith("active: The cells are too hot")


def test_a_blank_board_says_what_to_set():
    device = Device(Memory()).run(1)
    equal(device.fields("status")["to_set"], "chemistry|cells|capacity_ah")
    equal(device.ask("get chemistry"), ["chemistry=", "ok"])
    equal(device.ask("preset LFP") + device.ask("set capacity_ah 2.6"), ["ok", "ok"])
    device = device.restarted().run(1)
    equal(device.fields("status")["to_set"], "cells")
    equal(device.fields("get cell_ov_mv"), {"cell_ov_mv": "3680"})


@cases(
    ("cell_ov_mv", "4150"),
    ("cell_ov_mv", "4250"),
    ("charge_oc_a", "2.5"),
    ("charge_ut_c", "-0.5"),
    ("balance_mode", "off"),
    ("probe_roles", "c-b"),
)
def test_a_setting_is_stored_before_its_ok(name, value):
    device = Device()
    equal(device.ask("set %s %s" % (name, value)), ["ok"])
    for either in (device, device.restarted()):
        equal(either.ask("get " + name), ["%s=%s" % (name, value), "ok"])


@cases(
    ("set cell_ov_mv 4301", "4150 to 4300"),
    ("set cell_ov_mv 4.2", "4150 to 4300, in steps of 1"),
    ("set cell_ov_mv 4149", "while full_mv is 4150"),
    ("set cell_uv_mv 2400", "2500 to 3600"),
    ("set discharge_oc_a nan", "0.1 to 350"),
    ("set discharge_oc_a 1e2", "0.1 to 350"),
    ("set short_circuit_a 310", "310.1 to 400 while discharge_oc_a is 310"),
    ("set charge_ut_c 99999999999999", "-20 to 30"),
    ("set pack_uv_v -1", "0 to 700"),
    ("set cells 31", "3 to 30"),
    ("set balance_at_rest maybe", "one of on, off"),
    ("set probe_roles bbk", "at least one c"),
    ("set probe_roles cxc", "letters of"),
    ("set probe_roles " + "c" * 97, "up to 96"),
    ("preset lead", "nmc, nca, lfp"),
    ("set volume 11", "no setting volume"),
    ("get pin", "no setting pin"),
    ("commit", "begin"),
)
def test_a_bad_value_names_what_is_allowed_and_changes_nothing(line, expected):
    device = Device()
    before, stored = device.ask("get"), bytes(device.memory.data)
    message = error_of(device.ask(line))
    assert expected in message, message
    equal((device.ask("get"), bytes(device.memory.data)), (before, stored))


def test_a_chemistry_narrows_the_limits_and_presets_follow_each_other():
    device = Device()
    for preset in ("lfp", "nca", "lfp"):
        equal(device.ask("preset " + preset), ["ok"])
    assert "to 3800" in error_of(device.ask("set cell_ov_mv 4200"))


def test_collected_sets_apply_together_or_not_at_all():
    device = Device()
    lower = b"begin\nset short_circuit_a 50\nset discharge_oc_a %d\ncommit\n"
    error_of(device.type(lower % 60)[3:])
    equal(device.settings.short_circuit_ma, 360_000)
    equal(device.type(lower % 40), ["ok"] * 4)
    equal(device.restarted().settings.short_circuit_ma, 50_000)


def test_a_forgotten_begin_expires():
    device = Device()
    device.ask("begin")
    device.run(121).ask("set charge_oc_a 7")
    equal(device.settings.charge_oc_ma, 7000)


def test_the_cell_count_does_not_change_under_load():
    device = Device().drive(20)
    assert "key off" in error_of(device.ask("set cells 20"))
    equal(device.ask("set cells 30"), ["ok"])


def test_a_dead_memory_changes_nothing():
    device = Device()
    device.faults.contactor_welded.trip()
    device.run(1).memory.dead = True
    for line in ("set charge_oc_a 7", "pin 1234", "clear"):
        assert "memory" in error_of(device.ask(line))
    equal((device.settings.charge_oc_ma, device.access.pin), (100_000, ""))
    assert "contactor_welded" in device.active()


def test_clear_is_stored_and_names_what_stays():
    device = Device()
    device.faults.contactor_welded.trip()
    device.faults.short_circuit.trip()
    device.readings.short_present = True
    assert "short_circuit" in error_of(device.run(1).ask("clear"))
    equal(device.restarted().active(), "short_circuit")


def test_the_log_keeps_a_snapshot_across_restarts():
    device = Device().drive(20)
    device.readings.cell_mv[11] = 2900
    log = device.run(5).restarted().run(1).ask("log 1")
    entry = dict(word.split("=") for word in log[0].split())
    expected = {"event": "open", "cause": "cell_undervoltage", "odd_cell": "12", "boot": "1"}
    expected |= {"cell_min_v": "2.900", "current_a": "-20.0", "pack_v": "110.2", "temp_max_c": "25"}
    equal({name: entry[name] for name in expected}, expected)


def test_the_log_keeps_the_last_128_events_in_order():
    device = Device()
    for _ in range(140):
        device.drive().readings.key = False
        device.run(1)
    times = [int(line.split()[1][7:]) for line in device.restarted().ask("log")[:-1]]
    equal((len(set(times)), times), (128, sorted(times)))
    assert times[-1] >= device.now_ms // 1000 - 2


def test_the_stream_reports_once_a_second():
    device = Device()
    equal(device.ask("stream on"), ["ok"])
    lines = []
    for _ in range(20):
        if device.run(0.25).usb.offer_stream():
            lines += list(device.usb.reply)
    equal(len(lines), 5)
    assert lines[0].startswith("# state=idle pack_v=111.00 ")


def test_every_command_in_the_help_exists_and_every_setting_has_help():
    device = Device()
    for line in device.ask("help")[:-1]:
        assert "unknown" not in device.ask(line.split()[0])[-1], line
    for row in device.ask("settings")[:-1]:
        name, _, _, _, allowed, about = row.split("|")
        reply = device.ask("help " + name)
        assert reply[-4] == about and allowed in reply[-3]


def test_console_traffic_keeps_it_awake():
    device = Device().run(350)
    device.ask("status")
    assert not device.run(350).bms.asleep


def test_collecting_is_bounded_and_can_be_cancelled():
    device = Device()
    device.ask("begin")
    device.run(100).ask("begin")
    assert "no setting" in error_of(device.run(100).ask("set volume 11"))
    replies = [device.ask("set %s %s" % (name, "9" * 90))[0] for name in device.fields("get")]
    assert replies[0] == "ok" and "too much" in replies[-1]
    equal(device.type(b"cancel\nset charge_oc_a 7\n"), ["ok", "ok"])
    equal(device.settings.charge_oc_ma, 7000)


def test_a_clear_is_logged_and_leaves_other_faults_alone():
    device = Device()
    device.faults.contactor_welded.trip()
    device.set_temps(-50)
    equal(device.run(5).ask("clear"), ["ok"])
    assert "event=clear" in device.ask("log 1")[0] and device.active() == "charge_undertemp"


def test_two_consoles_cannot_make_an_inconsistent_pair_between_them():
    device = Device()
    device.type(b"pin 1234\n")
    device.type(b"unlock 1234\n", device.wireless)
    lines = {device.usb: b"set short_circuit_a 320\n", device.wireless: b"set discharge_oc_a 330\n"}
    for session, line in lines.items():
        for byte in line:
            session.feed(byte)
    replies = []
    while device.usb.reply or device.wireless.reply:
        replies += [session.next_line() for session in lines if session.reply]
    equal(sorted(line[:5] for line in replies if line), ["error", "ok"])
    equal(device.restarted().ask("get"), device.ask("get"))


def test_other_settings_do_change_under_load():
    equal(Device().drive(20).ask("set charge_oc_a 7"), ["ok"])


def test_the_board_has_its_say():
    class Fussy(Board):
        PRESETS = {"lfp": {"cell_uv_mv": "2700"}}

        @staticmethod
        def objection(setting):
            return "not 13" if setting("cells") == 13 else None

    device = Device()
    device.settings.board = Fussy
    equal(error_of(device.ask("set cells 13")), "not 13")
    equal(device.type(b"preset lfp\nget cell_uv_mv\n"), ["ok", "cell_uv_mv=2700", "ok"])


@cases(("probe_roles", "letters of cbk-"), ("chemistry", "nmc, nca, lfp"), ("cells", "3 to 30"))
def test_help_says_what_is_allowed(name, allowed):
    assert "allowed: " + allowed in Device().ask("help " + name)


def test_words_and_fractions_can_be_collected_too():
    device = Device()
    typed = b"begin\nset balance_mode lowest\nset overload_s 2.5\nset pack_uv_v 0\ncommit\n"
    equal(device.type(typed), ["ok"] * 5)
    equal((device.settings.balance_mode, device.settings.overload_ms), ("lowest", 2500))


def test_a_garbled_line_points_to_the_baud_rate():
    for typed in (b"st\x01tus\n", b"st\xf8tus\n"):
        assert "baud rate" in error_of(Device().type(typed))
