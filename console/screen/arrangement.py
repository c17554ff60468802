"""Where each panel goes, for a screen of any size."""

from typing import NamedTuple

from textual.geometry import Region, Size

_TWO_COLUMNS = 150  # from this width on, the log and the plots stand side by side
_MATRIX_WIDTH = 73  # of a 6 x 6 matrix with its labels and frame
_LEAST = Size(40, 12)  # below it there is room for the log alone


class Wishes(NamedTuple):
    """What there is to show, and what the operator has asked to see."""

    rows: int = 0  # of the state; 0 while there is none
    plots: bool = False  # whether there is anything to plot
    numbers: str = ""  # `state` or `matrix`, if that panel is wanted whole
    enlarged: str = ""  # `plot` or `log`


def arranged(size: Size, wishes: Wishes) -> dict[str, Region]:
    """The regions of the panels that are shown: log, state, matrix, plot, second and schedule."""
    whole = size.region
    if wishes.enlarged == "log" or size.height < _LEAST.height or size.width < _LEAST.width:
        return {"log": whole}
    if wishes.enlarged:
        return dict(zip(("plot", "log"), whole.split_horizontal(-3), strict=True))
    if not (wishes.rows or wishes.plots or wishes.numbers):
        return {"log": whole}
    return _side_by_side(whole, wishes) if size.width >= _TWO_COLUMNS else _stacked(whole, wishes)


def _stacked(whole: Region, wishes: Wishes) -> dict[str, Region]:
    numbers = wishes.numbers or "state"
    room = min(whole.height * 3 // 5, 26)
    needed = _MATRIX_WIDTH if wishes.numbers else 30 if whole.width < 100 else whole.width * 2 // 5
    if not wishes.plots or whole.width - needed < 46:
        if wishes.plots and not wishes.numbers:
            return dict(zip(("plot", "log"), whole.split_horizontal(room), strict=True))
        top, log = whole.split_horizontal(min(room, max(wishes.rows, 6) + 3))
        return {numbers: top, "log": log}
    top, log = whole.split_horizontal(room)
    left, plot = top.split_vertical(needed)
    return {numbers: left, "plot": plot, "log": log}


def _side_by_side(whole: Region, wishes: Wishes) -> dict[str, Region]:
    left, right = whole.split_vertical(min(max(whole.width * 11 // 25, 80), 110))
    regions, height = {}, min(max(wishes.rows, 6) + 3, max(whole.height // 4, 9))
    for name in ("state", "matrix") if whole.height >= 34 else (wishes.numbers or "state",):
        regions[name], left = left.split_horizontal(height)
    if whole.height >= 44:
        right, regions["schedule"] = right.split_horizontal(-9)
    if whole.height >= 26:
        right, regions["second"] = right.split_horizontal(right.height * 4 // 7)
    return {**regions, "plot": right, "log": left}
