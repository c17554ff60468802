"""Carries out a study: the first runs here, and the rest wherever they are done soonest."""

import math
import queue
import re
import time
from collections import deque
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from odpac.commands.results import counted
from odpac.commands.studies.files import Files
from odpac.commands.studies.ledger import Ledger
from odpac.commands.studies.plan import Plan, values_of
from odpac.commands.studies.settings import CLUSTER, WORKERS
from odpac.commands.studies.tally import Tally
from odpac.commands.studies.trial import Outcome, tried, tried_all
from odpac.commands.studies.workers import Cluster, Cores, Task, Workers
from odpac.engine.core import monitor
from odpac.engine.core.errors import InputError, Interrupted, NumericalError, OdpacError, unknown
from odpac.engine.settings import Settings
from odpac.sessions.formats.atomic import replacing
from odpac.sessions.formats.table_output import write_csv
from odpac.sessions.formats.text import cause_of
from odpac.sessions.workspace.study import Study, Varied

_BRANCH = re.compile(r"^\s*DO\s+\S*\$", re.IGNORECASE | re.MULTILINE)  # a script that a value picks
_START_S = 2.0  # about what it takes to start a worker process
_BATCH_S = 0.25  # of work in one task: enough to dwarf its sending, and little to lose
_REWRITE_S = 2.0
_SHOWN_WARNINGS = 5
_HOPELESS = 1000  # if so many runs at the start are all refused, the script is at fault


class _TooLong(Exception):
    """The first run has shown that the kernels are compiled, and is better shared with the others."""


def conducted(plan: Plan, varied: tuple[Varied, ...], settings: Settings, output: Path | None) -> Study:
    """The finished study. If it stops on the way, the same call later does only the runs that are left."""
    study = _Conduct(plan, varied, output)
    try:
        study.carry_out(settings)
    except (Interrupted, NumericalError) as error:
        with suppress(OdpacError), monitor.watched_by(monitor.Monitor()):
            study.write_rows()
        cause = "interrupted." if isinstance(error, Interrupted) else error
        done = f"{study.tally.count:,} of {counted(len(study.tally.done), 'run')} are done"
        raise type(error)(f"{cause} {done}; the same command takes up the rest.") from None
    return study.finish()


