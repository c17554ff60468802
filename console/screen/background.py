"""A thread for work of which only the newest request matters: drawing, hints, the health light."""

import threading
from collections.abc import Callable


class Background:
    """A job must catch its own errors. The thread never keeps the process from ending."""

    def __init__(self, name: str) -> None:
        self._next: Callable[[], None] | None = None
        self._running = self._closed = False
        self._changed = threading.Condition()
        self.thread = threading.Thread(target=self._serve, name=name, daemon=True)
        self.thread.start()

    @property
    def busy(self) -> bool:
        with self._changed:
            return self._running or self._next is not None

    def submit(self, job: Callable[[], None]) -> None:
        """The job takes the place of one that has not begun."""
        with self._changed:
            self._next = job
            self._changed.notify()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()

    def _serve(self) -> None:
        while True:
            with self._changed:
                self._running = False
                self._changed.wait_for(lambda: self._next or self._closed)
                if self._closed or not self._next:
                    return
                job, self._next = self._next, None
                self._running = True
            job()
