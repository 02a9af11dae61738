"""As much of MicroPython's `asyncio` as the firmware uses, with the same order of events."""

from collections.abc import Callable, Coroutine, Generator

Work = Coroutine[int, None, object]


class Task:
    def __init__(self, work: Work) -> None:
        self.work = work
        self.due_ms = -1
        self.finished = False

    def done(self) -> bool:
        return self.finished


class _Sleep:
    def __init__(self, ms: int) -> None:
        self._ms = ms

    def __await__(self) -> Generator[int, None, None]:
        yield self._ms


class Asyncio:
    """`wait(ms)` lets time pass. It is also called with 0 before each turn of a task."""

    sleep_ms = _Sleep

    def __init__(self, now_ms: Callable[[], int], wait: Callable[[int], None]) -> None:
        self._now_ms = now_ms
        self._wait = wait
        self._queue: list[Task] = []

    def create_task(self, work: Work) -> Task:
        task = Task(work)
        self._enqueue(task)
        return task

    def get_event_loop(self) -> "Asyncio":
        return self

    def new_event_loop(self) -> None:
        self._queue = []

    def set_exception_handler(self, handler: object) -> None:
        """`run` passes on every exception anyway."""

    def run(self, work: Work) -> None:
        """An exception in any task ends it."""
        main = self.create_task(work)
        try:
            while not main.finished:
                self._take_turn()
        finally:
            for task in self._queue:
                task.work.close()

    def _take_turn(self) -> None:
        task, left_ms = self._queue[0], 1
        while left_ms:
            left_ms = max(0, task.due_ms - self._now_ms())
            self._wait(left_ms)
        del self._queue[0]
        try:
            sleep_ms = task.work.send(None)
        except StopIteration:
            task.finished = True
        else:
            task.due_ms = self._now_ms() + max(0, sleep_ms)
            self._enqueue(task)

    def _enqueue(self, task: Task) -> None:
        """Behind those that are due at the same time."""
        queue, place = self._queue, 0
        while place < len(queue) and queue[place].due_ms <= task.due_ms:
            place += 1
        queue.insert(place, task)
