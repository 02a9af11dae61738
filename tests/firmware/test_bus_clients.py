"""Clients that others wrote read the whole firmware, through the links of `cellward sim`."""

import pytest
import serial
from dalybms import DalyBMS

from bus_clients import BASE_ID, adapter, database, listen, modbus, signals
from live_board import live_board, until
from rides import at, fields

SPEED = 4


class Bench:
    def __init__(self, folder, board):
        self.folder, self.rs485 = folder, str(folder / "rs485")
        self.ask, self.happen = board.ask, board.happen

    def status(self):
        return fields(self.ask("status"))

    def shows(self, volts, amps, percent):
        """The clients' steps are 0.1; the rest of the margin is the sensors' noise."""
        status = self.status()
        assert volts == pytest.approx(float(status["pack_v"]), abs=0.1)
        assert amps == pytest.approx(float(status["current_a"]), abs=0.25)
        assert percent == pytest.approx(float(status["soc_pct"]), abs=0.15)
        assert amps == pytest.approx(-20, abs=0.5)

    def cells_mv(self):
        lines = fields(self.ask("cells")).values()
        return [int(word.rstrip("*")) for line in lines for word in line.split()]

    def comes_to(self, state):
        until(lambda: self.status()["state"] == state)

    def drives(self):
        until(lambda: float(self.status()["current_a"] or 0) < -19.5)
        for _ in range(2):  # the cells lag behind the current
            cells_mv = self.cells_mv()
            until(lambda old=cells_mv: self.cells_mv() != old)


def driving(folder, board, cells):
    pack = {"cells": cells, "capacity_ah": 300, "soc": [0.5 + n / 1000 for n in range(cells)]}
    return live_board(folder, SPEED, board=board, pack=pack, at=[at(0, key=True, load_a=20)])


