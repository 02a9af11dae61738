"""Settings as a TOML file: one `name = value` line each."""

import dataclasses
import difflib
import json
import re
import tomllib
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

from cellward.client.console import Refused, check_command
from cellward.client.replies import Setting, is_number
from cellward.errors import UserError
from cellward.text_files import read_text


def render(table: dict[str, Setting], values: dict[str, str], title: str) -> str:
    lines, group = [f"# {title}"], None
    for name, setting in table.items():
        if setting.group != group:
            group = setting.group
            lines += ["", f"# --- {group} ---"]
        allowed = f"{setting.allowed} {setting.unit}".strip()
        lines += ["", f"# {setting.help} ({allowed})"]
        value = values.get(name, "")
        if value:
            lines.append(f"{name} = {value if is_number(value) else json.dumps(value)}")
        else:
            lines.append(f"# {name} is not set")
    return "\n".join(lines) + "\n"


@dataclasses.dataclass
class SettingsFile:
    path: Path
    text: str
    entries: list[tuple[str, Any]]

    @classmethod
    def read(cls, path: Path) -> "SettingsFile":
        text = read_text(path).replace("\u00a0", " ")  # as pasted from a web page
        try:
            entries = list(_flattened(tomllib.loads(text)))
        except tomllib.TOMLDecodeError as error:
            problem, _, place = str(error).rpartition(" (at ")
            found = re.match(r"line (\d+)", place)
            line = int(found[1]) if found else len(text.rstrip().split("\n"))
            raise UserError(
                f"{path}, line {line}: {problem.lower()}; write each setting once, "
                'as name = 1.5 or name = "word"'
            ) from error
        if not entries:
            raise UserError(f"{path} holds no settings")
        return cls(path, text, entries)

    def values_for(self, table: dict[str, Setting]) -> dict[str, str]:
        """As the console takes them. Ranges are for the board to judge."""
        values: dict[str, str] = {}
        for written, value in self.entries:
            name = written.lower()
            if name not in table:
                close = difflib.get_close_matches(name, table, 1)
                hint = f"; did you mean {close[0]}?" if close else ""
                raise self._error(name, f"this board has no setting {written!r}{hint}")
            if name in values:
                raise self._error(name, f"{name} is given twice")
            text = _as_typed(value, table[name])
            if not re.fullmatch(r"[!-<>-~]+", text):
                raise self._error(name, f"{name} must be one value ({table[name].allowed})")
            try:
                check_command(f"set {name} {text}")
            except Refused as error:
                raise self._error(name, str(error)) from error
            values[name] = text
        return values

    def blame(self, refusal: Refused, changed: list[str]) -> UserError:
        """The board's refusal, at the line of the first changed setting that it names."""
        named = [word for word in re.findall(r"\w+", str(refusal)) if word in changed]
        return self._error((named or changed)[0], f"{refusal}; nothing was changed")

    def _error(self, name: str, problem: str) -> UserError:
        key = re.compile(rf"""(^|[\s{{,.])["']?{re.escape(name)}["']?\s*=""", re.IGNORECASE)
        lines = enumerate(self.text.split("\n"), 1)
        numbers = [number for number, line in lines if key.search(line.partition("#")[0])]
        return UserError(f"{self.path}{f', line {numbers[-1]}' if numbers else ''}: {problem}")


def _flattened(table: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Headings such as [settings] or [voltage] only group the lines."""
    for name, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value)
        else:
            yield name, value


def _as_typed(value: Any, setting: Setting) -> str:
    """Empty for a value of a kind that no setting takes."""
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, int) and f"{value:#04x}" in setting.allowed.split(", "):
        return f"{value:#04x}"  # an address that was written without its quotes
    if isinstance(value, int | float):
        return format(Decimal(repr(value)).normalize(), "f")
    return value.strip().lower() if isinstance(value, str) else ""
