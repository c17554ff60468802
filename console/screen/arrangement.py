"""Where each panel goes, for a screen of any size."""

from typing import NamedTuple

from textual.geometry import Region, Size

_TWO_COLUMNS = 150  # from this width on, the log and the plots stand side by side
WHOLE_WIDTH = 73  # of a panel that holds a 6 x 6 matrix, or every column of the state
_PLOT_WIDTH = 46  # the least that is worth drawing beside it
_LEAST = Size(40, 12)  # below it there is room for the log alone


class Wishes(NamedTuple):
    """What there is to show, and what the operator has asked to see."""

    rows: int = 0  # of the state; 0 while there is none
    plots: tuple[str, ...] = ()  # those of `plot`, `second` and `schedule` that have something to show
    numbers: str = ""  # `state` or `matrix`, if that panel is wanted whole
    enlarged: str = (
        ""  # `plot`, `log`, or `reply` for a log that leaves the plots their column if they have one
    )
    channels: int = 0  # rows of the schedule


def is_too_small(size: Size) -> bool:
    return size.height < _LEAST.height or size.width < _LEAST.width


def arranged(size: Size, wishes: Wishes) -> dict[str, Region]:
    """The regions of the panels that are shown: log, state, matrix, plot, second and schedule."""
    whole = size.region
    if wishes.enlarged == "log" or is_too_small(size):
        return {"log": whole}
    if wishes.enlarged == "reply":
        beside = size.width >= _TWO_COLUMNS and wishes.plots
        return _side_by_side(whole, wishes._replace(rows=0, numbers="")) if beside else {"log": whole}
    if wishes.enlarged and wishes.plots:
        return dict(zip(("plot", "log"), whole.split_horizontal(-3), strict=True))
    if not (wishes.rows or wishes.plots or wishes.numbers):
        return {"log": whole}
    return _side_by_side(whole, wishes) if size.width >= _TWO_COLUMNS else _stacked(whole, wishes)


def _stacked(whole: Region, wishes: Wishes) -> dict[str, Region]:
    numbers, room = wishes.numbers or "state", min(whole.height * 3 // 5, 26)
    needed = WHOLE_WIDTH if wishes.numbers else 30 if whole.width < 100 else whole.width * 2 // 5
    both_fit = whole.width - needed >= _PLOT_WIDTH
    if not wishes.plots or (wishes.numbers and not both_fit):
        top, log = whole.split_horizontal(min(room, max(wishes.rows, 6) + 3))
        return {numbers: top, "log": log}
    top, log = whole.split_horizontal(room)
    if not (both_fit and (wishes.rows or wishes.numbers)):
        return {"plot": top, "log": log}
    left, plot = top.split_vertical(needed)
    return {numbers: left, "plot": plot, "log": log}


def _side_by_side(whole: Region, wishes: Wishes) -> dict[str, Region]:
    left, right = whole.split_vertical(min(max(whole.width * 11 // 25, 80), 110))
    regions, height = {}, min(max(wishes.rows, 6) + 3, max(whole.height // 4, 9))
    numbers = ("state", "matrix") if whole.height >= 34 else (wishes.numbers or "state",)
    for name in numbers if wishes.rows or wishes.numbers else ():
        regions[name], left = left.split_horizontal(height)
    if whole.height >= 44 and "schedule" in wishes.plots:
        right, regions["schedule"] = right.split_horizontal(-4 - min(max(wishes.channels, 3), 7))
    if whole.height >= 26 and "second" in wishes.plots:
        right, regions["second"] = right.split_horizontal(right.height * 4 // 7)
    return {**regions, "plot": right, "log": left}
