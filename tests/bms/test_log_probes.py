"""A fault of temperature is logged with the reading that tripped it."""

import micropython

from bms import events
from device import Device
from unit import cases, equal


@cases(
    ("charge_undertemp", 1, -52, "-5"),
    ("charge_overtemp", 2, 520, "52"),
    ("board_overtemp", 3, 1100, "110"),
    ("contactor_overtemp", 5, 1200, "120"),
    ("cell_probe_failed", 2, 1600, "127"),
    ("cell_probe_failed", 0, -500, "-50"),
)
def test_the_log_names_the_probe_and_its_reading(fault, probe, dc, shown):
    device = Device()
    device.set_temps(150)
    device.run(1).readings.charger = True
    device.set_temps(dc, [probe])
    lines = [line for line in device.run(10).ask("log") if "cause=%s " % fault in line]
    assert lines, device.ask("log")
    equal(lines[0].split()[-2:], ["probe=%d" % (probe + 1), "probe_c=" + shown])


def test_other_events_name_no_probe_and_none_needs_the_heap():
    device = Device().drive(20)
    device.readings.cell_mv[11] = 2900
    assert "probe" not in "".join(device.run(5).ask("log"))
    rows = len(device.faults.all)
    micropython.heap_lock()
    try:
        for row in range(rows):
            device.bms.events.add(events.FAULT, row)
            device.bms.events.drop_oldest()
    finally:
        micropython.heap_unlock()
