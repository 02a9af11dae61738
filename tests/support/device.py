"""The logic with its storage and consoles, on a memory whose power can be cut."""

from bms.access import Access
from bms.console.session import Session
from bms.settings import Settings
from firmware.keeper import Keeper
from firmware.restoring import restore
from firmware.store import Store, finish
from logic import Board, Logic, change, commissioned


class PowerCut(BaseException):
    pass


class Memory:
    page = 64

    def __init__(self, data=None):
        self.data = bytearray(data or b"\xff" * 16384)
        self.bytes_left = None  # until the power fails
        self.dead = False
        self.writes = {}  # by page

    def read(self, address, size):
        if self.dead:
            raise OSError(5)
        return self.data[address : address + size]

    def write(self, address, data):
        if self.dead:
            raise OSError(5)
        assert address // 64 == (address + len(data) - 1) // 64
        self.writes[address // 64] = self.writes.get(address // 64, 0) + 1
        if self.bytes_left is not None:
            if self.bytes_left < len(data):  # the rest of this write is left undefined
                torn = data[: self.bytes_left] + bytes(b ^ 0x5A for b in data[self.bytes_left :])
                self.data[address : address + len(data)] = torn
                raise PowerCut
            self.bytes_left -= len(data)
        self.data[address : address + len(data)] = data


def commissioned_memory():
    memory = Memory()
    finish(Store(memory).settings.save(change(commissioned())))
    return memory


class Device(Logic):
    board_name = "test"
    error = None

    def __init__(self, memory=None):
        self.memory = memory or commissioned_memory()
        self.store = Store(self.memory)
        super().__init__(Settings(Board, finish(self.store.settings.load()) or b""))
        self.services = self
        self.access = Access()
        self.keeper = Keeper(self.bms, self.store, self.access)
        finish(restore(self.bms, self.store, self.access, False))
        self.usb, self.wireless = Session(self, True), Session(self, False)

    def restarted(self):
        return Device(Memory(self.memory.data))

    def take_events(self):
        """The keeper takes them here."""

    def step(self):
        super().step()
        self.usb.tick(250)
        self.keeper.poll(250)
        while self.keeper.poll(0) < 10:
            pass

    def type(self, data, session=None):
        """Every line that comes back."""
        session, lines = session or self.usb, []
        for byte in data:
            session.feed(byte)
            while session.reply:
                line = session.next_line()
                if line is None:
                    self.keeper.poll(2)
                else:
                    lines.append(line)
        assert self.error is None, repr(self.error)
        return lines

    def ask(self, line, session=None):
        return self.type(line.encode() + b"\n", session)

    def fields(self, line, session=None):
        reply = self.ask(line, session)
        assert reply.pop() == "ok"
        return dict(text.split("=", 1) for text in reply)
