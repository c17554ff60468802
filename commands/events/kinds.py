"""Passes, eclipses, apsides and nodes."""

from odpac.commands.events.kind import TIME, EventKind, Shown, clock
from odpac.engine.events.eclipses import eclipses
from odpac.engine.events.orbital import apsides, nodes
from odpac.engine.events.passes import passes

PASSES = EventKind(
    "PASSES",
    "pass",
    "Predicts when sites will see the satellite: rise, culmination and set. Without names it takes every "
    "site that is not switched off. The geometric elevation must be above a site's HORIZON and ABOVE, and "
    "the Moon out of the way. SHOW PASSES lists those that were observed.",
    lambda course, request, work: passes(course, request.masks(work)),
    dict.fromkeys(("rise", "culmination", "set"), TIME)
    | dict.fromkeys(("rise_azimuth", "culmination_azimuth", "set_azimuth"), "deg")
    | {"duration": "s", "max_elevation": "deg", "culmination_range": "km", "sun_elevation": "deg"},
    (
        Shown("site", "site"),
        Shown("rise (UTC)", "rise", unless="rises"),
        Shown("az", "rise_azimuth", ".0f"),
        Shown("highest", "culmination"),
        Shown("el", "max_elevation", ".1f"),
        Shown("set", "set", unless="sets"),
        Shown("az", "set_azimuth", ".0f"),
        Shown("lasts", "duration", clock),
        Shown("lit", "sunlit", ".0%"),
    ),
    has_sites=True,
)
ECLIPSES = EventKind(
    "ECLIPSES",
    "eclipse",
    "Predicts when the satellite is in the shadow of the Earth or the Moon: penumbra and umbra.",
    lambda course, request, work: eclipses(course),
    dict.fromkeys(("entry", "sunset", "umbra_entry", "umbra_exit", "sunrise", "exit"), TIME)
    | {"duration": "s"},
    (
        Shown("by", "body"),
        Shown("entry (UTC)", "entry", unless="enters"),
        Shown("umbra", "umbra_entry"),
        Shown("until", "umbra_exit"),
        Shown("exit", "exit", unless="exits"),
        Shown("lasts", "duration", clock),
    ),
)
APSIDES = EventKind(
    "APSIDES",
    "apsis",
    "Predicts each perigee and apogee: the times at which the distance from CENTRE is least or greatest.",
    lambda course, request, work: apsides(course),
    {"t": TIME, "height": "km", "latitude": "deg", "longitude": "deg"},
    (
        Shown("", "kind"),
        Shown("UTC", "t"),
        Shown("height [km]", "height", ".3f"),
        Shown("latitude", "latitude", ".2f"),
        Shown("longitude", "longitude", ".2f"),
    ),
)
NODES = EventKind(
    "NODES",
    "node",
    "Predicts each crossing of the centre's equator, with its longitude and local time.",
    lambda course, request, work: nodes(course),
    {"t": TIME, "height": "km", "longitude": "deg", "local_time": "h"},
    (
        Shown("", "kind"),
        Shown("UTC", "t"),
        Shown("height [km]", "height", ".3f"),
        Shown("longitude", "longitude", ".3f"),
        Shown("local time", "local_time", lambda hours: clock(3600 * hours)),
    ),
)
KINDS = (PASSES, ECLIPSES, APSIDES, NODES)
