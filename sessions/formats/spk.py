"""JPL planetary kernels (SPK, as in de440s.bsp): the Sun and the Moon, cut to the years that are needed.
Likewise the Moon's orientation (binary PCK, as in moon_pa_de440_200625.bpc).
"""

import io
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from odpac.engine.astro.lunar_axes import Libration
from odpac.engine.astro.solar_system import BodyEphemeris, Chebyshev
from odpac.engine.core.errors import InputError
from odpac.engine.core.timescales import DAY_S

# Each part's centre and target, by NAIF's numbers.
_PARTS = {"sun": (0, 10), "barycentre": (0, 3), "earth": (3, 399), "moon": (3, 301)}
_COMPONENTS = {2: 3, 3: 6}  # by data type; type 3 adds series for the velocity
_ICRF = 1
_LUNAR_FRAMES = range(31000, 31100)  # NAIF's numbers for the Moon's principal axes, by ephemeris
YEAR_S = 365.25 * DAY_S


class _Segment(NamedTuple):
    start: float
    end: float
    target: int
    centre: int
    frame: int
    data_type: int
    first_word: int
    last_word: int


def year_of(seconds: float) -> float:
    """From seconds after J2000."""
    return 2000 + seconds / YEAR_S


def read_spk(data: bytes, name: str, start: float, end: float) -> BodyEphemeris:
    """The records between two times, in seconds of TDB after J2000."""
    if not data.startswith((b"DAF/SPK", b"NAIF/DAF")):
        raise InputError(
            f"{name} is not a JPL kernel (SPK), such as de440s.bsp. For a satellite's ephemeris, use LOAD "
            "TRUTH."
        )
    with _opened(data, name, 6) as file:
        segments = [_Segment(*values) for values in _summaries(file)]
        parts = {part: _cut(file, _best(segments, part, start, end), start, end) for part in _PARTS}
    return BodyEphemeris(name, **parts)


def is_pck(data: bytes) -> bool:
    return data.startswith(b"DAF/PCK")


def read_pck(data: bytes, name: str, start: float, end: float) -> Libration:
    """Likewise."""
    with _opened(data, name, 5) as file:
        segments = [_Segment._make((*each[:3], 0, *each[3:])) for each in _summaries(file)]
        own = [each for each in segments if each.target in _LUNAR_FRAMES]
        if not own:
            raise InputError("has not the Moon's principal axes; moon_pa_de440_200625.bpc, from NAIF, has.")
        return Libration(name, _cut(file, _widest(own, "Moon's axes", start, end), start, end))


@contextmanager
def _opened(data: bytes, name: str, integers: int) -> Iterator[Any]:
    """A file whose summaries have two numbers and so many integers."""
    from jplephem.daf import DAF

    try:
        if data[8:16] not in (struct.pack("<ii", 2, integers), struct.pack(">ii", 2, integers)):
            raise ValueError("its summaries are of another kind")
        yield DAF(io.BytesIO(data))
    except InputError as error:
        raise InputError(f"{name} {error}") from None
    except (ValueError, TypeError, OverflowError, struct.error):
        raise InputError(f"{name} is damaged or cut short; fetch it again.") from None


def _summaries(file: Any) -> list[Any]:
    # Records are chained, and in a damaged file the chain may be a loop.
    if len(list(islice(file.summary_records(), 1001))) > 1000:
        raise ValueError("the summaries have no end")
    return [values for _, values in islice(file.summaries(), 10_000)]


def _best(segments: list[_Segment], part: str, start: float, end: float) -> _Segment:
    own = [each for each in segments if (each.centre, each.target) == _PARTS[part]]
    if not own:
        raise InputError(f"has no segment for the {part}; a planetary kernel such as de440s.bsp has.")
    return _widest(own, part, start, end)


def _widest(own: list[_Segment], part: str, start: float, end: float) -> _Segment:
    """The segment that covers most of the span; of equals, the last, as in SPICE."""
    best = max(reversed(own), key=lambda each: min(each.end, end) - max(each.start, start))
    if best.data_type not in _COMPONENTS or best.frame != _ICRF:
        raise InputError(f"gives the {part} in a form that is not read; types 2 and 3 on ICRF axes are.")
    if not (best.start < end and start < best.end):
        years = f"{year_of(best.start):.0f} to {year_of(best.end):.0f}"
        raise InputError(f"covers the years {years}, far from the present time.")
    return best


def _cut(file: Any, segment: _Segment, start: float, end: float) -> Chebyshev:
    first_word, last_word = segment.first_word, segment.last_word
    origin, interval, size, count = file.read_array(last_word - 3, last_word).tolist()
    if not (interval > 0 and size > 2 and count >= 1 and size * count + 4 == last_word - first_word + 1):
        raise ValueError("the directory does not match the segment")
    first = max(int((max(start, segment.start) - origin) // interval), 0)
    last = min(int((min(end, segment.end) - origin) // interval) + 1, int(count))
    words = file.read_array(first_word + first * int(size), first_word + last * int(size) - 1)
    records = words.reshape(last - first, int(size))[:, 2:]  # each begins with its middle and its half-length
    series = records.reshape(last - first, _COMPONENTS[segment.data_type], -1)
    if not (series.size and np.all(np.abs(series) < 1e12)):
        raise ValueError("the coefficients are not positions")
    return Chebyshev(origin + first * interval, interval, np.array(series[:, :3], dtype=float, order="C"))
