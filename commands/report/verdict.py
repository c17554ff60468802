"""The first lines of a report: how well the orbit fits, and how far to trust it."""

import contextlib

from odpac.commands.results import Text
from odpac.commands.sizes import sized
from odpac.commands.variables.listings import residual_statistics, rms_by_type
from odpac.commands.variables.measures import headline
from odpac.engine.batch.calibration import DOUBTFUL
from odpac.engine.batch.fit import POOR_RMS
from odpac.engine.core.errors import InputError, NumericalError
from odpac.sessions.operations.calibrate import needed_factor
from odpac.sessions.workspace.work import Work


def verdict_of(work: Work) -> list[Text]:
    return [*_fit(work), *rms_by_type(work, residual_statistics(work)), *_position(work)]


def _fit(work: Work) -> list[Text]:
    if not (fit := work.standing_fit):
        return []
    rms = fit.iterations[-1].rms
    text = f"The orbit from {fit.verb} fits the observations to {rms:.3g} of their sigmas (RMS)."
    return [Text(text, "plain" if rms < POOR_RMS else "bad")]


def _position(work: Work) -> list[Text]:
    figures, lines = headline(work), []
    if sigma := figures.get("SIGR"):
        lines.append(Text(f"The position has a sigma of {sized(sigma.data, sigma.units, 3)} (SIGR)."))
        with contextlib.suppress(InputError, NumericalError):  # no fit, or too few observations
            factor = needed_factor(work)
            text = f"Leaving out parts of the data calls for sigmas {factor:.1f} times as large (SIGMAFACTOR)"
            if factor < DOUBTFUL:
                lines.append(Text(f"{text}, which is within chance."))
            else:
                likely = sized(factor * sigma.data, sigma.units, 2)
                lines.append(Text(f"{text}: expect about {likely}.", "warning"))
    if error := figures.get("DR"):
        lines.append(Text(f"The estimate is {sized(error.data, error.units, 3)} from the truth (DR)."))
    return lines
