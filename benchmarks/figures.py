"""One line of the benchmark's table."""

from typing import NamedTuple


class Figure(NamedTuple):
    what: str
    measured: str
    target: str = ""
    met: bool = True

    def row(self) -> str:
        verdict = f"{self.target}: {'met' if self.met else 'MISSED'}" if self.target else ""
        return f"| {self.what:<48} | {self.measured:<76} | {verdict:<18} |"


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1000 * seconds:.3g} ms"


def timed(what: str, seconds: float, most: float) -> Figure:
    return Figure(what, duration(seconds), duration(most), seconds <= most)
