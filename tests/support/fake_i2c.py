"""An I2C controller with chip models on it, for tests of one driver."""

import errno


class FakeI2c:
    def __init__(self):
        self.chips = []
        self.now_us = 0
        self.writes = []
        self.reads = []  # their lengths
        self.tamper = None  # a function that changes what is read

    def clock(self):
        return self.now_us

    def writeto(self, address, data):
        chip = self._find(address, len(data))
        self.writes.append(bytes(data))
        return chip.write(bytes(data))

    def readfrom_into(self, address, buffer):
        data = self._find(address, len(buffer)).read(len(buffer))
        self.reads.append(len(buffer))
        buffer[:] = self.tamper(data) if self.tamper else data

    def _find(self, address, count):
        self.now_us += 90 * (1 + count)
        for chip in self.chips:
            if chip.answers(address):
                return chip
        raise OSError(errno.EIO)
