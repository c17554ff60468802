"""The epoch, and the LOAD commands for a satellite's sites, products and observations."""

from collections.abc import Sequence
from contextlib import suppress

from odpac.commands.auto.cases import Case
from odpac.commands.auto.contents import File, Kind
from odpac.commands.auto.given import with_epoch_lines, with_lines
from odpac.commands.auto.job import Job, named
from odpac.commands.auto.sorting import of_satellite
from odpac.commands.results import counted
from odpac.commands.words import as_name
from odpac.engine.core import timescales
from odpac.engine.core.errors import InputError, listed
from odpac.engine.core.timescales import NANO
from odpac.sessions.loading.common import Options, hints_of, present
from odpac.sessions.workspace.work import Work

# Data are thinned to about so many epochs, but no further than so many seconds apart.
_ON_BOARD, _POSITIONS, _TRACKING = (3000, 30), (1500, 600), (50_000, 30)
_INTERVALS = (1, 2, 5, 10, 30, 60, 120, 300, 600)
_SITE_LINE = "SITE {} latitude longitude height m"


def prepared(job: Job, case: Case) -> Job:
    """All that must come before the observations and the first orbit."""
    job = with_epoch_lines(job)
    if case.data and present(job.work) is None:
        day, rest = timescales.to_mjd(_first_instant(job, case))
        date = timescales.to_iso(timescales.from_mjd(day, rest // NANO), digits=0)
        job = job.then("The epoch is the start of the observations.", f"ENT TO {date}")
    job = with_files(job, "The Earth's orientation", "EOP", case.of("EOP"))
    if any(file.is_far for file in case.data + case.orbits[:1]):
        job = with_moon(job, case)
    observing = {site for file in case.data for site in file.sites}
    observing |= {channel.participant for channel in job.work.setup.channels()}
    sites = [file for file in case.of("SITES") if file.sites]
    needed = [file for file in sites if file.sites & observing or "" in observing or not observing]
    if observing or job.waiting:
        beside = [file for file in needed if file.path.parent in {each.path.parent for each in case.data}]
        job = with_files(job, "The sites", "SITES", beside if beside and "" in observing else needed)
    if any(file.is_on_board for file in case.data) or "RECEIVER" in job.work.setup.loaded:
        job = with_files(job, "The navigation satellites", "GNSS", case.of("GNSS"))
    return with_lines(job)


def _first_instant(job: Job, case: Case) -> int:
    """A file of several satellites was sorted by the first of them. An ephemeris may begin within a second,
    and the epoch is best within it."""
    hints = hints_of(job.work, Options(satellite=case.name))
    own = [of_satellite(job.source(f.path), hints) if len(f.satellites) > 1 else f for f in case.data]
    first = min(file.span[0] for file in own if file and file.span)
    return first + (NANO - 1 if case.data[0].kind > Kind.FIXES else 0)


def with_files(job: Job, what: str, word: str, files: Sequence[File]) -> Job:
    if not files:
        return job
    paths = [file.path for file in files]
    names = [named(paths)] if word in ("SITES", "GNSS") else [named([path]) for path in paths]
    return job.then(f"{what}: {origin_of(files)}.", *(f"LOAD {word} {each}" for each in names))


def origin_of(files: Sequence[File]) -> str:
    formats = ", ".join(dict.fromkeys(file.format for file in files))
    return f"{listed([file.path.name for file in files], 3)} ({formats})"


def with_moon(job: Job, case: Case) -> Job:
    """JPL's Moon, and whatever the files have of its axes."""
    job = with_files(job, "For the Moon", "EPHEMERIS", case.of("EPHEMERIS"))
    if "EPHEMERIS" not in job.work.setup.loaded:
        with suppress(InputError):
            return job.then("The built-in Moon is too rough for this orbit.", "LOAD EPHEMERIS DE440")
        job.diary.tell("The built-in Moon is kilometres off. Add a JPL kernel such as de440s.bsp.")
    return job


def with_observations(job: Job, case: Case) -> Job:
    if case.data:
        before = job
        if any(file.is_against_stars for file in case.data) and not job.is_given("ABERRATION"):
            before = job = job.then("The angles were measured against stars.", "ENT ABERRATION ON")
        _need_a_site(job.work, case)
        every, command = _thinning(case.data), f"LOAD OBS {named(file.path for file in case.data)}"
        command += f" SAT {as_name(case.name)}" * any(len(file.satellites) > 1 for file in case.data)
        job = job.tried(command + f" EVERY {every}" * bool(every))
        thinned = f", thinned to one in {every} s" * bool(every)
        job = job.kept(before, f"To fit: {_described(job.work)} from {origin_of(case.data)}{thinned}.")
    job = with_lines(job)
    _need_places(job.work)
    return job


def _thinning(files: Sequence[File]) -> int:
    """The interval in s, or 0 to take them all."""
    epochs = sum(file.epochs for file in files)
    step = sum(file.span[1] - file.span[0] for file in files if file.span) / NANO / epochs
    most, longest = (
        _ON_BOARD if files[0].is_on_board else _TRACKING if files[0].kind == Kind.TRACKING else _POSITIONS
    )
    every = next(each for each in _INTERVALS if each >= min(step * epochs / most, longest))
    return every if epochs > most and every > 1.5 * step else 0


def _described(work: Work) -> str:
    table = work.setup.observations
    kinds = [kind for kind in work.model.types if any(channel.type == kind for channel in table.channels)]
    if not kinds:
        raise InputError(
            "a receiver's data need the orbits and clocks of the navigation satellites. Add an SP3 file or "
            "RINEX navigation of the same days."
        )
    return f"{counted(len(table), 'observation')} ({', '.join(kinds)})"


def _need_a_site(work: Work, case: Case) -> None:
    nameless = [file.path.name for file in case.data if "" in file.sites]
    if nameless and not work.setup.sites:
        raise InputError(
            f"no file says from where {listed(nameless, 3)} observed the satellite. Add a table of sites "
            f"(name, latitude, longitude, height [m]), or a script (.odp) with {_SITE_LINE.format('name')}."
        )
    if nameless and len(work.setup.sites) > 1:
        raise InputError(
            f"there are several sites, and no column in {listed(nameless, 3)} says which one observed. Add "
            f"that column, or a script (.odp) with LOAD OBS {nameless[0]} SITE name."
        )


def _need_places(work: Work) -> None:
    setup, types = work.setup, work.model.types
    channels = [each for each in setup.channels() if types[each.type].needs_site and setup.is_on(each)]
    ends = {end for link in setup.observations.links if link.is_three_way for end in link.ends}
    if unknown := sorted(({each.participant for each in channels} | ends) - set(setup.participants)):
        raise InputError(
            f"the coordinates of {listed(unknown, 8)} are missing. Add a table of sites (name, latitude, "
            f"longitude, height [m]) or a SINEX file; or a script (.odp) with "
            f"{_SITE_LINE.format(as_name(unknown[0]))}, or with SITE {as_name(unknown[0])} OFF."
        )
    if not setup.channels():
        raise InputError("there are no observations. Name their files after AUTO, or LOAD OBS first.")
