"""Everything the operator has set up, as plain immutable data."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from odpac.engine.astro.added_tables import loaded_at_start
from odpac.engine.astro.orientation import OrientationTable
from odpac.engine.astro.space_weather import WeatherTable
from odpac.engine.core.arrays import Array, Vector
from odpac.engine.scenario.exclusions import Exclusion, rows_included
from odpac.engine.scenario.observations import Channel, Observations
from odpac.engine.scenario.parameters import Parameter
from odpac.engine.scenario.participants import DOWNLINK, SATELLITE, Link, Participant, Site
from odpac.engine.settings import Setting, Settings, Side


@dataclass(frozen=True)
class Span:
    """Observations to simulate at `start`, `start + every`, ...: `count` times in all."""

    site: str
    types: tuple[str, ...]
    start: float
    every: float
    count: int
    transmitter: str = ""  # another participant, or SATELLITE for one way; if empty, the site itself

    @property
    def link(self) -> Link:
        if self.transmitter == SATELLITE:
            return Link.between(self.site, DOWNLINK)
        return Link((self.transmitter or self.site, SATELLITE, self.site))


def scheduled_links(schedule: Iterable[Span]) -> dict[Channel, Link]:
    """A schedule has one link for each channel."""
    return {Channel(span.site, kind): span.link for span in schedule for kind in span.types}


@dataclass(frozen=True)
class Burn:
    """An impulse, or a constant acceleration for a while. The state *at* its time is the one before it."""

    t: float
    dv: Vector  # km/s, on GCRF axes, or radial, in-track and cross-track ones
    ric: bool = False
    sigma: Vector = (0.0, 0.0, 0.0)  # km/s, on the same axes: what the estimator does not know of it
    sides: tuple[Side, ...] = ("SIM", "EST")
    duration: float = 0.0  # s, from `t` on; 0 for an impulse
    centre: str = "EARTH"  # of its radial, in-track and cross-track axes

    @property
    def times(self) -> tuple[float, ...]:
        """Those of the impulse, or of ignition and cut-off."""
        return (self.t, self.t + self.duration) if self.duration else (self.t,)


@dataclass(frozen=True, eq=False)
class Setup:
    settings: Settings = field(default_factory=Settings)
    participants: Mapping[str, Participant] = field(default_factory=dict)  # by name in upper case
    switched_off: tuple[Channel, ...] = ()  # a type of "" stands for every type of the site
    exclusions: tuple[Exclusion, ...] = ()
    # By participant, the ascending times at which the count of its phase begins anew. Each ends a pass.
    slips: Mapping[str, Array] = field(default_factory=dict)
    schedule: tuple[Span, ...] = ()
    observations: Observations = field(default_factory=Observations)  # the loaded ones
    parameters: tuple[Parameter, ...] = ()
    site_biases: tuple[Parameter, ...] = ()  # BIAS(type) rows, copied for each site that comes to observe
    burns: tuple[Burn, ...] = ()  # BURN(n) is burns[n - 1]
    # What LOAD brought in, by its word (TRUTH, GRAVITY, EPHEMERIS, MODEL): frozen dataclasses of plain data.
    loaded: Mapping[str, Any] = field(default_factory=loaded_at_start)
    grid_start: float = 0.0  # the time at which DT was entered
    diagonal_until: float | None = None  # NDPK x DT
    # Days that stand in for the installed ones: from LOAD EOP and LOAD WEATHER, or kept by a sim-file.
    earth_orientation: OrientationTable | None = None
    space_weather: WeatherTable | None = None

    @cached_property
    def sites(self) -> Mapping[str, Site]:
        return {key: each for key, each in self.participants.items() if isinstance(each, Site)}

    def put(self, setting: Setting, value: Any, side: Side | None = None, *qualifiers: str) -> "Setup":
        return replace(self, settings=self.settings.put(setting, value, side, *qualifiers))

    def put_by_key(self, values: Mapping[str, Any]) -> "Setup":
        """For a model, which lies below the estimators and controllers whose settings it starts with."""
        return replace(self, settings=Settings({**self.settings.entered, **values}))

    def channels(self) -> list[Channel]:
        """Every site and type that is loaded or scheduled."""
        scheduled = {Channel(span.site, kind) for span in self.schedule for kind in span.types}
        return sorted({*scheduled, *self.observations.channels})

    def is_on(self, channel: Channel) -> bool:
        return channel not in self.switched_off and Channel(channel.participant, "") not in self.switched_off

    def rows_on(self, observations: Observations) -> Array:
        """For each row, whether its site and type are switched on, and it is not excluded."""
        on = observations.each([self.is_on(channel) for channel in observations.channels], bool)
        return on & rows_included(self.exclusions, observations) if self.exclusions else on

    def burn_times(self, side: Side) -> list[float]:
        return [t for burn in self.burns if side in burn.sides for t in burn.times]

    def site_name(self, key: str) -> str:
        """A site's name as the operator wrote it."""
        return self.participants[key].name if key in self.participants else key
