"""Where the `odpac` program begins. It imports next to nothing, so that Ctrl-C is in hand at once."""

import gc
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_INTERRUPTED = 130


def main() -> None:
    with starting():
        from odpac.console import cli
    cli.main()


@contextmanager
def starting() -> Iterator[None]:
    """Within this, Ctrl-C ends the process. There is nothing to save yet, and libraries that are being
    imported turn a KeyboardInterrupt into errors of their own, or swallow it."""

    def leave(number: int, frame: object) -> None:
        with suppress(OSError):
            os.write(2, b"interrupted.\n")
        os._exit(_INTERRUPTED)

    before = signal.getsignal(signal.SIGINT)
    if before is signal.default_int_handler:  # a job in the background goes on ignoring it
        signal.signal(signal.SIGINT, leave)
    try:
        with _without_collecting():
            yield
    finally:
        if before is signal.default_int_handler:
            signal.signal(signal.SIGINT, before)


@contextmanager
def _without_collecting() -> Iterator[None]:
    """What imports make lives to the end, so searching it for garbage, now or later, only costs time."""
    modules = len(sys.modules)
    gc.disable()
    try:
        yield
    finally:
        if len(sys.modules) > modules:
            gc.freeze()
        gc.enable()
