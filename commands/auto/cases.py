"""Which files are about which satellite."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from odpac.commands.auto.contents import File, Kind
from odpac.engine.core.errors import unknown
from odpac.engine.core.timescales import DAY_S, NANO
from odpac.sessions.formats.source import same_name

_NEAR_NS = 30 * DAY_S * NANO  # an orbit further from the observations is no first guess


@dataclass(frozen=True)
class Case:
    """One satellite's share of the files."""

    name: str = ""  # as its observations have it; they may have none
    data: tuple[File, ...] = ()  # to be fitted
    orbits: tuple[File, ...] = ()  # first guesses and references; one that lacks the name may be another's
    models: tuple[File, ...] = ()

    @property
    def files(self) -> tuple[File, ...]:
        return self.data + self.orbits + self.models

    @property
    def title(self) -> str:
        return self.name or (self.data[0].path.parent.name if self.data else "")

    def of(self, word: str) -> list[File]:
        """The files for a word of LOAD. Those beside the observations come last, and so prevail."""
        near = {file.path.parent for file in self.data}
        return sorted((f for f in self.models if f.word == word), key=lambda file: file.path.parent in near)


def cases_of(files: Sequence[File], wanted: str = "", is_loaded: bool = False) -> list[Case]:
    """`is_loaded` says that the work has observations, so that the files can only add to them."""
    if is_loaded:
        return [_completed(Case(wanted, tuple(f for f in files if f.kind == Kind.TRACKING)), files, [])]
    cases: list[Case] = []
    for kind in (Kind.TRACKING, Kind.FIXES, Kind.EPHEMERIS, Kind.PREDICTION):
        own = [file for file in files if file.kind == kind]
        cases += _grouped([(file, name) for file in own for name in _unclaimed(file, cases)])
    cases = [_completed(case, files, cases) for case in cases]
    return _chosen(cases, wanted) if wanted and cases else cases


def _unclaimed(file: File, cases: Sequence[Case]) -> Sequence[str]:
    """The satellites of a file that have no better data. Formats name a satellite each in its own way, so
    an orbit of the same days is taken for that of the observations until it proves otherwise."""
    if any(_is_near(file, other) for case in cases for other in case.data):
        return ()
    return file.satellites or ("",)


def _is_near(file: File, other: File) -> bool:
    if not (file.span and other.span):
        return True
    return file.span[0] - _NEAR_NS <= other.span[1] and other.span[0] - _NEAR_NS <= file.span[1]


def _grouped(pairs: Sequence[tuple[File, str]]) -> list[Case]:
    """A file that names no satellite joins the only one of its days, or else its like in its folder."""
    cases: list[Case] = []
    for file, name in sorted(pairs, key=lambda pair: not pair[1]):
        if name:
            own = [case for case in cases if same_name(case.name, name)]
        else:
            own = [case for case in cases if any(_is_near(file, other) for other in case.data)]
            if len(own) > 1:
                beside = [c for c in own if any(f.path.parent == file.path.parent for f in c.data)]
                own = beside if len(beside) == 1 else [case for case in beside if not case.name]
        if own:
            cases[cases.index(own[0])] = replace(own[0], data=(*own[0].data, file))
        else:
            cases.append(Case(name, (file,)))
    return cases


def _completed(case: Case, files: Sequence[File], cases: Sequence[Case]) -> Case:
    others = [other.name for other in cases if other.name != case.name]
    fitted = {file for each in (case, *cases) for file in each.data}
    orbits = [file for file in files if Kind.TRACKING < file.kind < Kind.MODEL and file not in fitted]
    own = [file for file in orbits if file.knows(case.name)]
    possible = [
        file
        for file in orbits
        if file not in own
        and (len(file.satellites) > 1 or not any(map(file.knows, others)))
        and (len(cases) < 2 or any(_is_near(file, each) for each in case.data))
    ]
    return replace(case, orbits=(*own, *possible), models=tuple(f for f in files if f.kind == Kind.MODEL))


def _chosen(cases: list[Case], wanted: str) -> list[Case]:
    """Observations that have another name, or none, may still be of a satellite that an orbit file names."""
    if chosen := [case for case in cases if same_name(case.name, wanted)]:
        return chosen
    [only, *others] = cases
    if not others and (not only.name or any(file.knows(wanted) for file in only.orbits)):
        return [replace(only, name=wanted)]
    raise unknown("satellite", wanted, [case.name for case in cases if case.name])
