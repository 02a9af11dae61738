"""On real littlefs, over a flash whose power can be cut."""

import vfs

from drivers.flash_memory import FlashMemory
from unit import equal

BLOCK = 4096


class Flash:
    def __init__(self, image=None):
        self.data = bytearray(image or b"\xff" * (16 * BLOCK))
        self.operations_left = 1 << 20

    def readblocks(self, block, buffer, offset=0):
        start = block * BLOCK + offset
        buffer[:] = self.data[start : start + len(buffer)]

    def writeblocks(self, block, buffer, offset=0):
        return self._change(block * BLOCK + offset, buffer)

    def ioctl(self, operation, block):
        if operation == 6:
            return self._change(block * BLOCK, b"\xff" * BLOCK)
        return {4: len(self.data) // BLOCK, 5: BLOCK}.get(operation, 0)

    def _change(self, start, data):
        """The operation that the cut falls into gets a third of the way."""
        self.operations_left -= 1
        if self.operations_left >= -1:
            size = len(data) if self.operations_left >= 0 else len(data) // 3
            self.data[start : start + size] = bytes(data)[:size]
        return 0 if self.operations_left >= 0 else -5


def mounted(flash):
    try:
        vfs.umount("/pico")
    except OSError:
        pass
    vfs.mount(vfs.VfsLfs2(flash, progsize=256), "/pico")
    return FlashMemory("/pico/store")


def formatted():
    flash = Flash()
    vfs.VfsLfs2.mkfs(flash, progsize=256)
    return flash


def test_it_starts_blank_and_reads_across_pages():
    memory = mounted(formatted())
    equal(memory.read(0x3FF0, 16), b"\xff" * 16)
    memory.write(254, b"ab")
    memory.write(256, b"cd")
    memory.write(253, b"X")
    equal(memory.read(252, 8), b"\xffXabcd\xff\xff")


def test_a_power_cut_leaves_the_old_or_the_new_and_spares_the_rest():
    flash = formatted()
    mounted(flash).write(0, b"neighbour")
    cuts = 0
    for turn in range(24):  # enough for littlefs to erase and compact
        address = 32 if turn % 3 else 256 * (1 + turn)
        old, new = mounted(flash).read(address, 4), b"%04d" % turn
        for operations in range(50):
            cut = Flash(flash.data)
            memory = mounted(cut)
            cut.operations_left = operations
            try:
                memory.write(address, new)
                break
            except OSError:
                cuts += 1
            after = mounted(Flash(cut.data))
            assert after.read(address, 4) in (old, new)
            equal(after.read(0, 9), b"neighbour")
        flash = Flash(cut.data)
        equal(mounted(flash).read(address, 4), new)
    assert cuts > 24  # one in every write, and more where it erased
