"""Several satellites, each on its own, on this machine's cores or on a cluster."""

import queue
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from odpac.commands.auto import given, outputs
from odpac.commands.auto.cases import Case
from odpac.commands.auto.conduct import Plan, done, folders_of
from odpac.commands.auto.job import Diary, Line
from odpac.commands.executor import Executor
from odpac.commands.studies.files import Bundle, Files, Lookup, SentFiles
from odpac.commands.studies.settings import CLUSTER, WORKERS
from odpac.commands.studies.workers import Cluster, Cores, Task, Workers
from odpac.engine.core import monitor
from odpac.engine.core.errors import InputError, Interrupted, NumericalError, OdpacError
from odpac.engine.core.monitor import Monitor, watched_by
from odpac.sessions.formats.atomic import replacing
from odpac.sessions.workspace.work import Work


class _Errand(NamedTuple):
    case: Case
    lines: tuple[Line, ...]
    folder: Path
    working: Path


class _Returned(NamedTuple):
    outcome: dict[str, Any]
    written: dict[str, bytes]  # by name


def done_all(work: Work, plan: Plan, folder: Path, tell: Callable[[str], None]) -> list[dict[str, Any]]:
    """The outcomes, in the order of the cases. What was entered in the work holds for every satellite."""
    entered = [
        Line(entry.command.replace("$", "$$"), "the console") for entry in work.log.entries() if entry.changes
    ]
    own = [line for line in entered if line.words[1:2] not in (["CLUSTER"], ["WORKERS"])]
    lines = (*given.checked(own), *plan.lines)
    folders = folders_of(plan.cases, folder)
    errands = [
        _Errand(case, lines, place, Path.cwd()) for case, place in zip(plan.cases, folders, strict=True)
    ]
    outcomes: dict[int, dict[str, Any]] = {}

    def accept(number: int, returned: _Returned) -> None:
        outcomes[number] = _stored(returned, folders[number])
        state = "failed" if "used" not in outcomes[number] else "done"
        tell(f"{len(outcomes)} of {len(errands)}: {outcomes[number]['satellite']} {state}.")

    address, cores = work.setup.settings[CLUSTER], Cores(work.setup.settings[WORKERS])
    if address or cores.count() > 1:
        _share(Cluster(address) if address else cores, errands, accept)
    else:
        for number, errand in enumerate(errands):
            accept(number, _carried_out(errand, None, monitor.current()))
    unread = [failure("a file", fault) for fault in plan.faults]
    return [*(outcomes[number] for number in sorted(outcomes)), *unread]


def _share(workers: Workers, errands: Sequence[_Errand], accept: Callable[[int, _Returned], None]) -> None:
    finished: queue.SimpleQueue[Task] = queue.SimpleQueue()
    waiting, tasks, found = list(enumerate(errands)), dict[int, tuple[int, Task]](), _files_of(errands)
    try:
        while waiting or tasks:
            monitor.check_stop()
            count = len(errands) - len(waiting) - len(tasks)
            monitor.progress(f"AUTO {count} of {len(errands)}", count / len(errands))
            while waiting and len(tasks) < workers.count():
                number, errand = waiting.pop(0)
                task = workers.submit(partial(_carried_out, errand), found)
                tasks[id(task)] = number, task
                task.add_done_callback(finished.put)
            with suppress(queue.Empty):
                number, task = tasks.pop(id(finished.get(timeout=0.1)))
                try:
                    accept(number, workers.outcomes(task))
                except NumericalError as error:  # its process was lost
                    accept(number, _Returned(failure(errands[number].case.title, error), {}))
    finally:
        workers.close(at_work=bool(tasks))


def _files_of(errands: Sequence[_Errand]) -> dict[Lookup, str]:
    paths = {file.path for errand in errands for file in errand.case.files} | given.files_read(
        errands[0].lines
    )
    return {Lookup(str(path), str(None)): str(path) for path in sorted(paths)}


class _Worker(Executor):
    """It writes into a folder of its own, since it may be on another machine."""

    def __init__(self, files: Files, scratch: Path, watcher: Monitor) -> None:
        super().__init__(monitor=watcher)
        self.files, self.scratch, self.depth = files, scratch, 1
        self.origins: dict[str, str] = {}  # the operator's name for each file here

    def source(self, name: str, folder: Path | None) -> Path:
        path = self.files.find(name, folder)
        self.origins[str(path)] = name
        return path

    def destination(self, name: str) -> Path:
        return self.scratch / Path(name).name


def _carried_out(errand: _Errand, bundle: Bundle | None, outer: Monitor | None = None) -> _Returned:
    watcher, diary = Monitor(outer.stop, outer.on_progress) if outer else Monitor(), Diary()
    with (
        tempfile.TemporaryDirectory(prefix="odpac-") as inputs,
        tempfile.TemporaryDirectory(prefix="odpac-") as results,
    ):
        files = Files(errand.working) if bundle is None else SentFiles(bundle, Path(inputs))
        worker = _Worker(files, Path(results), watcher)
        try:
            with watched_by(watcher):
                outcome = done(worker, errand.case, errand.lines, errand.folder, diary)
        except Interrupted:
            raise
        except Exception as error:  # even a bug in one must not lose the others
            outcome = failure(errand.case.title, error) | {"decisions": diary.lines}
        written = {path.name: path.read_bytes() for path in Path(results).iterdir()}
    for here, there in worker.origins.items() if bundle is not None else ():
        written = {name: data.replace(here.encode(), there.encode()) for name, data in written.items()}
    return _Returned(outcome | {"warnings": watcher.warnings}, written)


def failure(name: str, error: Exception) -> dict[str, Any]:
    cause = (
        str(error) if isinstance(error, OdpacError) else f"internal error ({type(error).__name__}: {error})."
    )
    return {"satellite": name, "trusted": False, "doubts": [cause], "refused": isinstance(error, InputError)}


def _stored(returned: _Returned, folder: Path) -> dict[str, Any]:
    try:
        for name, data in returned.written.items():
            outputs.make_folder(folder)
            with replacing(folder / Path(name).name, binary=True) as file:
                file.write(data)
    except InputError as error:
        return failure(returned.outcome["satellite"], error)
    return returned.outcome
