"""The first lines of a report: how well the orbit fits, and how far to trust it."""

import contextlib

from odpac.commands.results import Text
from odpac.commands.sizes import sized
from odpac.commands.variables import read_reference, value_of
from odpac.commands.variables.measures import headline
from odpac.commands.words import Words
from odpac.engine.batch.calibration import DOUBTFUL
from odpac.engine.batch.fit import POOR_RMS
from odpac.engine.core.errors import InputError, NumericalError
from odpac.sessions.operations.calibrate import needed_factor
from odpac.sessions.workspace.work import Work


def verdict_of(work: Work) -> list[Text]:
    return [*_fit(work), *_residuals(work), *_position(work)]


def _fit(work: Work) -> list[Text]:
    if not (fit := work.standing_fit):
        return []
    rms = fit.iterations[-1].rms
    text = f"The orbit from {fit.verb} fits the observations to {rms:.3g} of their sigmas (RMS)."
    return [Text(text, "plain" if rms < POOR_RMS else "bad")]


def _residuals(work: Work) -> list[Text]:
    met = {channel.type for part in work.residual_parts() for channel in part.channels}
    figures = []
    for name in (name for name in work.model.types if name in met):
        with contextlib.suppress(InputError):  # none of that type was used
            rms = value_of(work, read_reference(Words(f"RMS({name})")))
            figures.append(f"{name} {sized(rms.data, rms.units, 3)}")
    return [Text(f"RMS of the residuals: {', '.join(figures)}.")] if figures else []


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
