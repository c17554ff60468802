"""EXPORT EPHEMERIS and TRUTH as a Horizons table."""

from dataclasses import replace

import numpy as np

from odpac.engine.core import timescales
from odpac.engine.core.errors import InputError
from odpac.sessions.exporting.arcs import ExportedArcs
from odpac.sessions.exporting.common import Target
from odpac.sessions.exporting.orbits import in_frame, unsegmented_times
from odpac.sessions.formats.atomic import replacing
from odpac.sessions.formats.horizons_output import PLANES, write_horizons
from odpac.sessions.formats.records import FileFrame
from odpac.sessions.workspace.work import Work


def is_horizons(target: Target) -> bool:
    return target.path.suffix.lower() == ".horizons"


def as_horizons(work: Work, target: Target) -> Target:
    """What was asked for, on axes that the format has."""
    if target.frame_in(work) in PLANES:
        return target
    if target.frame:
        raise InputError(
            f"a Horizons table is in {' or '.join(PLANES)}. Write an OEM (.oem) in {target.frame}."
        )
    return replace(target, frame="GCRF", centre=target.centre or target.centre_in(work))


def export_horizons(work: Work, courses: ExportedArcs, target: Target) -> None:
    states = np.vstack(
        [in_frame(work, target, arc._replace(covariances=None)).states for arc in courses.arcs]
    )
    instants = timescales.after(work.model.epoch or 0, unsegmented_times(courses.arcs))
    frame = FileFrame(target.frame_in(work), centre=target.centre_in(work))
    comments = [f"The states are {courses.origin}.", *target.comments]
    with replacing(target.path) as file:
        write_horizons(file, target.identity(work).name, frame, instants, states, comments)
