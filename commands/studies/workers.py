"""The processes that take a study's runs, or AUTO's satellites: this machine's cores, or a dask cluster."""

import os
import sys
from collections.abc import Callable, Mapping
from contextlib import redirect_stderr, suppress
from functools import partial
from typing import Any, ClassVar, Protocol, TypeAlias

from odpac.commands.studies.files import Bundle, Lookup, bundled
from odpac.commands.studies.likeness import check_alike, fingerprint, probe
from odpac.commands.studies.worker_start import settle
from odpac.engine.core.errors import InputError, NumericalError
from odpac.engine.core.monitor import notice

_IDLE_S = 60  # after which a worker process ends
_CONNECT_S = 10

Errand: TypeAlias = Callable[[Bundle | None], Any]  # it is given its files, unless it is on this machine


class Task(Protocol):
    def add_done_callback(self, callback: Callable[[Any], Any]) -> None: ...

    def result(self) -> Any: ...


class Workers(Protocol):
    def count(self) -> int:
        """How many there are now. It raises an OdpacError if they are out of reach."""

    def submit(self, errand: Errand, found: Mapping[Lookup, str]) -> Task:
        """`found` has the files that it may read."""

    def outcomes(self, task: Task) -> Any: ...

    def close(self, at_work: bool) -> None: ...


class Cores:
    """The processes outlast a study for a while, so that the next need not wait for them to start."""

    _pools: ClassVar[dict[int, Any]] = {}  # by their size

    def __init__(self, wanted: int) -> None:
        import joblib

        self._count = int(wanted or joblib.cpu_count())

    def count(self) -> int:
        return self._count

    def submit(self, errand: Errand, found: Mapping[Lookup, str]) -> Task:
        from joblib.externals import loky

        # A new process is handed sys.stderr's descriptor, and within Textual that is -1.
        with redirect_stderr(sys.__stderr__ or sys.stderr):
            try:
                return self._pool().submit(errand, None)
            except loky.BrokenProcessPool:  # one was killed while it stood idle
                self.close(at_work=True)
                return self._pool().submit(errand, None)

    def _pool(self) -> Any:
        from joblib.externals import loky

        if self._count not in self._pools:
            self._pools[self._count] = loky.ProcessPoolExecutor(
                self._count,
                timeout=_IDLE_S,
                initializer=settle,
                initargs=(os.getpid(),),
                env=dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
            )
        return self._pools[self._count]

    def outcomes(self, task: Task) -> Any:
        from joblib.externals import loky

        try:
            return task.result()
        except loky.BrokenProcessPool:
            raise NumericalError("a worker process was killed, perhaps for want of memory.") from None

    def close(self, at_work: bool) -> None:
        if at_work and self._count in self._pools:
            self._pools.pop(self._count).shutdown(kill_workers=True)


class Cluster:
    """The scheduler hands the runs of a lost worker to the others."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "CLUSTER needs dask: pip install 'dask[distributed]', or ENT CLUSTER OFF."
            ) from None
        notice(f"Sending the study to the scheduler at {address}.")
        self.address, self._waited = address, False
        try:
            self._client = Client(address, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError, RuntimeError, TypeError) as error:
            raise InputError(
                f"no dask scheduler answers at {address} ({str(error).rstrip('.')}). "
                "Start one, or ENT CLUSTER OFF."
            ) from None
        self._checked: set[str] = set()  # the addresses of workers
        self._sent: tuple[int, Any] = (-1, None)  # how many files the bundle has, and the bundle

    def count(self) -> int:
        try:
            if self._client.status != "running":
                raise OSError
            threads = self._client.nthreads()
        except (OSError, RuntimeError):
            raise NumericalError(f"the scheduler at {self.address} was lost.") from None
        self._check(threads.keys() - self._checked)
        if not threads and not self._waited:
            self._waited = True
            notice("The scheduler has no workers; waiting for one to join.")
        return max(sum(threads.values()), 1)

    def _check(self, workers: set[str]) -> None:
        """As they join. One that cannot be asked is checked with its first runs."""
        self._checked |= workers
        answers: dict[str, dict[str, str]] = {}
        with suppress(OSError, RuntimeError):
            answers = self._client.run(probe(), workers=sorted(workers), on_error="ignore") if workers else {}
        for worker, theirs in answers.items():
            check_alike(worker, theirs)

    def submit(self, errand: Errand, found: Mapping[Lookup, str]) -> Task:
        # Wrapped, so that dask does not take the arguments apart. The bundle is a task, not scattered
        # data, so that the scheduler can make it again when its worker is lost.
        if self._sent[0] != len(found):
            self._sent = len(found), self._client.submit(partial(dict, bundled(found)), pure=False)
        return self._client.submit(_if_alike(errand), self._sent[1], pure=False)

    def outcomes(self, task: Task) -> Any:
        try:
            worker, theirs, outcomes = task.result()
        except Exception as error:  # whatever went wrong on another machine
            raise NumericalError(
                f"the cluster could not do a run ({type(error).__name__}: {str(error)[:200]}). "
                "Do its workers have this version of odpac?"
            ) from None
        check_alike(worker, theirs)
        return outcomes

    def close(self, at_work: bool) -> None:
        with suppress(OSError, RuntimeError):
            self._client.close(timeout=2)


def _if_alike(errand: Errand) -> Callable[[Bundle], Any]:
    """A task that says who did it, since a worker may join and take it before it has been checked."""
    ours, of_worker = fingerprint(), probe()

    def task(bundle: Bundle) -> tuple[str, dict[str, str], Any]:
        from distributed import get_worker

        theirs = of_worker()
        return get_worker().address, theirs, errand(bundle) if theirs == ours else {}

    return task
