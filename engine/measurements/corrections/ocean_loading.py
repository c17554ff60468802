"""How the weight of the ocean tides moves a site, and which place of a BLQ file is whose."""

from collections.abc import Iterable
from functools import lru_cache

import erfa
import numpy as np

from odpac.engine.astro.constants import EARTH_RADIUS_KM
from odpac.engine.astro.ocean import OceanLoading
from odpac.engine.astro.ocean_tides import loading_factors, loading_patterns
from odpac.engine.astro.settings import correction_setting
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import listed
from odpac.engine.core.monitor import warn
from odpac.engine.measurements.observable import SiteTide
from odpac.engine.scenario.participants import Site
from odpac.engine.scenario.setup import Setup
from odpac.engine.scenario.sites import locate
from odpac.engine.settings import Side, Switch

OCEANLOADING = correction_setting(
    "OCEANLOADING",
    Switch(),
    False,
    "The weight of the ocean tides moves the sites, by the coefficients that LOAD SITES has read from a BLQ "
    "file.",
    "ENT OCEANLOADING ON",
)

NEAR_KM = 10.0  # places within this share their loading


def place_of(setup: Setup, site: Site) -> int | None:
    """The loaded place of the site's name, or else the nearest, if that is near."""
    loading, position = setup.loaded["LOADING"], locate(site, setup.settings)
    distances = _distances(loading, position.latitude, position.longitude)
    if (named := _by_name(loading).get(site.name.upper())) is not None:
        if distances[named] > NEAR_KM:
            warn(
                f"The ocean loading of {site.name} is that of the same name, whose BLQ file puts it "
                f"{distances[named]:,.0f} km from the site. Check that they are the same place."
            )
        return named
    near = np.flatnonzero(distances <= NEAR_KM)[::-1]  # of two as near, the one that was loaded later
    return int(near[np.argmin(distances[near])]) if len(near) else None


def without_loading(setup: Setup, sites: Iterable[Site]) -> list[str]:
    return [site.name for site in sites if place_of(setup, site) is None]


@lru_cache(maxsize=4)
def _by_name(loading: OceanLoading) -> dict[str, int]:
    return {name.upper(): place for place, name in enumerate(loading.names)}


def _distances(loading: OceanLoading, latitude: float, longitude: float) -> Array:
    """In km; NaN for a place that has no position."""
    known, distances = ~np.isnan(loading.places[:, 0]), np.full(len(loading.names), np.nan)
    latitudes, longitudes = np.radians(loading.places[known]).T
    distances[known] = EARTH_RADIUS_KM * erfa.seps(longitudes, latitudes, *np.radians([longitude, latitude]))
    return distances


def _acts(setup: Setup, side: Side) -> bool:
    if not setup.settings.get(OCEANLOADING, side):
        return False
    if "LOADING" not in setup.loaded:
        warn("OCEANLOADING is ON, but moves no site until LOAD SITES has read a BLQ file.")
    return "LOADING" in setup.loaded


def _patterns(setup: Setup, site: Site) -> Array:
    place = place_of(setup, site)
    if place is None:
        observing = {each.participant for each in setup.channels() if setup.is_on(each)} | {site.name.upper()}
        lacking = without_loading(setup, (setup.sites[key] for key in sorted(observing & set(setup.sites))))
        warn(
            f"There is no ocean loading for {listed(lacking, 12)}: no entry of a BLQ file has that name or "
            f"lies within {NEAR_KM:g} km. It can be some cm near a coast; LOAD SITES adds another BLQ file."
        )
    return loading_patterns(setup.loaded["LOADING"], place, locate(site, setup.settings).local_axes())


SiteTide(_acts, loading_factors, _patterns)
