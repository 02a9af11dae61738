"""What goes onto each board, and whether it fits."""

import dataclasses
import functools
import io
import subprocess

import pytest

from cellward import tree, unix_port
from cellward.cli import main
from cellward.commands import flash
from cellward.flashing.build import PORTS, build, compile_module, read_manifest
from cellward.flashing.packing import pack

built = functools.cache(build)

# What a new pyboard has free of its 112 KB, in clusters of 512 bytes.
PYBOARD_FREE_BYTES = 91 * 1024
# A Pico's drive has 1,408 KB, in blocks of 4 KB. An update needs room for a file's old blocks too.
PICO_FREE_BYTES = 1408 * 1024 // 2
# Room for names doubles as it runs out, and the 621st takes 4.5 KB in one piece. This count also
# has some 330 names that the image holds already, or that a board never loads.
STM32_MOST_NAMES = 930


@pytest.mark.parametrize("board", tree.boards())
def test_the_compiled_firmware_fits(board):
    sizes = [len(data) for data in built(board).files.values()]
    if board.startswith("stm32"):
        assert sum(-(-size // 512) * 512 for size in sizes) <= PYBOARD_FREE_BYTES - 1024
    else:
        assert sum(-(-size // 4096) * 4096 for size in sizes) <= PICO_FREE_BYTES
    assert f'app.run("{board}")'.encode() in built(board).files["main.py"]


def names_in(mpy):
    """Its table of names, after a header of 4 bytes. An odd length marks a built-in name."""
    stream = io.BytesIO(mpy[4:])

    def number():
        value = 0
        while (byte := stream.read(1)[0]) & 0x80:
            value = (value | byte & 0x7F) << 7
        return value | byte

    count, _ = number(), number()
    for _ in range(count):
        if not (length := number()) & 1:
            yield stream.read(length // 2 + 1)[:-1].decode()


def test_an_stm32_keeps_few_enough_names(monkeypatch):
    monkeypatch.setitem(PORTS, "stm32", dataclasses.replace(PORTS["stm32"], packed=False))
    modules = [data for path, data in build("stm32_30s").files.items() if path.endswith(".mpy")]
    names = {name for data in modules for name in names_in(data)}
    assert {"cell_ov_mv", "do_status"} <= names
    assert len(names) <= STM32_MOST_NAMES, len(names)


def test_a_pico_gets_every_source_with_its_own_names():
    files = built("pico_30s").files
    for path in read_manifest("pico_30s")[0]:
        assert path in names_in(files[path.removesuffix("py") + "mpy"])
    assert {"Bms", "hurried"} <= set(names_in(files["bms/core.mpy"]))


def test_a_picos_traceback_names_the_file_and_the_line(tmp_path):
    (tmp_path / "compiled.mpy").write_bytes(built("pico_30s").files["bms/decimals.mpy"])
    code = "import sys\nsys.path.append('')\nimport compiled\ncompiled.decimal(None, 1, 1)"
    with unix_port.environment() as env:
        done = subprocess.run(unix_port.running(code), env=env, cwd=tmp_path, capture_output=True)
    lines = (tree.ROOT / "bms/decimals.py").read_text().splitlines()
    line = next(number for number, text in enumerate(lines, 1) if "abs(value)" in text)
    assert f'"bms/decimals.py", line {line}, in decimal'.encode() in done.stdout + done.stderr


def test_out_writes_the_boards_files_in_place_of_an_earlier_build(tmp_path, monkeypatch):
    monkeypatch.setattr(flash, "build", lambda board, readable: built(board))
    (tmp_path / "notes.txt").write_bytes(b"mine")
    for board in ("stm32_30s", "pico_ltc6804", "pico_30s"):
        assert main(["flash", "--board", board, "--out", str(tmp_path), "--readable"]) == 0
        paths = (path for path in tmp_path.rglob("*") if path.is_file())
        found = {path.relative_to(tmp_path).as_posix(): path.read_bytes() for path in paths}
        assert found == built(board).files | {"notes.txt": b"mine"}


@pytest.mark.parametrize(
    ("mine", "complaint"), [("out/bms/core.py", "name another folder"), ("out", "cannot write")]
)
def test_out_spoils_nothing_that_is_in_its_way(mine, complaint, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(flash, "build", lambda board, readable: built(board))
    (tmp_path / mine).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / mine).write_text("mine")
    assert main(["flash", "--board", "pico_30s", "--out", str(tmp_path / "out")]) == 1
    assert complaint in capsys.readouterr().err
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [tmp_path / mine]


def test_a_board_gets_its_own_drivers_and_libraries_only():
    bq, ltc, adc = map(read_manifest, ("pico_30s", "pico_ltc6804", "stm32_8s_lfp"))
    assert "drivers/bq769x0.py" in bq[0] and "drivers/ltc6804.py" not in bq[0]
    assert "drivers/ltc6804.py" in ltc[0] and "drivers/bq769x0.py" not in ltc[0]
    assert "bms/tables/faults.py" in bq[0] and "firmware/main.py" not in bq[0]
    assert "bms/tables/hall.py" in adc[0] and "bms/tables/ltc6804.py" not in bq[0]
    assert "bms/relay.py" in adc[0] and "bms/relay.py" not in bq[0]
    assert (bq[1], adc[1]) == ([], ["ds18x20"])


def run_packed(tmp_path, code, resident, /, **sources):
    """The names of `sources` are those of modules in `bms`."""
    modules = {
        f"bms/{name}.mpy": compile_module(text, f"bms.{name}", PORTS["stm32"])
        for name, text in sources.items()
    }
    (tmp_path / "firmware.pack").write_bytes(pack(modules, resident))
    unpacker = (tree.ROOT / "firmware/packed.py").read_text()
    (tmp_path / "packed.py").write_text(unpacker)
    code = "import sys\nsys.path.append('')\nimport packed\n" + code
    with unix_port.environment() as env:
        done = subprocess.run(unix_port.running(code), env=env, cwd=tmp_path, capture_output=True)
    return (done.stdout + done.stderr).decode().split()


def test_micropython_imports_from_the_packed_file(tmp_path):
    code = """
from bms.first import VALUE
print(VALUE)
for name in ("bms.absent", "bms.broken", "bms.broken"):
    try:
        __import__(name)
    except Exception as error:
        print(type(error).__name__)
"""
    printed = run_packed(
        tmp_path,
        code,
        {"bms.first"},
        __init__="",
        first="import struct\nHALF = 21\nfrom bms import second\nVALUE = second.WHOLE",
        second="from bms.first import HALF\nWHOLE = 2 * HALF",
        broken="1 / 0",
    )
    assert printed == ["42", "ImportError", "ZeroDivisionError", "ZeroDivisionError"]


@pytest.mark.parametrize(("free_bytes", "loads"), [(50_000, 1), (5_000, 2)])
def test_only_a_short_heap_drops_modules_and_never_a_resident_one(tmp_path, free_bytes, loads):
    code = f"""
class Heap:
    mem_free = lambda: {free_bytes}
packed.gc = Heap
for name in ("resident", "passing", "other", "resident", "passing"):
    __import__("bms." + name)
"""
    sources = {name: f"print({name!r})" for name in ("resident", "passing", "other")}
    printed = run_packed(tmp_path, code, {"bms.resident"}, **sources)
    assert (printed.count("resident"), printed.count("passing")) == (1, loads)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["--board", "pico_31s"], "there is no board pico_31s: choose from pico_30s"),
        (["--board", "pico_5s", "--port", "no/such/port"], "there is no port no/such/port"),
    ],
)
def test_flash_names_what_is_wrong(arguments, complaint, capsys):
    assert main(["flash", *arguments]) == 1
    assert complaint in capsys.readouterr().err
