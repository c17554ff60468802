"""One run of a study."""

import os
import tempfile
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from odpac.commands.executor import Executor
from odpac.commands.registry import Call, Verb
from odpac.commands.results import Result
from odpac.commands.studies.files import Bundle, Files, Lookup, NotSent, SentFiles
from odpac.commands.studies.plan import Plan
from odpac.commands.variables import read_reference, value_of
from odpac.commands.words import Words
from odpac.engine.core.errors import AssertFailed, InputError, NumericalError, OdpacError
from odpac.engine.core.monitor import Monitor
from odpac.engine.numerics.random_numbers import MRS
from odpac.sessions.formats.paths import files_at, is_pattern
from odpac.sessions.studies.ensembles import ensemble_of, with_drawn_error
from odpac.sessions.workspace.session import Session
from odpac.sessions.workspace.study import Ensemble, Fault
from odpac.sessions.workspace.work import Work

_USUAL = ("DR", "SIGR", "DV", "NEES", "NIS")
_ONLY_SHOWING = ("SHOW", "PLOT", "HELP")  # nobody is looking; COMPARE leaves DISTANCE to collect
_ESTIMATING = ("RUN", "STEP", "FIT")
_MOST_FIGURES = 2000


@dataclass
class Outcome:
    run: int
    fault: Fault | None = None
    reason: str = ""
    figures: dict[str, tuple[float, str]] = field(default_factory=dict)  # each value with its unit
    warnings: list[str] = field(default_factory=list)
    ensemble: Ensemble | None = None
    used: list[str] = field(default_factory=list)  # the `$` names
    found: dict[Lookup, str] = field(default_factory=dict)  # the files read
    written: dict[str, bytes] = field(default_factory=dict)  # the files written, by name
    seconds: float = 0.0


def tried_all(
    plan: Plan, runs: Mapping[int, dict[str, str]], bundle: Bundle | None
) -> dict[int, Outcome | None]:
    """What a worker does. None stands for a run that needs a file which was not sent."""
    outcomes: dict[int, Outcome | None] = {}
    with tempfile.TemporaryDirectory(prefix="odpac-") as scratch:
        files = Files(plan.folder) if bundle is None else SentFiles(bundle, Path(scratch))
        for run, values in runs.items():
            try:
                outcomes[run] = tried(plan, run, values, files, Monitor())
            except NotSent:
                outcomes[run] = None
    return outcomes


def tried(plan: Plan, run: int, values: dict[str, str], files: Files, monitor: Monitor) -> Outcome:
    began, outcome = time.perf_counter(), Outcome(run)
    with tempfile.TemporaryDirectory(prefix="odpac-") as scratch, np.errstate(all="ignore"):
        trial = _Trial(plan, values, files, Path(scratch), monitor)
        try:
            trial.run(plan.script)
            if trial.must_draw:
                raise InputError("DRAW found no RUN, STEP or FIT in the script.")
            outcome.figures = _figures(trial.work, plan.collect, trial.warnings)
            outcome.ensemble = ensemble_of(trial.work) if plan.kind == "MONTE" else None
            if trial.untrue:
                outcome.fault, outcome.reason = "assert", trial.untrue
        except (InputError, NumericalError) as error:
            outcome.fault = "refused" if isinstance(error, InputError) else "diverged"
            outcome.reason = str(error)
            trial.warnings += error.warnings
        outcome.written = {path.name: path.read_bytes() for path in sorted(Path(scratch).iterdir())}
    outcome.reason = trial.placeless(outcome.reason)
    outcome.warnings = [trial.placeless(text) for text in trial.warnings]
    outcome.used = sorted(trial.values_used)
    outcome.found = dict(files.found)
    outcome.seconds = time.perf_counter() - began
    return outcome


class _Trial(Executor):
    """It writes into a folder of its own, goes on past an untrue ASSERT, and holds a MONTE's seed."""

    def __init__(
        self, plan: Plan, values: dict[str, str], files: Files, scratch: Path, monitor: Monitor
    ) -> None:
        super().__init__({**plan.fixed, **values}, monitor)
        self.files, self.scratch, self.must_draw = files, scratch, plan.draw
        self.seed = int(values["seed"]) if plan.kind == "MONTE" else None
        self.session = Session(self._seeded(Work()))
        self.depth = 1  # it lies within the study's command, and must not clear a request to stop that
        self.untrue = ""
        self.warnings: list[str] = []
        self.on_result = lambda result: self.warnings.extend(result.warnings)
        self._folders = {scratch}

    def source(self, name: str, folder: Path | None) -> Path:
        own = self.destination(name)
        path = own if os.path.isfile(own) else self.files.find(name, folder)
        if is_pattern(path) and not files_at(path) and files_at(own):
            path = own
        self._folders.add(path.parent)
        return path

    def destination(self, name: str) -> Path:
        return self.scratch / Path(name).name

    def placeless(self, text: str) -> str:
        """A message without folders, which differ from machine to machine."""
        for folder in sorted(map(str, self._folders), key=len, reverse=True):
            text = text.replace(folder + os.sep, "") if Path(folder).name else text
        return text

    def handle(self, verb: Verb, call: Call) -> Result:
        if verb.name in _ONLY_SHOWING:
            return Result()
        if verb.name in ("SWEEP", "MONTE"):
            raise InputError("a study cannot run within another; give all the values to one SWEEP.")
        if verb.name in _ESTIMATING and self.must_draw:
            call.work = with_drawn_error(call.work)
            self.must_draw = False
        try:
            result = super().handle(verb, call)
        except AssertFailed as error:
            self.untrue = self.untrue or str(error)
            return Result()
        call.work = self._seeded(call.work)
        return result

    def _seeded(self, work: Work) -> Work:
        if self.seed in (None, work.setup.settings[MRS]):
            return work
        return replace(work, setup=work.setup.put(MRS, self.seed))


def _figures(work: Work, names: tuple[str, ...], warnings: list[str]) -> dict[str, tuple[float, str]]:
    """The usual ones, as far as they exist, if none is named."""
    figures: dict[str, tuple[float, str]] = {}
    for name in names or _usual_names(work):
        try:
            figures |= _elements(work, name)
        except OdpacError as error:
            if names:
                warnings.append(f"{name} could not be collected: {error}")
    return figures


def _usual_names(work: Work) -> list[str]:
    """With no truth to judge by, they include each RMS."""
    channels = work.residuals().channels if work.truth is None else ()
    return [*_USUAL, *dict.fromkeys(f"RMS({channel.type})" for channel in channels)]


def _elements(work: Work, name: str) -> dict[str, tuple[float, str]]:
    reference = read_reference(Words(name))
    value = value_of(work, reference)
    if not isinstance(value.data, int | float | np.ndarray) or np.size(value.data) > _MOST_FIGURES:
        raise InputError(f"only a number, or an array of up to {_MOST_FIGURES}, can be.")
    if not np.ndim(value.data):
        return {reference.key: (float(value.data), value.units)}
    data = np.asarray(value.data, dtype=float)
    if value.labels:
        stem, labels = reference.key.partition("(")[0].removesuffix(reference.view), value.labels
    else:
        stem, labels = reference.key, [str(n + 1) for n in range(max(data.shape))]
    keys = [f"{stem}({','.join(labels[i] for i in place)})" for place in np.ndindex(data.shape)]
    return dict(zip(keys, zip(data.ravel().tolist(), value.each_unit(), strict=True), strict=True))
