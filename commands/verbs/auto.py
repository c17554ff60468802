"""AUTO."""

from pathlib import Path

from odpac.commands.registry import Call, verb
from odpac.commands.results import Block, Result, Text
from odpac.engine.core.errors import InputError, NumericalError, listed
from odpac.engine.core.monitor import notice

_OPTIONS = ("OUT", "SAT")


@verb(
    "AUTO",
    syntax="AUTO [files] [SAT name] [OUT folder]",
    help="Does the whole job, from what is loaded and from the files, which it sorts by their content. It "
    "chooses the physics, finds an initial orbit, fits, and follows CHECK until nothing more is justified. "
    "What you have entered stands. With OUT it writes orbit.oem, orbit.opm, orbit.tle, report.html and "
    "job.odp, the commands that it kept. It fails if the orbit cannot be trusted, but keeps the fit. Several "
    "satellites need OUT, or SAT to choose one.",
    example="ENT TST ELEMENTS 26560 0.01 55 0 0 0\nPHYSICS STANDARD\n"
    "OBS GPS POS FROM 0 TO 6 h EVERY 10 min\nAUTO",
    topic="Orbit determination",
)
def auto(call: Call) -> Result:
    # These import the executor, which imports every verb.
    from odpac.commands.auto import conduct, fleet, summary
    from odpac.commands.auto.job import Diary

    paths, folder, satellite = _read(call)
    executor, diary, call.logged = call.executor, Diary(), False  # the log has the commands that are kept
    plan = conduct.planned(executor, conduct.Order(paths, folder, satellite), diary)
    if len(plan.cases) > 1:
        if folder is None:
            names = listed([case.title for case in plan.cases], 12)
            raise InputError(
                f"the files are about {names}. Add OUT and a folder to do them all, or SAT and a name."
            )
        outcomes = fleet.done_all(call.work, plan, folder, notice)
        return Result({"satellites": outcomes}, [*map(Text, diary.lines), *summary.table_of(outcomes)])
    outcome = conduct.done(executor, plan.cases[0], plan.lines, folder, diary)
    call.work = executor.work
    blocks: list[Block] = [*map(Text, diary.lines), *summary.blocks_of(outcome)]
    if not outcome["trusted"]:
        call.partial = True
        for block in blocks:
            notice(block.text if isinstance(block, Text) else "")
        raise NumericalError(f"{summary.distrust_of(outcome)} The fit is kept; UNDO takes it back.")
    hint = "SAVE SCRIPT writes the commands that were kept, and EXPORT the orbit."
    return Result(outcome, [*blocks, *[Text(hint, "hint")] * (folder is None)])


def _read(call: Call) -> tuple[list[Path], Path | None, str]:
    words, paths, folder, satellite = call.words, list[Path](), None, ""
    while words:
        if words.accept("OUT"):
            folder = Path(words.file_name("a folder")).expanduser()
        elif words.accept("SAT"):
            satellite = words.take("the satellite's name")
        else:
            paths.append(call.source(words.file_name()))
    return paths, folder, satellite
