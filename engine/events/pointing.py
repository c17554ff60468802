"""What a site would measure at given times, by the measurement model, with the orbit's uncertainty in it."""

from dataclasses import replace

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.events.course import Columns
from odpac.engine.measurements.observable import OBSERVABLES
from odpac.engine.measurements.settings import CARRIER, TIMEBIAS, TIMESIGMA
from odpac.engine.models.registry import model_of
from odpac.engine.scenario.observations import Channel, observations_of
from odpac.engine.scenario.participants import DOWNLINK, TWO_WAY, Link
from odpac.engine.scenario.setup import Setup
from odpac.engine.settings import Settings, Side, split_key

TYPES = ("AZ", "EL", "RA", "DEC", "RANGE", "RATE")
_ANY_CARRIER_HZ = 1e9


class Pointing:
    """Biases, and errors of the time tags, belong to a site's data and are left out."""

    def __init__(self, setup: Setup, side: Side, carrier: float | None) -> None:
        entered = setup.settings.entered.items()
        kept = {key: value for key, value in entered if split_key(key)[0] not in (TIMEBIAS, TIMESIGMA)}
        bare = replace(setup, settings=Settings(kept), parameters=())
        self._setup, self._side, self._carrier = bare.put(CARRIER, carrier), side, carrier

    def columns(self, site: str, t: Array, states: Array, covariances: Array | None) -> Columns:
        """Each type in the unit that it is shown in, and DOPPLER, the shift of the satellite's own signal:
        in Hz or, if there is no carrier, in parts per million. With covariances, each has a SIGMA. too."""
        found = {kind: self._measured(self._setup, site, kind, t, states, covariances) for kind in TYPES}
        carrier = self._carrier or _ANY_CARRIER_HZ
        f, sigma = self._measured(self._setup.put(CARRIER, carrier), site, "FREQ", t, states, covariances)
        scale = 1.0 if self._carrier else 1e6 / carrier
        found["DOPPLER"] = scale * (f - carrier), scale * sigma
        sigmas = {} if covariances is None else {f"SIGMA.{kind}": each[1] for kind, each in found.items()}
        return (
            {kind: each[0] for kind, each in found.items()} | ({"FREQ": f} if self._carrier else {}) | sigmas
        )

    def _measured(
        self, setup: Setup, site: str, kind: str, t: Array, states: Array, covariances: Array | None
    ) -> tuple[Array, Array]:
        observable = OBSERVABLES[kind]
        link = Link.between(site, DOWNLINK if observable.one_way else TWO_WAY)
        model = model_of(setup).measurement(self._side, observations_of(Channel(site, kind), t, link=link))
        values, H = model.linearise_each(states)
        variances = 0 * values if covariances is None else np.einsum("mi,mij,mj->m", H, covariances, H)
        return values / observable.scale, np.sqrt(np.maximum(variances, 0)) / observable.scale