class _Conduct:
    def __init__(self, plan: Plan, varied: tuple[Varied, ...], output: Path | None) -> None:
        self.plan, self.varied, self.output = plan, varied, output
        self.tally = Tally(plan, varied)
        self.ledger = Ledger(plan, varied, output)
        self.files = Files(plan.folder)
        self.monitor = monitor.current()  # the study's own; a run that is done here has another
        self.waiting: deque[int] = deque()
        self.pace = 0.0  # seconds a run, of late
        self._refusal: str | None = None  # the first one; empty once any run has been accepted
        self._next_rewrite = time.monotonic() + _REWRITE_S  # a script at fault fails before that

    def carry_out(self, settings: Settings) -> None:
        self._take_up_earlier_try()
        cores, address = Cores(settings[WORKERS]), settings[CLUSTER]
        is_alone = not address and cores.count() == 1
        must_share = bool(address or settings[WORKERS])
        # One run here compiles what the workers would all compile, and finds the files to send. A second
        # gives the pace, by which to judge whether sharing pays.
        with suppress(_TooLong):
            for _ in range(min(len(self.waiting), 1 if must_share else 2)):
                self._run_here(patient=is_alone or len(self.waiting) == 1)
        while self.waiting and (is_alone or (not must_share and self._is_soon_done(cores.count()))):
            self._run_here(patient=True)
        if self.waiting:
            self._share(Cluster(address) if address else cores)

    def _take_up_earlier_try(self) -> None:
        for outcome in self.ledger.outcomes():
            self._count(outcome)
        if self.tally.count:
            monitor.notice(
                f"Resuming: {self.tally.count:,} of {len(self.tally.done):,} runs were done before."
            )
        self.waiting += np.flatnonzero(~self.tally.done).tolist()

    def _is_soon_done(self, cores: int) -> bool:
        return self.pace * len(self.waiting) * (1 - 1 / min(cores, len(self.waiting))) < _START_S

    def _run_here(self, patient: bool) -> None:
        """Unless `patient`, it gives up on a run that goes on for long after its kernels are compiled."""
        deadline = math.inf

        def on_progress(activity: str, fraction: float) -> None:
            nonlocal deadline
            deadline = min(deadline, time.monotonic() + _START_S)
            self._report()
            if not patient and time.monotonic() > deadline:
                self.pace = max(self.pace, 100 * _START_S)
                raise _TooLong

        self._report()
        run = self.waiting[0]
        inner = monitor.Monitor(self.monitor.stop, on_progress, self.monitor.on_notice)
        outcome = tried(self.plan, run, values_of(self.varied, run), self.files, inner)
        self.waiting.popleft()
        self._accept(outcome)

    def _share(self, workers: Workers) -> None:
        finished: queue.SimpleQueue[Task] = queue.SimpleQueue()
        tasks: dict[int, Task] = {}
        try:
            while self.waiting or tasks:
                self._report()
                count = workers.count()
                while self.waiting and len(tasks) < 2 * count:
                    task = workers.submit(partial(tried_all, self.plan, self._batch(count)), self.files.found)
                    tasks[id(task)] = task
                    task.add_done_callback(finished.put)
                with suppress(queue.Empty):
                    task = finished.get(timeout=0.1)
                    self._take(workers.outcomes(task))
                    del tasks[id(task)]
        finally:
            workers.close(at_work=bool(tasks))

    def _batch(self, workers: int) -> dict[int, dict[str, str]]:
        size = max(int(min(_BATCH_S / max(self.pace, 1e-4), len(self.waiting) / (4 * workers))), 1)
        runs = [self.waiting.popleft() for _ in range(size)]
        return {run: values_of(self.varied, run) for run in runs}

    def _take(self, outcomes: dict[int, Outcome | None]) -> None:
        for outcome in filter(None, outcomes.values()):
            self._accept(outcome)
        unsent = [run for run, outcome in outcomes.items() if outcome is None]
        self.waiting.extendleft(reversed(unsent))
        if unsent:  # one of them is done here, which adds its files to those that are sent
            self._run_here(patient=True)

    def _accept(self, outcome: Outcome) -> None:
        self._write_files(outcome)
        self._count(outcome)
        self.ledger.write(outcome)
        self.pace = outcome.seconds
        if time.monotonic() > self._next_rewrite and not self._refusal:
            self.write_rows()

    def _count(self, outcome: Outcome) -> None:
        self.tally.add(outcome)
        if outcome.fault != "refused":
            self._refusal = ""
        elif self._refusal is None:
            self._refusal = outcome.reason
        if self._refusal and self.tally.count >= min(len(self.tally.done), _HOPELESS):
            self.ledger.discard()
            raise InputError(f"no run of the script was accepted. The first: {self._refusal}")
        if outcome.run == 0 and outcome.fault in (None, "assert"):
            _check_used(self.plan, self.varied, outcome.used)

    def _report(self) -> None:
        monitor.check_stop()
        count, total = self.tally.count, len(self.tally.done)
        self.monitor.on_progress(f"{self.plan.kind} {count:,} of {total:,}", count / total)

    def write_rows(self) -> None:
        """The runs that are done. A long table is rewritten less often, to keep to a tenth of the time."""
        began = time.monotonic()
        if self.output and self.tally.count:
            columns = {name: values[self.tally.done] for name, values in self.tally.study().rows().items()}
            quiet = replace(monitor.current(), on_progress=lambda activity, fraction: None)
            with monitor.watched_by(quiet), replacing(self.output) as file:
                write_csv(file, columns)
        self._next_rewrite = time.monotonic() + max(_REWRITE_S, 10 * (time.monotonic() - began))

    def _write_files(self, outcome: Outcome) -> None:
        if not outcome.written:
            return
        if not self.output:
            monitor.warn(
                "The files that the script wrote were not kept; with TO file they are, for each run."
            )
            return
        folder = self.output.with_name(f"{self.output.stem}-runs") / str(outcome.run + 1)
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {folder}: {cause_of(error)}.") from None
        for name, data in outcome.written.items():
            with replacing(folder / Path(name).name, binary=True) as file:
                file.write(data)

    def finish(self) -> Study:
        self.write_rows()
        self.ledger.discard()
        commonest = sorted(self.tally.warnings.items(), key=lambda each: (-each[1], each[0]))
        for text, count in commonest[:_SHOWN_WARNINGS]:
            monitor.warn(f"In {counted(count, 'run')}: {text}")
        return self.tally.study()


def _check_used(plan: Plan, varied: tuple[Varied, ...], used: list[str]) -> None:
    for name in (*plan.fixed, *(each.name for each in varied if plan.kind == "SWEEP")):
        if name not in used and _BRANCH.search(plan.script.text):
            monitor.warn(f"The first run did not use ${name}; only another branch of the script can.")
        elif name not in used:
            hint = unknown("value", f"${name}", [f"${each}" for each in used])
            raise InputError(f"{plan.script.name} never uses ${name}, so the runs would be alike: {hint}")
