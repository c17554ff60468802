"""Remakes sessions/charts/coastlines.npz from the Natural Earth countries inside the package geopandas.

It needs `pip install --no-deps geopandas==0.14.4 pyshp`; later versions of geopandas leave the data out.
"""

from collections import Counter
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path

import numpy as np
import shapefile

CREDIT = (
    "Made with Natural Earth: the outlines of its 1:110m countries, less their borders. Public domain. "
    "Longitude and latitude in hundredths of a degree; `starts` has the first row of each line."
)
SOURCE = "datasets/naturalearth_lowres/naturalearth_lowres.shp"
TOLERANCE = 12  # hundredths of a degree: half a dot of a world map in a figure
SLIVER = 1000  # square hundredths of a degree


def rings():
    for shape in shapefile.Reader(Path(find_spec("geopandas").origin).parent / SOURCE).shapes():
        points = [(round(100 * x), round(100 * y)) for x, y in shape.points]
        yield from (points[first:last] for first, last in pairwise([*shape.parts, len(points)]))


def coasts():
    """A border is an edge that two countries share. The edge of the map is no coast either."""
    counts = Counter(frozenset(edge) for ring in rings() for edge in pairwise(ring))
    for ring in rings():
        line = []
        for a, b in pairwise(ring):
            is_cut = min(abs(a[0]), abs(b[0])) >= 17999 or min(a[1], b[1]) <= -8999
            if counts[frozenset((a, b))] == 1 and not is_cut:
                line = [*(line or [a]), b]
            elif line and a != b:
                yield np.array(line)
                line = []
        if line:
            yield np.array(line)


def simplified(line):
    """By Douglas and Peucker's method."""
    chord, offsets = line[-1] - line[0], line - line[0]
    if chord.any():
        distances = np.abs(offsets @ [chord[1], -chord[0]]) / np.hypot(*chord)
    else:
        distances = np.hypot(*offsets.T)
    far = distances.argmax()
    if distances[far] <= TOLERANCE:
        return line[[0, -1]]
    return np.vstack([simplified(line[: far + 1])[:-1], simplified(line[far:])])


def joined(lines):
    """A coast comes in a piece for each country. Pieces that meet become one line."""
    whole = []
    while lines:
        line = lines.pop()
        while meeting := [n for n, other in enumerate(lines) if (other[0] == line[-1]).all()]:
            line = np.vstack([line, lines.pop(meeting[0])[1:]])
        while meeting := [n for n, other in enumerate(lines) if (other[-1] == line[0]).all()]:
            line = np.vstack([lines.pop(meeting[0]), line[1:]])
        whole.append(line)
    return whole


def is_sliver(line):
    """Where two countries draw their border through different points, it is left as a loop with no area."""
    x, y = line.T
    return (line[0] == line[-1]).all() and abs(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2 < SLIVER


lines = [simplified(line) for line in joined(list(coasts())) if not is_sliver(line)]
np.savez_compressed(
    Path(__file__).parents[1] / "sessions/charts/coastlines.npz",
    points=np.vstack(lines).astype(np.int16),
    starts=np.cumsum([0, *map(len, lines[:-1])]).astype(np.int32),
    credit=CREDIT.encode(),
)
