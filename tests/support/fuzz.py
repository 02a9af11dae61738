"""Seeded fuzzers for the console and the storage reader. They run on the unix port.

The tests run a few hundred rounds. For a long run: `python tests/long_runs.py fuzz`.
"""

import gc

from bms import editing
from device import Device, Memory, commissioned_memory
from firmware.store import finish
from simulator.dice import Dice

ODD_WORDS = (
    "",
    "-",
    ".",
    "+.",
    "0",
    "-0",
    "1e9",
    "0x10",
    "9" * 30,
    "4200",
    "3.5",
    "on",
    "lfp",
    "%s",
)


def _pick(dice, items):
    return items[dice.below(len(items))]


def _line(dice, commands, names):
    kind = dice.below(4)
    if kind == 0:
        return bytes(dice.below(256) for _ in range(dice.below(200)))
    value = _pick(dice, ODD_WORDS) if dice.below(2) else str(dice.below(10 ** (1 + dice.below(4))))
    words = ["set" if kind == 1 else _pick(dice, commands), _pick(dice, names), value]
    line = bytearray(" ".join(words[: 3 if kind == 1 else 1 + dice.below(3)]).encode())
    if kind == 3:
        line[dice.below(len(line))] = dice.below(256)
    return bytes(line)


def console(seed, rounds):
    """Every line gets one framed reply, the settings stay consistent, and the heap stays put."""
    dice, device = Dice(seed), Device().run(1)
    commands = [line.split()[0] for line in device.ask("help")[:-1]]
    names = list(device.fields("get")) + list(ODD_WORDS)
    gc.collect()
    used = gc.mem_alloc()
    for _ in range(rounds):
        wired = dice.below(2)
        before = device.settings.revision
        line = _line(dice, commands, names)
        reply = device.type(line + b"\n", device.usb if wired else device.wireless)
        assert not reply or reply[-1] == "ok" or reply[-1].startswith("error: "), (line, reply)
        assert all(32 <= ord(letter) < 127 for letter in "".join(reply)), (line, reply)
        if device.settings.revision != before:
            assert reply[-1] == "ok" and (wired or device.access.unlocked_ms), line
            finish(editing.check(device.settings, device.fields("get")))
    assert device.restarted().ask("get") == device.ask("get")
    gc.collect()
    assert gc.mem_alloc() - used < 60_000, gc.mem_alloc() - used  # a stale root may hold a Device


def storage(seed, rounds):
    """A damaged memory gives the settings that were stored, or an open pack that says why."""
    dice, device = Dice(seed), Device(commissioned_memory())
    device.type(b"set charge_oc_a 7\npin 1234\n")
    device.faults.contactor_welded.trip()
    expected = device.run(61).ask("get")
    used = [i for i, byte in enumerate(device.memory.data) if byte != 0xFF]
    for _ in range(rounds):
        memory = Memory(device.memory.data)
        for _ in range(1 + dice.below(4)):
            start = _pick(dice, used) if dice.below(4) else dice.below(16384)
            for address in range(start, min(start + 1 + dice.below(3) * dice.below(40), 16384)):
                memory.data[address] = dice.below(256)
        damaged = Device(memory).run(0.5)
        faults = damaged.active()
        assert "contactor_welded" in faults or "storage_corrupt" in faults
        assert damaged.ask("get") == expected or "storage_corrupt" in faults
        assert damaged.access.pin in ("", "1234") and damaged.ask("log")[-1] == "ok"
