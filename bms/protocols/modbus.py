"""A Modbus RTU server. docs/rs485.md has its registers."""

import struct

import micropython
from micropython import const

from bms.protocols.summary import fill

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr8

    from bms.core import Bms

_SUMMARY_END = const(32)
_OPEN_REQUEST = const(90)
_CELLS = const(100)
_PROBES = const(300)
_BLEEDING = const(500)

_BAD_FUNCTION = const(1)
_BAD_ADDRESS = const(2)
_BAD_VALUE = const(3)


@micropython.viper
def _crc(data: ptr8, count: int) -> int:
    crc = 0xFFFF
    for i in range(8 * count):
        if i & 7 == 0:
            crc ^= data[i >> 3]
        crc = crc >> 1 ^ (crc & 1) * 0xA001
    return crc


@micropython.viper
def _frame_start(data: ptr8, end: int, unit: int) -> int:
    """Where a frame for `unit`, or a broadcast, begins if it stops at `end`; else -1.

    A good frame takes the CRC from 0xFFFF to 0. Run backwards from 0, one pass tries every
    start, so that no noise can cost more time than a frame does.
    """
    start = -1
    crc = 0
    i = 8 * end
    while i:
        i -= 1
        crc = crc << 1 ^ (crc >> 15) * 0x14003
        if i & 7 == 0:
            byte = data[i >> 3]
            crc ^= byte
            if crc == 0xFFFF and (byte == unit or byte == 0):
                start = i >> 3
    return start


def answer(bms: "Bms", heard: bytes) -> "bytes | None":
    for end in (len(heard), len(heard) - 1):
        start = _frame_start(heard, end, bms.settings.modbus_unit)
        if start < 0 or end - start < 4 or heard[start + 1] > 127:
            continue
        function, fields = heard[start + 1], heard[start + 2 : end - 2]
        if function in (3, 4, 6, 16):
            size = 5 + fields[4] if function == 16 and len(fields) > 4 else 4
            if len(fields) != size:  # a stray zero leaves the CRC good
                continue
            result = _read(bms, fields) if function < 6 else _write(bms, function, fields)
        else:
            result = _BAD_FUNCTION
        if not heard[start]:
            return b""
        if isinstance(result, int):
            function, result = function | 0x80, bytes((result,))
        reply = bytes((heard[start], function)) + result
        return reply + struct.pack("<H", _crc(reply, len(reply)))
    return None


def _read(bms: "Bms", fields: bytes) -> "bytes | int":
    first, count = struct.unpack(">HH", fields)
    if not 0 < count <= 125:
        return _BAD_VALUE
    r, end, size = bms.readings, first + count, bytes((2 * count,))
    if end <= _SUMMARY_END:
        data = bytearray(2 * _SUMMARY_END)
        for row in range(first >> 2, end + 3 >> 2):
            fill(bms, row, ">4H", data, 8 * row)
        return size + data[2 * first : 2 * end]
    for base, values, code, unknown in (
        (_OPEN_REQUEST, (bms.demand.peer_blocks,), "H", None),
        (_CELLS, r.cell_mv, "H", None if r.cells_valid else b"\xff\xff"),
        (_PROBES, r.temp_dc, "h", None if r.temps_valid else b"\x80\x00"),
        (_BLEEDING, bms.outputs.bleed, "H", None),
    ):
        if base <= first and end <= base + len(values):
            if unknown:
                return size + unknown * count
            return size + struct.pack(">%d%s" % (count, code), *values[first - base : end - base])
    return _BAD_ADDRESS


def _write(bms: "Bms", function: int, fields: bytes) -> "bytes | int":
    if bms.settings.rs485_control == "off":
        return _BAD_FUNCTION
    first, count = struct.unpack_from(">HH", fields)
    if function == 6:
        count = 1
    elif not count or len(fields) != 5 + 2 * count:
        return _BAD_VALUE
    if first != _OPEN_REQUEST or count != 1:
        return _BAD_ADDRESS
    if fields[-2] or fields[-1] > 3:
        return _BAD_VALUE
    bms.demand.peer_blocks = fields[-1]
    return fields[:4]
