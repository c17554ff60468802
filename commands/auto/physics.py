"""The forces and corrections that the orbit and the precision of the data call for."""

from contextlib import suppress

from odpac.commands.auto.cases import Case
from odpac.commands.auto.contents import FAR_KM
from odpac.commands.auto.job import Job, named
from odpac.commands.auto.loading import origin_of, with_files, with_moon
from odpac.commands.auto.regime import heights_of, is_by_laser, is_low, is_lunar, is_on_board, types_of
from odpac.engine.core.errors import InputError
from odpac.sessions.formats.source import plain_name
from odpac.sessions.operations.physics import physics_for

# From the centre of mass to the effective reflecting surface, in m. Stations differ from these by up to a
# centimetre, or by two for the large spheres. The keys are the ILRS's names of the satellites.
_CENTRE_OF_MASS = {
    "AJISAI": 1.01,
    "ETALON1": 0.576,
    "ETALON2": 0.576,
    "LAGEOS1": 0.245,
    "LAGEOS2": 0.245,
    "LARES": 0.133,
    "LARES2": 0.174,
    "LARETS": 0.056,
    "STARLETTE": 0.075,
    "STELLA": 0.075,
}
_COARSE_TYPES = {"AZ", "EL", "RA", "DEC", "FREQ"}
_COARSE_DEGREE = 20
_TIDES_KM = 10_000.0  # above this, the ocean tides do not show


def with_physics(job: Job, case: Case) -> Job:
    work = job.work
    if heights_of(work)[1] > FAR_KM or is_lunar(work):
        job = job if "EPHEMERIS" in work.setup.loaded else with_moon(job, case)
    if is_lunar(work) and not job.is_given("CENTRE"):
        job = job.then("The satellite goes round the Moon.", "ENT CENTRE MOON")
    job = _with_fields(job, case)
    if is_low(work):
        job = with_files(job, "The space weather", "WEATHER", case.of("WEATHER"))
    if is_by_laser(work) or "PHASE" in types_of(work):
        what = "Laser ranges" if is_by_laser(work) else "Carrier phases"
        job = precise(job, case).kept(job, f"{what} call for forces and corrections to a centimetre.")
        return _with_reflector(job, case) if is_by_laser(work) else job
    job = standard(job).kept(job, "Forces and corrections to a metre.")
    if is_coarse(job) and not job.is_given("GRAVITY"):
        why = "Such data hardly feel the high degrees of the field, which cost the most time."
        job = job.then(why, f"ENT GRAVITY {_COARSE_DEGREE} {_COARSE_DEGREE}")
    return job


def is_coarse(job: Job) -> bool:
    """Angles and one-way Doppler seldom place a low satellite to better than 100 m."""
    return types_of(job.work) <= _COARSE_TYPES and is_low(job.work)


def standard(job: Job) -> Job:
    return _at_level(job, "STANDARD")


def precise(job: Job, case: Case) -> Job:
    """With the files that only this level has a use for."""
    work, commands = job.work, []
    if not is_lunar(work) and heights_of(work)[0] < _TIDES_KM and "TIDES" not in work.setup.loaded:
        commands += [f"LOAD TIDES {named([file.path])}" for file in case.of("TIDES")[-1:]]
    loading = [file.path for file in case.of("SITES") if not file.sites and file.format == "BLQ"]
    if loading and "RANGE" in types_of(work) and not is_on_board(work):
        commands.append(f"LOAD SITES {named(loading)}")
    return _at_level(job.tried(*commands), "PRECISE")


def _at_level(job: Job, level: str) -> Job:
    """PHYSICS itself if that leaves the operator's entries alone, and otherwise its other lines."""
    whole = job.tried(f"PHYSICS {level}")
    for note in whole.result["notes"] * (level == "STANDARD" or is_by_laser(job.work)):
        if "LOAD " in note:
            job.diary.tell(f"A file would help. {note}")
    if not job.overrules(whole.work):
        return whole
    entries = physics_for(job.work, level, None).entries
    return job.tried(*(f"ENT {name} {words}" for name, words in entries if not job.is_given(name)))


def _with_fields(job: Job, case: Case) -> Job:
    """Only reading a field tells whose it is."""
    for file in case.of("GRAVITY"):
        with suppress(InputError):
            trial = job.tried(f"LOAD GRAVITY {named([file.path])}")
            is_earths = trial.work.setup.loaded.get("GRAVITY") is not job.work.setup.loaded.get("GRAVITY")
            if is_earths != is_lunar(job.work) or (not is_earths and heights_of(job.work)[1] > FAR_KM):
                whose = "Earth's" if is_earths else "Moon's"
                job = trial.kept(job, f"The {whose} gravity field: {origin_of([file])}.")
    return job


def _with_reflector(job: Job, case: Case) -> Job:
    loaded = job.work.setup.loaded.get("SATELLITE")
    name = case.name or (loaded.name if loaded else "")
    if job.is_given("COM"):
        return job
    if offset := _CENTRE_OF_MASS.get(plain_name(name)):
        return job.then(
            f"The usual offset of the reflectors of {name} from its centre of mass.", f"ENT COM {offset} m"
        )
    job.diary.tell("The reflector's offset from the centre of mass is not known here; ENT COM gives it.")
    return job
