"""The Earth's coasts, from Natural Earth's public-domain data; tools/make_coastlines.py makes the file."""

from functools import cache
from importlib import resources

import numpy as np

from odpac.sessions.charts.chart import GREY, Line


@cache
def coastlines(turns: int = 0) -> Line:
    """Longitude and latitude in degrees. `turns` adds so many copies on each side, for a map that reaches
    past 180 degrees."""
    with resources.files(__package__).joinpath("coastlines.npz").open("rb") as file, np.load(file) as data:
        x, y = np.insert(data["points"] / 100, data["starts"], np.nan, axis=0).T
    shifts = 360.0 * np.arange(-turns, turns + 1)
    return Line((x + shifts[:, None]).ravel(), np.tile(y, len(shifts)), colour=GREY)
