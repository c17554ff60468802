"""The central body, the ephemeris table and the frames, as a set-up has them."""

from odpac.engine.astro.bodies import EARTH, Body
from odpac.engine.astro.ephemeris_table import EphemerisTable, ephemeris_table
from odpac.engine.astro.settings import ELLIPSOID, EPOCH, MU, PRECESSION, SUBDAILY, TIDEMODEL, TIDES
from odpac.engine.scenario.setup import Setup
from odpac.engine.settings import Side


def central_body(setup: Setup, side: Side = "EST") -> Body:
    """Until MU is entered, a loaded gravity field gives its own."""
    from_field = "GRAVITY" in setup.loaded and not setup.settings.has(MU, side)
    mu = setup.loaded["GRAVITY"].mu if from_field else setup.settings.get(MU, side)
    radius, eccentricity = setup.settings[ELLIPSOID]
    return EARTH._replace(mu=float(mu), radius=radius, eccentricity=eccentricity)


def solid_tides(setup: Setup, side: Side) -> str | None:
    """The TIDEMODEL, if TIDES is ON."""
    return setup.settings.get(TIDEMODEL, side) if setup.settings.get(TIDES, side) else None


def table_of(setup: Setup, side: Side) -> EphemerisTable:
    """The one that a side's forces and measurements read."""
    precession, subdaily = setup.settings.get(PRECESSION, side), setup.settings.get(SUBDAILY, side)
    return _table(setup, precession, solid_tides(setup, side) == "SIMPLE", subdaily)


def tide_table_of(setup: Setup, side: Side) -> EphemerisTable:
    """The one that the tides are worked out from. The pole tide follows the daily pole alone."""
    return _table(setup, setup.settings.get(PRECESSION, side), False, False)


def frame_table(setup: Setup, precession: bool | None = None) -> EphemerisTable:
    """The one that frames are worked out from, with the estimator's SUBDAILY, and its PRECESSION unless
    another is given."""
    precession = setup.settings[PRECESSION] if precession is None else precession
    return _table(setup, precession, False, setup.settings[SUBDAILY])


def _table(setup: Setup, precession: bool, tides: bool, subdaily: bool) -> EphemerisTable:
    epoch, ephemeris = setup.settings[EPOCH], setup.loaded.get("EPHEMERIS")
    libration = setup.loaded.get("LIBRATION")
    return ephemeris_table(epoch, precession, tides, ephemeris, setup.earth_orientation, subdaily, libration)
