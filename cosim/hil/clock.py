"""The wall clock, read in model time."""

import threading
import time

# On Windows a wait on a lock ends up to 16 ms late, while a sleep is exact to about 1 ms.
_COARSE = 0.02  # s
_POLL = 0.0005  # s
_LONGEST_WAIT = 0.1  # s; so that Ctrl-C is seen


class WallClock:
    def __init__(self, speed_up: float) -> None:
        self.speed_up = speed_up
        self.alarm = threading.Event()  # set when a frame arrives
        self.is_running = False
        self.epoch = self._origin = 0.0

    def start(self) -> None:
        self.epoch, self._origin = time.time(), time.perf_counter()
        self.is_running = True

    def now(self) -> float:
        return (time.perf_counter() - self._origin) * self.speed_up

    def wait(self, until: float) -> None:
        """Wait for a part of the time, or until the alarm. The caller asks again."""
        left = (until - self.now()) / self.speed_up
        if left > _COARSE:
            self.alarm.wait(min(left - _COARSE, _LONGEST_WAIT))
        elif left > 0 and not self.alarm.is_set():
            time.sleep(min(left, _POLL))
        self.alarm.clear()
