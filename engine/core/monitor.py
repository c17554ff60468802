"""How a long computation talks to whoever started it: progress and warnings out, a stop request in."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from odpac.engine.core.errors import Interrupted


@dataclass
class Monitor:
    """Shared between a computation and an interface, which may be on another thread."""

    stop: threading.Event = field(default_factory=threading.Event)
    on_progress: Callable[[str, float], None] = lambda activity, fraction: None
    on_notice: Callable[[str], None] = lambda text: None
    on_preview: Callable[[Any, Any], None] = lambda state, history: None  # of a run under way
    warnings: list[str] = field(default_factory=list)
    is_trial: bool = False  # one of several tries, which should give up rather than search at length


_current: ContextVar[Monitor] = ContextVar("monitor")


def current() -> Monitor:
    return _current.get(None) or Monitor()


@contextmanager
def watched_by(monitor: Monitor) -> Iterator[Monitor]:
    token = _current.set(monitor)
    try:
        yield monitor
    finally:
        _current.reset(token)


def progress(activity: str, fraction: float) -> None:
    current().on_progress(activity, fraction)


def notice(text: str) -> None:
    """Say something at once, while the command is still at work."""
    current().on_notice(text)


def warn(text: str) -> None:
    """Attach a warning to the result of the command in progress; repeats are dropped."""
    warnings = current().warnings
    if text not in warnings:
        warnings.append(text)


def check_stop() -> None:
    """Abandon the command in progress if the operator has asked for that."""
    if current().stop.is_set():
        raise Interrupted("interrupted; nothing was changed.")
