"""Decides what the panels show, from the work, the last command and the keys."""

from collections.abc import Callable
from functools import partial

from textual.geometry import Size

from odpac.commands.readouts import edited_matrix, schedule_rows, state_rows
from odpac.console.screen.arrangement import WHOLE_WIDTH, Wishes, arranged, is_too_small
from odpac.console.screen.background import Background
from odpac.console.screen.board import Board
from odpac.console.screen.light import Light
from odpac.console.screen.painter import Order, Painter
from odpac.console.screen.palette import Palette
from odpac.console.screen.panel import Picture, ScreenPanel
from odpac.console.screen.picker import Picker, Shown, picked_picture
from odpac.console.screen.pictures import (
    MATRICES,
    matrix_picture,
    plot_picture,
    state_picture,
    status_picture,
)
from odpac.console.screen.plots import Plots
from odpac.console.screen.worker import Done, Plotted
from odpac.sessions.charts.chart import Request
from odpac.sessions.workspace.work import Work

_FRAME = (2, 2)  # the columns and lines that a panel's frame takes


class Director:
    """Its methods only note what is wanted; `update` brings that about."""

    def __init__(self, board: Board, status: ScreenPanel, work: Work, wake: Callable[[], object]) -> None:
        self._board, self._status, self._wake = board, status, wake
        self._painter = Painter()
        self._plots = Plots()
        self._seeker = Background("plots")  # looks for the next kind that has something to draw
        self.light = Light()
        self._backgrounds = (self._painter.background, self.light.background, self._seeker)
        self.reading = ""  # `log` or `reply`, as in `Wishes`, while a long reply has more room
        self.picker = Picker(self._residuals)
        self._work = self._before = work
        self._matrix = "P"
        self._numbers = self._enlarged = ""  # as in `Wishes`
        self._edited = False  # the last command edited the matrix, which shows itself for that reason
        self._is_plot_new = False  # it belongs to the reply under way
        self._orders: dict[ScreenPanel, Order] = {}

    @property
    def is_busy(self) -> bool:
        return any(background.busy for background in self._backgrounds)

    def close(self) -> None:
        self.light.give_way()
        for background in self._backgrounds:
            background.close()

    def preview(self, work: Work) -> None:
        """A run is under way."""
        if work is not self._work and self._painter.is_rested:
            # An UNDO can be glimpsed here just before it is reported, and must leave the matrix on show.
            self._edited &= work.state.t == self._work.state.t
            self._before = work
            self._move_to(work)
            self.reading = ""

    def finished(self, done: Done, is_lesson: bool = False) -> None:
        self._move_to(done.work)
        self.reading, self._is_plot_new = "", False
        if done.work is not done.before:
            self._before = done.before
            edited = edited_matrix(done.text)
            is_taken_back = self._edited and done.text.upper().startswith(("UNDO", "REDO"))
            self._matrix = edited or self._matrix
            self._edited = bool(edited) or is_taken_back
            self._plots.follow(done.work)
        is_long = self._board.view.reply_height > arranged(self._board.size, self._wishes())["log"].height
        if is_long and done.text and done.work is done.before:
            self.reading = "log"
        elif is_long and not (is_lesson or self.picker.picked or self._enlarged or _is_script(done.text)):
            self.reading = "reply"  # it is read from its end, where FIT has its verdict

    @property
    def advice(self) -> str:
        """On how to see what the screen has no room for."""
        if self.reading:
            return "PgUp and PgDn scroll; Esc goes back."
        if is_too_small(self._board.size) and self._plots.requests(self._work):
            return "Plots need a larger window."
        log = self._board.regions.get("log")
        overflows = log is not None and self._board.view.last_reply_height > log.height
        return "PgUp and Ctrl+L show the rest of the reply." if overflows and not self._enlarged else ""

    def show_plot(self, plotted: Plotted) -> None:
        self._plots.choose(plotted.request, lasting=plotted.by_name)
        self._is_plot_new = True
        self._uncover_plot()

    def next_plot(self, step: int) -> None:
        if "plot" in self._board.regions:
            self._seeker.submit(partial(self._turn, self._work, step))
        self._uncover_plot()

    def next_numbers(self) -> None:
        """The whole state, unless it is on show already, then P, Q and R, and back to the plot."""
        shown = self._board.regions
        if "matrix" in shown and self._matrix != MATRICES[-1]:
            self._numbers, self._matrix = "matrix", MATRICES[MATRICES.index(self._matrix) + 1]
        elif "matrix" in shown:
            self._numbers, self._matrix = "", MATRICES[0]
        else:
            is_whole = "state" in shown and ("plot" not in shown or shown["state"].width >= WHOLE_WIDTH)
            self._numbers = "matrix" if is_whole or self._numbers else "state"
        self._enlarged = ""
        self._edited, self.reading = False, ""

    def enlarge(self, part: str) -> None:
        self._enlarged = "" if part == self._enlarged else part
        self.reading = ""

    def start_picking(self) -> None:
        """The plot of residuals is put on show if it is not. A second time, it ends the picking."""
        if self.picker.picked:
            self.picker.stop()
            return
        self._uncover_plot()
        if not self._residuals():
            self._plots.choose(Request("RESIDUALS"))
        self.picker.start()

    def restore(self) -> None:
        if self.picker.picked:
            self.picker.stop()
        elif not self.reading:
            self._enlarged = self._numbers = ""
            self._edited = False
        self.reading = ""

    def zoom(self, factor: float) -> None:
        self._plots.zoom(self._work, factor)

    def pan(self, share: float) -> None:
        self._plots.pan(self._work, share)

    def update(self, palette: Palette) -> None:
        work, board = self._work, self._board
        board.place(arranged(board.size, self._wishes()))
        subjects: dict[str, tuple[Callable[..., Picture], tuple[object, ...]]] = {
            "state": (state_picture, (work,)),
            "matrix": (matrix_picture, (self._matrix, work, self._before)),
            "plot": (plot_picture, (Request("ERROR"), work)),  # with nothing to draw, it says what is missing
            **{name: (plot_picture, (each, work)) for name, each in self._plots.requests(work).items()},
        }
        if picked := self.picker.picked:
            subjects[picked.shown.panel] = (picked_picture, (picked,))
        line = Size(board.size.width, 1)
        orders = {self._status: Order(status_picture, (work, self.light.shown(work)), line, palette)}
        for name, (draw, subject) in subjects.items():
            if name in board.regions:
                orders[board.panels[name]] = Order(draw, subject, board.regions[name].size - _FRAME, palette)
        if orders != self._orders:
            self._orders = orders
            self._painter.order(orders)

    def _residuals(self) -> Shown | None:
        regions = arranged(self._board.size, self._wishes())
        for name, request in self._plots.requests(self._work).items():
            if request.kind == "RESIDUALS" and name in regions:
                return Shown(name, self._work, request, regions[name].size - _FRAME)
        return None

    def _move_to(self, work: Work) -> None:
        if work.state.t != self._work.state.t and not self._is_plot_new:
            self._plots.move_on()
            self.picker.stop()
        self._work = work

    def _turn(self, work: Work, step: int) -> None:
        self._plots.turn(work, step)
        self._wake()

    def _uncover_plot(self) -> None:
        self._numbers = ""
        self._edited, self.reading = False, ""
        self._enlarged = "plot" if self._enlarged == "plot" else ""

    def _wishes(self) -> Wishes:
        work = self._work
        return Wishes(
            state_rows(work),
            tuple(self._plots.requests(work)),
            "matrix" if self._edited else self._numbers,
            self.reading or self._enlarged,
            schedule_rows(work),
        )


def _is_script(text: str) -> bool:
    """The panels say more of what a script has done than its transcript does."""
    return text.upper().split()[:1] in ([], ["DO"]) or "\n" in text
