"""Plants a bug in a copy of the device code, for the simulator and for `build` alike."""

import shutil

from cellward import tree


def plant(monkeypatch, folder, path, code):
    """Append `code` to a source file. Gives the number of its line that is marked `# here`."""
    if not tree.ROOT.is_relative_to(folder):
        root = folder / "planted"
        for package in ("bms", "boards", "drivers", "firmware"):
            shutil.copytree(tree.ROOT / package, root / package)
        shutil.copy(tree.ROOT / "manifest.py", root)
        (root / "tools").symlink_to(tree.ROOT / "tools")
        monkeypatch.setattr(tree, "ROOT", root)
    source = tree.ROOT / path
    text = source.read_text() + code
    source.write_text(text)
    return text.partition("# here")[0].count("\n") + 1


def in_coils(condition, action="1 // 0"):
    """For drivers/coils.py: do that in the control step, with the heap locked on a board."""
    return f"""
import machine, time
_write = Coils.write
def write(self, mask):
    first_life = machine.reset_cause() != machine.WDT_RESET
    if {condition}:
        {action}  # here
    _write(self, mask)
Coils.write = write
"""
