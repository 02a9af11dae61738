"""What goes onto each board, and whether it fits."""

import functools
import subprocess

import pytest

from cellward import tree, unix_port
from cellward.cli import main
from cellward.flashing.build import build, read_manifest
from cellward.flashing.packing import pack

built = functools.cache(build)

# A pyboard's drive is 112 KB. Its FAT keeps up to 17 KB, and hands out clusters of 512 bytes.
PYBOARD_FREE_BYTES = 95 * 1024
# A Pico has room to spare, but its heap use follows this size, so growth should be noticed.
PICO_MOST_BYTES = 104_000


@pytest.mark.parametrize("board", tree.boards())
def test_the_compiled_firmware_fits(board):
    sizes = [len(data) for data in built(board).files.values()]
    if board.startswith("stm32"):
        assert sum(-(-size // 512) * 512 for size in sizes) <= PYBOARD_FREE_BYTES - 8 * 1024
    else:
        assert sum(sizes) <= PICO_MOST_BYTES
    assert f'app.run("{board}")'.encode() in built(board).files["main.py"]


def test_a_board_gets_its_own_drivers_and_libraries_only():
    bq, ltc, adc = map(read_manifest, ("pico_30s", "pico_ltc6804", "stm32_8s_lfp"))
    assert "drivers/bq769x0.py" in bq[0] and "drivers/ltc6804.py" not in bq[0]
    assert "drivers/ltc6804.py" in ltc[0] and "drivers/bq769x0.py" not in ltc[0]
    assert "bms/tables/faults.py" in bq[0] and "firmware/main.py" not in bq[0]
    assert (bq[1], adc[1]) == ([], ["ds18x20"])


def test_micropython_imports_from_the_packed_file(tmp_path):
    modules = {
        "top/inner/deep.py": b"VALUE = 42\n" + b"# padding\n" * 900,
        "top/deep.py": b"VALUE = 1",
    }
    (tmp_path / "firmware.pack").write_bytes(pack(modules))
    code = (
        "import firmware.packed\nfrom top.inner.deep import VALUE\nprint(VALUE)\n"
        "try:\n import top.absent\nexcept ImportError:\n print('absent')"
    )
    with unix_port.environment() as env:
        done = subprocess.run(unix_port.running(code), env=env, cwd=tmp_path, capture_output=True)
    assert done.stdout.split() == [b"42", b"absent"], done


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