@pytest.fixture(scope="module", params=["pico_30s", "stm32_30s"])
def running(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("links")
    with driving(folder, request.param, 29) as board:
        yield Bench(folder, board)


@pytest.fixture
def bench(running):
    running.drives()
    yield running
    for line in ("rs485_control off", "rs485_protocol modbus", "can_base_id 1664"):
        running.ask("set " + line)


def test_pymodbus_reads_what_the_console_shows(bench):
    with modbus(bench.folder) as client:
        volts, amps, soc, state = client.read_input_registers(0, count=4).registers
        bench.shows(volts / 10, (amps - 0x10000) / 10, soc / 10)
        assert state == 3
        cells_mv = client.read_input_registers(100, count=29).registers
        assert cells_mv == pytest.approx(bench.cells_mv(), abs=3)
        probes = client.read_holding_registers(300, count=6).registers
        assert probes == pytest.approx([250] * 6, abs=15)


def test_pymodbus_gets_exceptions(bench):
    with modbus(bench.folder) as client:
        assert client.read_coils(0).exception_code == 1
        assert client.write_register(90, 3).exception_code == 1
        assert client.read_input_registers(100, count=30).exception_code == 2
    assert bench.status()["state"] == "drive"


def test_a_modbus_peer_opens_the_pack_and_lifts_its_request(bench):
    bench.ask("set rs485_control on")
    with modbus(bench.folder) as client:
        assert not client.write_register(90, 2).isError()
        bench.comes_to("hold")
        assert not client.write_registers(90, [0]).isError()
        bench.comes_to("drive")


def test_dalybms_reads_what_the_console_shows(bench):
    bench.ask("set rs485_protocol daly")
    client = DalyBMS(request_retries=1)
    client.connect(bench.rs485)
    found, soc = client.get_all(), client.get_soc()
    client.disconnect()
    bench.shows(soc["total_voltage"], -soc["current"], soc["soc_percent"])  # it counts discharge
    cells_mv = [1000 * volts for volts in found["cell_voltages"].values()]
    assert cells_mv == pytest.approx(bench.cells_mv(), abs=3)
    assert found["temperatures"] == pytest.approx({1: 25, 2: 25, 3: 25}, abs=1)
    assert found["cell_voltage_range"]["highest_voltage"] == pytest.approx(
        max(cells_mv) / 1000, abs=0.003
    )
    assert found["mosfet_status"]["mode"] == "discharging"
    assert found["mosfet_status"]["capacity_ah"] == pytest.approx(3 * soc["soc_percent"], abs=1)
    assert found["errors"] == []


def test_bmstools_reads_what_the_console_shows(bench):
    jbd = pytest.importorskip("bmstools.jbd", reason="bmstools is non-commercial, so optional")
    bench.ask("set rs485_protocol jbd")
    client = jbd.JBD(serial.Serial(bench.rs485, 9600))
    basics, cells, device = client.readInfo()
    assert basics["pack_mv"] / 1000 == pytest.approx(float(bench.status()["pack_v"]), abs=0.1)
    assert basics["pack_ma"] == pytest.approx(-20_000, abs=500)
    assert basics["cap_pct"] == pytest.approx(float(bench.status()["soc_pct"]), abs=0.6)
    assert list(cells.values()) == pytest.approx(bench.cells_mv(), abs=3)
    assert device == {"device_name": "Cellward"}
    bench.ask("set rs485_control on")
    client.chgDsgEnable(True, False)
    bench.comes_to("hold")


def test_cantools_decodes_what_the_console_shows(bench):
    before = bench.status()
    with adapter(bench.folder, bitrate=500_000) as bus:
        firsts = [message.signals[0].name for message in database().messages]
        found = signals(bus, *firsts, *(f"Cell{n}" for n in range(1, 31)), "Probe1", "Probe6")
    bench.shows(found["PackVoltage"], found["PackCurrent"], found["Soc"])
    status = bench.status()
    assert [1000 * found[f"Cell{n}"] for n in range(1, 30)] == pytest.approx(
        bench.cells_mv(), abs=3
    )
    assert found["Cell30"] == "unknown" and found["State"] == "drive"
    assert (found["CellCount"], found["ProbeCount"]) == (29, 6)
    assert found["Capacity"] == pytest.approx(300, abs=3)
    assert (found["KeyOn"], found["ChargerPresent"], found["DriveEnable"]) == (1, 0, 1)
    for signal, name, within in (
        ("CellMin", "cell_min_v", 0.003),
        ("CellMax", "cell_max_v", 0.003),
        ("TempMax", "temp_max_c", 0.3),
        ("Probe1", "temp_min_c", 1),
        ("Soh", "health_pct", 0.5),
        ("ChargeVoltage", "charge_target_v", 0.2),
        ("ChargeLimit", "charge_limit_a", 5),
        ("DischargeLimit", "discharge_limit_a", 5),
    ):
        low, high = sorted(float(each[name]) for each in (before, status))  # the limits ramp
        assert low - within <= found[signal] <= high + within, signal


def test_the_counter_rolls_and_the_base_id_moves(bench):
    bench.ask("set can_base_id 256")
    with adapter(bench.folder) as bus:
        listen(bus, lambda frames: frames[-1].arbitration_id == 256)
        frames = listen(bus, lambda frames: len(frames) == 70)
    assert {frame.arbitration_id for frame in frames} == set(range(256, 266))
    packs = [database(256).decode_message(256, f.data) for f in frames if f.arbitration_id == 256]
    counts = [pack["PackCounter"] for pack in packs]
    assert counts == [(counts[0] + n) % 256 for n in range(10)]


@pytest.mark.parametrize("fault", ["can_cut", "can_short"])
def test_frames_come_again_after_a_bus_fault(bench, fault):
    with adapter(bench.folder) as bus:
        signals(bus, "PackVoltage")
        bench.happen(fault=fault)
        until(lambda: bus.recv(3 / SPEED) is None)
        assert bench.status()["state"] == "drive"
        bench.happen(repair=fault)
        listen(bus, lambda frames: sum(f.arbitration_id == BASE_ID for f in frames) == 3)


def test_a_fault_has_its_bit_in_the_dbc(tmp_path):
    events = [at(0, key=True), at(1, force_cell={"cell": 7, "mv": 4260}, temp_c=43)]
    with live_board(tmp_path, 10, pack={"soc": 0.95}, at=events) as board:
        until(lambda: "charge_overtemp" in fields(board.ask("status"))["warnings"])
        until(lambda: fields(board.ask("status"))["faults"] == "cell_overvoltage")
        with adapter(tmp_path) as bus:
            found = signals(
                bus, "FaultWeakCell", "WarningWeakCell", "HighestCell", "ChargeLimit", "Insulation"
            )
    raised = {name for name, value in found.items() if name.startswith("Fault") and value}
    assert raised == {"FaultCellOvervoltage"} and found["WarningChargeOvertemp"] == 1
    assert (found["HighestCell"], found["ChargeLimit"], found["ChargeBlocked"]) == (7, 0, 1)


def test_both_buses_show_192_cells(tmp_path):
    with driving(tmp_path, "pico_ltc6804", 192) as board:
        bench = Bench(tmp_path, board)
        bench.drives()
        names = [f"Cell{n}" for n in range(1, 193)]
        with adapter(tmp_path) as bus:
            found = signals(bus, "PackVoltage", *names)
        with modbus(tmp_path) as client:
            halves = [client.read_input_registers(first, count=96) for first in (100, 196)]
        shown_mv = bench.cells_mv()
    assert [1000 * found[name] for name in names] == pytest.approx(shown_mv, abs=4)
    assert halves[0].registers + halves[1].registers == pytest.approx(shown_mv, abs=4)
    assert found["PackVoltage"] == pytest.approx(sum(shown_mv) / 1000, abs=0.5)
