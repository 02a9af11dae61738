"""The settings in force, as attributes.

The owner writes amperes, volts, seconds and degrees; the firmware keeps integers. So the
setting `charge_oc_a` is the attribute `charge_oc_ma`, and likewise `_ah` becomes `_mah`,
`_v` `_mv`, `_s` `_ms` and `_c` `_dc` (0.1 degC).
"""

from micropython import const

from bms.loader import borrow

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from seams import Description, Value


class Settings:
    """`board` names its further GROUPS of settings, and its own DEFAULTS and RANGES."""

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Value: ...  # table_names.py knows which

    def __init__(self, board: "Description", record: bytes = b"") -> None:
        self.board = board
        self.revision = 0  # counts changes, so that others can notice them
        self.missing: list[str] = []  # what has to be set before the pack is used
        self.name_keys = b""  # two bytes for each setting that this board has
        self.changing = False  # the pack must not close: what it is or how it is read will change
        for _ in borrow("bms.catalogue").restore(self, record):
            pass
