"""A 16x2 HD44780 behind a PCF8574, from Hitachi's data sheet."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_RS, _RW, _E = 0x01, 0x02, 0x04


class Hd44780:
    """`on_text` gets the two lines, joined by a bar, after every transfer."""

    def __init__(self, on_text: "Callable[[str], None]", address: int = 0x27) -> None:
        self._on_text = on_text
        self._address = address
        self.power_off()

    def power_off(self) -> None:
        self._pins = 0xFF
        self._ram = bytearray(b" " * 128)
        self._cursor = 0
        self._wide = True  # the 8-bit interface, whose lower half is not wired
        self._two_lines = self._on = False
        self._upper: int | None = None
        self._on_text("")

    def answers(self, address: int) -> bool:
        return address == self._address

    def write(self, data: bytes) -> int:
        for pins in data:
            if self._pins & _E and not pins & _E and not self._pins & _RW:
                self._take(self._pins & 0xF0, bool(self._pins & _RS))
            self._pins = pins
        lines = (self._ram[:16], self._ram[64:80] if self._two_lines else b"")
        self._on_text("|".join(bytes(line).decode().rstrip() for line in lines) if self._on else "")
        return len(data)

    def _take(self, half: int, is_data: bool) -> None:
        if self._wide:
            self._execute(half | 0x0F, is_data)
        elif self._upper is None:
            self._upper = half
        else:
            byte, self._upper = self._upper | half >> 4, None
            self._execute(byte, is_data)

    def _execute(self, byte: int, is_data: bool) -> None:
        if is_data:
            self._ram[self._cursor] = byte if 0x20 <= byte < 0x7F else ord("?")
            self._cursor = (self._cursor + 1) % 128
        elif byte & 0x80:
            self._cursor = byte & 0x7F
        elif byte & 0xE0 == 0x20:
            self._wide, self._two_lines = bool(byte & 0x10), bool(byte & 0x08)
        elif byte & 0xF8 == 0x08:
            self._on = bool(byte & 0x04)
        elif byte == 0x01:
            self._ram, self._cursor = bytearray(b" " * 128), 0
