"""Fewer points that draw the same picture."""

import numpy as np

from odpac.engine.arrays import Array


def extremes(bins: Array, table: Array, typical: int = 1) -> Array:
    """The rows to keep of a table (rows, columns), where each row falls in a bin and equal bins adjoin.

    Those are the first and last of each bin, those with the least and greatest value of each column within
    it, and one with NaN if there is any, so that a gap stays a gap. Up to `typical` rows evenly spread over
    the bin stay too, so that a cloud of points does not turn hollow.
    """
    if not len(bins):
        return np.zeros(0, int)
    opens = np.concatenate([[True], bins[1:] != bins[:-1]])
    starts, number = np.flatnonzero(opens), np.cumsum(opens) - 1
    stride = -(-np.diff(starts, append=len(bins)) // typical)
    keep = np.roll(opens, -1) | ((np.arange(len(bins)) - starts[number]) % stride[number] == 0)
    for column in table.T:
        least, most = np.fmin.reduceat(column, starts), np.fmax.reduceat(column, starts)
        for wanted in (column == least[number], column == most[number], np.isnan(column)):
            rows = np.flatnonzero(wanted)
            keep[rows[np.diff(number[rows], prepend=-1) != 0]] = True
    return np.flatnonzero(keep)


def one_per_cell(*cells: Array) -> Array:
    """The first row in each cell of a grid, given the whole-numbered coordinates of each row's cell."""
    order = np.lexsort(cells)
    return np.sort(order[np.any([np.diff(each[order], prepend=np.nan) != 0 for each in cells], axis=0)])
