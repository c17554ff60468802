"""From a file's frame to GCRF."""

import numpy as np

from odpac.engine.arrays import Array
from odpac.engine.earth.frames import from_frame
from odpac.engine.earth.settings import EPOCH, FRAME, PRECESSION
from odpac.sessions.formats.records import Frame
from odpac.sessions.loading.common import Load
from odpac.sessions.work import Work


def frame_for(load: Load, stated: Frame, shown: bool = True) -> Frame:
    """The command's frame, else the file's, else FRAME for what is `shown` in it and GCRF for the rest."""
    if load.options.frame:
        frame, why = Frame(load.options.frame), ", as asked"
    elif stated.name:
        frame, why = stated, ""
    else:
        frame = Frame(load.work.setup.settings[FRAME] if shown else "GCRF")
        why = ", since the file names none; add FRAME and a name for another"
    load.source.notes.assume(f"the frame is {frame.name}{why}")
    return frame


def to_gcrf(work: Work, frame: Frame, t: Array) -> Array:
    """Matrices (m, 6, 6) for states at m times."""
    if frame.frozen is not None:
        return np.broadcast_to(from_frame(frame.name, frame.frozen), (len(t), 6, 6))
    return from_frame(frame.name, work.setup.settings[EPOCH], t, work.setup.settings[PRECESSION])
