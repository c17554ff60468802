"""From a file's frame to GCRF."""

import erfa
import numpy as np

from odpac.engine.astro.constants import EARTH_MU, MOON_MU
from odpac.engine.astro.ephemeris_table import ephemeris_table
from odpac.engine.astro.frames import FRAMES, get_frame
from odpac.engine.astro.ric import ric_axes
from odpac.engine.astro.settings import CENTRE, FRAME
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import quoted
from odpac.engine.core.monitor import warn
from odpac.engine.scenario.centres import centre_of, warn_of_built_in_moon
from odpac.engine.scenario.environment import frame_table
from odpac.sessions.formats.format import FileOption
from odpac.sessions.formats.frame_names import is_earth_fixed, is_orbital, unknown_frame
from odpac.sessions.formats.records import FileFrame
from odpac.sessions.loading.common import Load
from odpac.sessions.workspace.work import Work

for _spelling in ("CENTRE", "CENTER"):
    FileOption(_spelling, ("EARTH", "MOON"), ("STATE", "TRUTH", "OBS"))


def chosen_frame(load: Load, stated: FileFrame, shown: bool = True) -> FileFrame:
    """The command's frame, else the file's, else FRAME for what is `shown` in it and GCRF for the rest."""
    if load.options.frame:
        frame = FileFrame(load.options.frame)
    elif stated.label and not stated.name:
        raise load.source.error(0, unknown_frame(stated))
    else:
        frame = stated if stated.name else FileFrame(load.work.setup.settings[FRAME] if shown else "GCRF")
    return frame._replace(centre=_centre(load, frame.name, stated.centre) if shown else "EARTH")


def _centre(load: Load, axes: str, stated: str) -> str:
    """The command's, else the file's. With neither, a table follows CENTRE, and the rest are the Earth's."""
    given = load.options.more.get("CENTRE") or load.options.more.get("CENTER") or stated
    own = FRAMES[axes].origin.name if axes in FRAMES and FRAMES[axes].is_tied else ""
    if given and own and given != own:  # as when FIXED, which is read as ITRF, means the Moon's own axes
        raise load.source.error(
            0,
            f"its centre is the {given.title()}, but its frame was taken for {axes}, which belongs to the "
            f"{own.title()}. Add FRAME or CENTRE to say what it is; the Moon's maps are in MOON_ME.",
        )
    if given or own:
        return given or own
    return load.work.setup.settings[CENTRE] if load.format == "table" and axes in FRAMES else "EARTH"


def frame_for(load: Load, stated: FileFrame, shown: bool = True) -> FileFrame:
    """The `chosen_frame`, with a word on how it was chosen."""
    frame = chosen_frame(load, stated, shown)
    if frame.label and is_earth_fixed(frame):  # a guess that nothing has borne out
        raise load.source.error(0, unknown_frame(frame))
    if frame.label:
        warn(
            f"{load.source.name} calls its frame {quoted(frame.label)}, which was taken for {frame.name}. "
            "TEME or another frame of date would lie tens of km away; for one of those, UNDO and add FRAME "
            "with its name."
        )
    unnamed = "" if stated.name else ", since the file names none; add FRAME and a name for another"
    load.source.notes.assume(f"the frame is {frame.name}{', as asked' if load.options.frame else unnamed}")
    if frame.centre == "MOON":
        load.source.notes.assume("the centre is the Moon")
        warn_of_built_in_moon(load.work.setup)
    return frame._replace(label="")


def frame_of_part(load: Load, part: FileFrame, of_states: FileFrame) -> FileFrame:
    """That of a covariance or a burn, which is about the centre of the states."""
    own = chosen_frame(load, of_states)
    return part._replace(centre=own.centre) if part.name else own


def origin_of(work: Work, frame: FileFrame, t: Array) -> Array:
    """The states (m, 6) of a chosen frame's centre, to be added after `to_gcrf`."""
    return frame_table(work.setup).state_of(centre_of(work.setup, frame.centre or "EARTH"), t)


def axes_to_gcrf(work: Work, frame: FileFrame, t: float, x: Array) -> Array:
    """The matrix (6, 6) for small changes of the state x, from a frame that may travel with it."""
    if not is_orbital(frame):
        return to_gcrf(work, frame, np.array([t]))[0]
    r, v = np.split(x[:6] - origin_of(work, frame, np.array([t]))[0], 2)
    name, _, rotating = frame.name.partition("_")
    radial, ahead, normal = ric_axes(r, v)
    along = v / np.linalg.norm(v)
    outward = np.cross(along, normal)
    axes = {
        "RIC": (radial, ahead, normal),
        "LVLH": (ahead, -normal, -radial),
        "TNW": (along, -outward, normal),
        "NTW": (outward, along, normal),
        "VNC": (along, normal, outward),
    }[name]
    matrix = np.kron(np.eye(2), np.transpose(axes))
    if rotating:  # velocities are then relative to axes that turn with the position, or with the velocity
        rate = np.cross(r, v) / (r @ r)
        if name not in ("RIC", "LVLH"):
            rate *= (MOON_MU if frame.centre == "MOON" else EARTH_MU) / np.linalg.norm(r) / (v @ v)
        matrix[3:, :3] = np.cross(rate, axes).T
    return matrix


def to_gcrf(work: Work, frame: FileFrame, t: Array) -> Array:
    """Matrices (m, 6, 6) for states at m times."""
    if frame.name == "PEF":
        table = frame_table(work.setup)
        values = table.at(t)[0]
        wobble = np.zeros((len(t), 6, 6))
        wobble[:, :3, :3] = wobble[:, 3:, 3:] = erfa.pom00(values["polar_x"], values["polar_y"], 0.0)
        return get_frame("ITRF").inverse(table, t) @ wobble
    if frame.frozen is not None:
        return np.broadcast_to(get_frame(frame.name).inverse(ephemeris_table(frame.frozen)), (len(t), 6, 6))
    return get_frame(frame.name).inverse(frame_table(work.setup), t)
