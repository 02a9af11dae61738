"""The command's options. tests/firmware/test_bus_clients.py holds the DBC to real traffic."""

import cantools
import pytest

from cellward.cli import main


@pytest.mark.parametrize(
    ("options", "first"), [([], 0x680), (["--base-id", "0x100"], 256), (["--base-id", "0256"], 256)]
)
def test_it_prints_a_dbc_at_the_base_id(options, first, capsys):
    assert main(["dbc", *options]) == 0
    database = cantools.database.load_string(capsys.readouterr().out, strict=True)
    assert [message.frame_id for message in database.messages] == list(range(first, first + 10))
    units = {signal.name: signal.unit for signal in database.messages[0].signals[:3]}
    assert units == {"PackVoltage": "V", "PackCurrent": "A", "Soc": "%"}


@pytest.mark.parametrize("text", ["2033", "-1", "0xZZ", ""])
def test_an_id_that_a_board_cannot_have_is_refused(text, capsys):
    with pytest.raises(SystemExit):
        main(["dbc", "--base-id", text])
    assert "from 0 to 2032" in capsys.readouterr().err
