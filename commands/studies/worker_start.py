"""What a worker process does first. This module imports nothing heavy, so that it is done at once."""

import os
import signal
import threading
import time


def settle(parent: int) -> None:
    """Leave Ctrl-C to the console, and end if that is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_watch, args=(parent,), daemon=True).start()


def _watch(parent: int) -> None:
    # On Windows the parent is a launcher, and its number never changes; there the idle time ends a worker.
    while os.name != "posix" or os.getppid() == parent:
        time.sleep(1)
    os._exit(1)
