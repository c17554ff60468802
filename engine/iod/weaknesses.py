"""What an operator should know before trusting an initial orbit."""

import numpy as np

from odpac.engine.batch.fit import POOR_RMS
from odpac.engine.core.arrays import Array
from odpac.engine.interfaces.model import state_scales
from odpac.engine.iod.choice import InitialOrbit, outline_of, perigee_height
from odpac.engine.iod.linking import LINKED
from odpac.engine.scenario.state import Estimate

WEAK = 0.01  # a formal sigma beyond this share of the position or the velocity
_MOST_NAMED = 5


def spreads(P: Array) -> Array:
    """SIGR three times and SIGV three times."""
    return np.repeat(np.sqrt(np.diag(P)[:6].reshape(2, 3).sum(axis=1)), 3)


def _several(orbit: InitialOrbit) -> str:
    own, *others = (
        f"a {a:.6g} km, e {e:.4f}, i {np.degrees(i):.2f} deg"
        for a, e, i in (outline_of(orbit.result), *orbit.rivals[:_MOST_NAMED])
    )
    more = f"; and {len(orbit.rivals) - _MOST_NAMED} more" if len(orbit.rivals) > _MOST_NAMED else ""
    return (
        f"The data leave several orbits. IOD took {own}, favouring the more circular. These fit about as "
        f"well: {'; '.join(others)}{more}. Another track would decide."
    )


def weaknesses_of(orbit: InitialOrbit, now: Estimate, t: float, offered: int) -> list[str]:
    assert now.P is not None
    arc, weaknesses = orbit.result.linear.point.arc, []
    shares, times = spreads(now.P) / state_scales(arc.model, now.x, t), arc.observations.rows["t"]
    if shares.max() > WEAK:
        weaknesses.append(
            f"The geometry is weak: the position is uncertain by at least {100 * shares[0]:.2g} % and the "
            f"velocity by {100 * shares[3]:.2g} %. A longer arc, a second site or ranges would help."
        )
    if orbit.rivals:
        weaknesses.append(_several(orbit))
    if orbit.lifted:
        weaknesses.append(
            "The closest fit has its perigee underground. This orbit fits as well and clears the ground, but "
            "the data hardly determine its size and shape, and FIT NOPRIOR may go back to the other."
        )
    elif (height := perigee_height(orbit.result)) <= 0:
        weaknesses.append(
            f"The perigee is {-height:,.0f} km underground, and no orbit that clears the ground was found to "
            "fit. Unless the object is falling, check the times, the sites, SIGMA and TIMESIGMA."
        )
    if orbit.method == LINKED and orbit.result.rms > POOR_RMS:
        weaknesses.append(
            f"The tracks link under J2's secular rates, but the entered forces leave {orbit.result.rms:.3g} "
            "times SIGMA, so they cannot follow the orbit, or SIGMA is too small. Try PHYSICS STANDARD, and "
            "SOLVE DRAG for a low orbit."
        )
    if len(times) <= 6:
        weaknesses.append("Any six values fit some orbit, so small residuals prove nothing here.")
    if orbit.strays:
        starts = ", ".join(f"{t:.12g}" for t in orbit.strays[:_MOST_NAMED])
        weaknesses.append(
            f"The orbit holds only for {len(times):,} of {offered:,} observations. It links no track that "
            f"begins at {starts}{' and others' * (len(orbit.strays) > _MOST_NAMED)}: such a track may be of "
            "another object, or follow a burn. EXCLUDE it before a FIT."
        )
    elif len(times) < offered:
        weaknesses.append(
            f"The orbit holds only from {times[0]:.12g} to {times[-1]:.12g}, for {len(times):,} of "
            f"{offered:,} observations. The rest may be of another object, or follow a burn or a long gap."
        )
    return weaknesses
