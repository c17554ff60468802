"""Frequencies that come with a TLE, but with no word of where they were received."""

from dataclasses import replace

import numpy as np

from odpac.commands.auto.cases import Case
from odpac.commands.auto.contents import Kind
from odpac.commands.auto.first_orbit import Guess
from odpac.commands.auto.job import Job, named
from odpac.commands.auto.regime import types_of
from odpac.commands.auto.weights import figure
from odpac.engine.astro.frames import FRAMES
from odpac.engine.astro.settings import ELLIPSOID
from odpac.engine.core.errors import InputError, NumericalError
from odpac.engine.iod.doppler_positioning import FEWEST_PASSES, FEWEST_POINTS, DopplerPass, receiver_position
from odpac.engine.iod.weaknesses import spreads
from odpac.engine.models.orbit.sgp4_dynamics import TLE, sgp4_states
from odpac.engine.scenario.environment import frame_table
from odpac.engine.scenario.parameters import PASSGAP
from odpac.engine.scenario.passes import observed_passes
from odpac.sessions.workspace.work import Work

_NAME = "Receiver"
_MOST_PASSES, _MOST_POINTS = 12, 40


def with_site_found(job: Job, case: Case) -> Job:
    """The job as it is if it has a site, or if none can be found; loading then says what is missing."""
    tles = tuple(file for file in case.orbits if file.kind == Kind.ELEMENTS and len(file.satellites) == 1)
    if job.work.setup.sites or not (tles and case.data) or any(file.sites != {""} for file in case.data):
        return job
    try:
        loads = f"LOAD OBS {named(file.path for file in case.data)}", f"LOAD STATE {Guess(tles).words}"
        work = job.tried(f"SITE {_NAME} 0 0 0", *loads).work
        passes = _passes(work) if types_of(work) == {"FREQ"} else []
        if len(passes) < FEWEST_PASSES:
            return job
        place = receiver_position(passes, *work.setup.settings[ELLIPSOID])
    except (InputError, NumericalError):
        return job
    why = (
        f"No file gives the site. The Doppler curves and the TLE put it at {place.latitude:.2f} N, "
        f"{place.longitude:.2f} E, to {figure(place.sigma, 'km', 1)}. The orbit shares that error, so give "
        "the true coordinates if you have them."
    )
    job = job.then(why, f"SITE {_NAME} {place.latitude:.4f} {place.longitude:.4f} 0")
    return replace(job, site_sigma=place.sigma)


def doubts_of_site(job: Job, work: Work) -> list[str]:
    """The fit's sigmas know nothing of the site's."""
    if job.site_sigma <= spreads(work.need_covariance())[0]:
        return []
    return [
        f"The site's place is in doubt by {figure(job.site_sigma, 'km', 1)}, which is more than the sigmas."
    ]


def _passes(work: Work) -> list[DopplerPass]:
    """The first ones, thinned."""
    setup, found = work.setup, list[DopplerPass]()
    for first, last, _ in observed_passes(setup.observations, setup.settings[PASSGAP]):
        rows = setup.observations.rows
        rows = rows[(rows["t"] >= first) & (rows["t"] <= last)]
        rows = rows[:: len(rows) // _MOST_POINTS + 1]
        if len(rows) >= FEWEST_POINTS and len(found) < _MOST_PASSES:
            t = np.ascontiguousarray(rows["t"])
            states = FRAMES["ITRF"].from_gcrf(frame_table(setup), t, sgp4_states(setup, setup.loaded[TLE], t))
            found.append(DopplerPass(t, rows["value"], states))
    return found
