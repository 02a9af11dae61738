"""Export the settings to a TOML file, or import them from one."""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

from bms.tables.presets import PRESETS
from cellward.client import options, replies, settings_file
from cellward.client.console import Console, Refused
from cellward.client.settings_file import SettingsFile
from cellward.errors import UserError

Changes = dict[str, tuple[str, str]]  # the old and the new value, by name


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(required=True, metavar="export|import")
    export = actions.add_parser("export", help="write every setting; the PIN is not one")
    export.add_argument("file", nargs="?", type=Path, help="default: standard output")
    export.set_defaults(action=_export)
    load = actions.add_parser("import", help="show a file's changes, then apply all or none")
    load.add_argument("file", type=Path)
    load.add_argument("-y", "--yes", action="store_true", help="do not ask on a terminal")
    load.add_argument("--dry-run", action="store_true", help="only show the changes")
    options.add_pin(load)
    options.add_json(load)
    load.set_defaults(action=_import)
    for each in (parser, export, load):
        options.add_port(each)


def run(args: argparse.Namespace) -> None:
    with options.connect(args) as console:
        args.action(args, console)


def _export(args: argparse.Namespace, console: Console) -> None:
    info = replies.fields(console.ask("info"))
    text = settings_file.render(
        replies.settings(console.ask("settings")),
        replies.fields(console.ask("get")),
        f"Cellward {info.get('version')} settings of a {info.get('board')}",
    )
    if args.file and str(args.file) != "-":
        args.file.write_text(text, encoding="utf-8")
    else:
        print(text, end="")


def _import(args: argparse.Namespace, console: Console) -> None:
    file = SettingsFile.read(args.file)
    wanted = file.values_for(replies.settings(console.ask("settings")))
    present = replies.fields(console.ask("get"))
    # Setting the chemistry loads its preset, so then even the values that stay must be sent.
    new_chemistry = "chemistry" in _changes(present, wanted)
    preset: Any = PRESETS.get(wanted["chemistry"], {}) if new_chemistry else {}
    changes = _changes(present, {name: str(value) for name, value in preset.items()} | wanted)
    to_send = {name: value for name, value in wanted.items() if new_chemistry or name in changes}

    shown = sys.stderr if args.json else sys.stdout
    for name, (old, new) in changes.items():
        source = "" if name in wanted else "  (from the preset)"
        print(f"{name}: {old or 'not set'} -> {new}{source}", file=shown, flush=True)
    applying = bool(changes) and not args.dry_run
    if applying:
        if sys.stdin.isatty() and not args.yes:
            _confirm()
        with options.unlocked(console, args.pin):
            try:
                console.change(to_send)
            except Refused as refusal:
                raise file.blame(refusal, [name for name in wanted if name in changes]) from refusal

    if args.json:
        pairs = {name: replies.typed({"old": a, "new": b}) for name, (a, b) in changes.items()}
        print(json.dumps({"applied": applying, "changes": pairs}, indent=2))
    elif changes:
        print("Stored." if applying else "Nothing was changed.")
    else:
        print("The board already has these settings.")


def _changes(present: dict[str, str], wanted: dict[str, str]) -> Changes:
    return {
        name: (old, wanted[name]) for name, old in present.items() if wanted.get(name, old) != old
    }


def _confirm() -> None:
    print("Apply these changes? [y/N] ", end="", file=sys.stderr, flush=True)
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise UserError("nothing was changed")
