"""JPL planetary kernels (SPK, as in de440s.bsp): the Sun and the Moon, cut to the years that are needed."""

import io
import struct
from itertools import islice
from typing import Any

import numpy as np

from odpac.engine.earth.bodies import BodyEphemeris, Chebyshev
from odpac.engine.errors import InputError

# Each part's centre and target, by NAIF's numbers.
_PARTS = {"sun": (0, 10), "barycentre": (0, 3), "earth": (3, 399), "moon": (3, 301)}
_COMPONENTS = {2: 3, 3: 6}  # by data type; type 3 adds series for the velocity
_ICRF = 1


def read_spk(data: bytes, name: str, start: float, end: float) -> BodyEphemeris:
    """The records between two times, in seconds of TDB after J2000."""
    from jplephem.daf import DAF

    if not data.startswith((b"DAF/SPK", b"NAIF/DAF")):
        raise InputError(
            f"{name} is not a JPL kernel (SPK), such as de440s.bsp. For a satellite's ephemeris, use LOAD "
            "TRUTH."
        )
    try:
        if struct.pack("<ii", 2, 6) != data[8:16] != struct.pack(">ii", 2, 6):
            raise ValueError("its summaries are not those of an SPK")
        file = DAF(io.BytesIO(data))
        summaries = [values for _, values in islice(_summaries(file), 10_000)]
        parts = {part: _cut(file, _best(summaries, part, start, end), start, end) for part in _PARTS}
    except InputError as error:
        raise InputError(f"{name} {error}") from None
    except (ValueError, TypeError, OverflowError, struct.error):
        raise InputError(f"{name} is damaged or cut short; fetch it again.") from None
    return BodyEphemeris(name, **parts)


def _summaries(file: Any) -> Any:
    # Records are chained, and in a damaged file the chain may be a loop.
    if len(list(islice(file.summary_records(), 1001))) > 1000:
        raise ValueError("the summaries have no end")
    return file.summaries()


def _best(summaries: list[tuple[Any, ...]], part: str, start: float, end: float) -> tuple[Any, ...]:
    """The segment that covers most of the span; of equals, the last, as in SPICE."""
    own = [each for each in summaries if (each[3], each[2]) == _PARTS[part]]
    if not own:
        raise InputError(f"has no segment for the {part}; a planetary kernel such as de440s.bsp has.")
    best = max(reversed(own), key=lambda each: min(each[1], end) - max(each[0], start))
    if best[5] not in _COMPONENTS or best[4] != _ICRF:
        raise InputError(f"gives the {part} in a form that is not read; types 2 and 3 on ICRF axes are.")
    if not (best[0] < end and start < best[1]):
        years = " to ".join(f"{2000 + each / 31557600:.0f}" for each in best[:2])
        raise InputError(f"covers the years {years}, far from the present time.")
    return best


def _cut(file: Any, summary: tuple[Any, ...], start: float, end: float) -> Chebyshev:
    first_word, last_word = summary[6:8]
    origin, interval, size, count = file.read_array(last_word - 3, last_word).tolist()
    if not (interval > 0 and size > 2 and count >= 1 and size * count + 4 == last_word - first_word + 1):
        raise ValueError("the directory does not match the segment")
    first = max(int((max(start, summary[0]) - origin) // interval), 0)
    last = min(int((min(end, summary[1]) - origin) // interval) + 1, int(count))
    records = file.read_array(first_word + first * int(size), first_word + last * int(size) - 1)
    series = records.reshape(last - first, int(size))[:, 2:].reshape(
        last - first, _COMPONENTS[summary[5]], -1
    )
    if not (series.size and np.all(np.abs(series) < 1e12)):
        raise ValueError("the coefficients are not positions")
    return Chebyshev(origin + first * interval, interval, np.array(series[:, :3], dtype=float, order="C"))
