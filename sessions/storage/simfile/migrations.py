"""The steps from each released version of the sim-file to the next. Each takes the whole document, arrays
included, and speaks only in the names of its two versions, so it never has to change again."""

import json
import math
from collections.abc import Callable
from importlib.resources import files
from typing import Any

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.sessions.storage.simfile.document import Document, StoredRecord
from odpac.sessions.storage.simfile.values import need, need_within


def migrate(document: Document, version: int) -> None:
    """Bring a document up to a version."""
    for older in range(document.header["version"], version):
        MIGRATIONS[older](document)
        document.header["version"] = older + 1


def _from_version_1(document: Document) -> None:
    """Version 2 has participants and links in place of sites, and leaves nothing to defaults."""
    text = files(__package__).joinpath("defaults-1.json").read_text(encoding="utf-8")
    settings = {name: _as_tuples(value) for name, value in json.loads(text).items()}
    for record in document.records:
        _upgrade_1(record, settings)


def _as_tuples(value: Any) -> Any:
    return tuple(map(_as_tuples, value)) if isinstance(value, list) else value


_ZERO = (0.0, 0.0, 0.0)
_NO_ROWS = np.zeros(0, [("t", "f8"), ("channel", "i4")])
# What a field that was left out meant in version 1. A set names a record that is all defaults.
_DEFAULTS_1: dict[str, dict[str, Any]] = {
    "Burn": {"ric": False, "sigma": _ZERO, "sides": ("SIM", "EST")},
    "Column": {"unit": ""},
    "Ensemble": {"time_unit": "s"},
    "Entry": {"inputs": (), "changes": True, "restores": False},
    "Estimate": {"P": None, "memory": {}, "derived": {}},
    "Fit": {"verb": "FIT", "guess": None, "history_length": 0, "filtered": 0, "pending": 0.0},
    "GravityField": {"tide_system": "tide_free"},
    "History": {"last": None, "earlier": None, "length": 0, "used": 0, "rejected": 0, "end": None},
    "Iteration": {"restarted": False},
    "Log": {"last": None, "earlier": None},
    "Network": {"sites": (), "markers": {}, "eccentricities": {}},
    "Observations": {"channels": (), "rows": _NO_ROWS},
    "Parameter": {"qualifiers": (), "element": 0, "unit": "", "scale": 1.0, "consider": False}
    | dict.fromkeys(("mean", "sigma", "tau"), 0.0),
    "Residuals": {"channels": (), "rows": _NO_ROWS},
    "Segment": {"gains": None},
    "Settings": {"entered": {}},
    "Setup": {"settings": {"Settings"}, "sites": {}, "observations": {"Observations"}, "loaded": {}}
    | dict.fromkeys(("switched_off", "schedule", "parameters", "site_biases", "burns"), ())
    | {"grid_start": 0.0, "diagonal_until": None},
    "Site": {"geodetic": None, "xyz": None, "velocity": _ZERO, "since": 0, "horizon": 0.0},
    "State": {"t": 0.0, "truth": None, "estimate": None, "controller": {}, "observed": False},
    "Study": {"failures": (), "ensemble": None},
    "Trajectory": {"arcs": (0,), "source": ""},
    "Work": {"setup": {"Setup"}, "state": {"State"}, "history": {"History"}, "log": {"Log"}}
    | dict.fromkeys(("early_covariance", "fit", "smoothing", "study"))
    | {"values": {}, "kept": {}},
}
_NEW_IN_2: dict[str, dict[str, Any]] = {
    "Burn": {"duration": 0.0, "centre": "EARTH"},
    "Fit": {"piecewise": None},
    "Parameter": {"walk": 0.0, "every": 0.0, "start": -math.inf, "end": math.inf},
    "Setup": {"earth_orientation": None, "space_weather": None, "exclusions": (), "slips": {}},
    "Smoothing": {"departure": None},
    "Span": {"transmitter": ""},
    "State": {"passes": {}},
    "Work": {"carried": None, "used": None, "comparison": None},
}


def _upgrade_1(record: StoredRecord, settings: dict[str, Any]) -> None:
    fields = record.fields
    for name, default in _DEFAULTS_1.get(record.type, {}).items():
        if name not in fields:
            fields[name] = StoredRecord(min(default), {}) if isinstance(default, set) else default
            if isinstance(default, set):
                _upgrade_1(fields[name], settings)
    fields |= _NEW_IN_2.get(record.type, {})
    if record.type == "Settings":
        fields["defaults"] = settings
    elif record.type == "Work":
        fields["is_dated"] = fields["fit"] is not None
    elif record.type == "Setup":
        fields["participants"] = fields.pop("sites")
    elif record.type == "Observations":
        fields["links"], fields["rows"] = _linked(fields["channels"], fields["rows"])


def _linked(channels: tuple[StoredRecord, ...], rows: Array) -> tuple[tuple[StoredRecord, ...], Array]:
    """The links that a site, a `path` and a `wavelength` stood for, and the rows with a `link` instead."""
    need(rows.ndim == 1 and {"t", "channel"} <= set(rows.dtype.names or ()), "observations are not a table")
    names, sites = rows.dtype.names or (), sorted({channel.fields["site"] for channel in channels})
    way, wavelength = (
        rows[name] if name in names else np.zeros(len(rows), "f4") for name in ("path", "wavelength")
    )
    need_within("a channel", rows["channel"], len(channels) - 1)
    need_within("an observation's path", way, 2)
    site = np.array([sites.index(channel.fields["site"]) for channel in channels], int)[rows["channel"]]
    lengths, length = np.unique(wavelength, return_inverse=True)
    shape = len(sites), 3, len(lengths)
    keys, numbers = np.unique((site * 3 + way.astype(int)) * len(lengths) + length, return_inverse=True)
    links = []
    for s, w, n in zip(*np.unravel_index(keys, shape), strict=True) if len(keys) else ():
        both = (sites[s], "(SATELLITE)", sites[s])
        # By way of its digits, a single-precision 532.1 becomes the double that the provider wrote.
        fields = {"path": (both, both[1:], both[:2])[w], "wavelength": float(str(lengths[n]))}
        links.append(StoredRecord("Link", fields))
    kept = [name for name in names if name not in ("path", "wavelength")]
    new = np.zeros(len(rows), [*((name, rows.dtype[name]) for name in kept), ("link", "i4")])
    new[kept], new["link"] = rows[kept], numbers
    return tuple(links), new


MIGRATIONS: dict[int, Callable[[Document], None]] = {1: _from_version_1}
