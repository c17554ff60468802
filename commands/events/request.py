"""The words that say which events are wanted: sites, a span and a least elevation."""

from dataclasses import dataclass, replace

from odpac.commands.quantities import at_date, at_number, read_number, read_positive, when
from odpac.commands.registry import Call
from odpac.commands.variables.channels import site_key
from odpac.engine.core.errors import InputError, listed, nearest, quoted, unknown
from odpac.engine.core.timescales import DAY_S
from odpac.engine.core.units import STANDARD
from odpac.engine.scenario.observations import Channel
from odpac.engine.scenario.participants import Site
from odpac.sessions.workspace.work import Work

_SHORTEST_S = 1.0  # of a span
_OF_DURATIONS = ("FOR", "NEXT", "DURATION", "DAYS")
_FINEST_S = 1e-3  # of EVERY


@dataclass(frozen=True)
class Request:
    epoch: int  # from which its times count
    start: float
    end: float
    sites: tuple[str, ...] = ()  # their keys; none stands for all that are not switched off
    above: float | None = None  # degrees
    every: float = 10.0  # s between the rows of a pointing table

    def limits(self, work: Work) -> str:
        """For a reply, since an EXPORT may have taken them from an earlier command."""
        names = [work.setup.sites[key].name for key in self.sites]
        over = (
            f" for site{'s' * (len(names) > 1)} {listed(names)}"
            if 0 < len(names) < len(work.setup.sites)
            else ""
        )
        return over + ("" if self.above is None else f" above {self.above:g} deg")

    def masks(self, work: Work) -> list[tuple[Site, float]]:
        """The sites, each with the least elevation that counts. ABOVE does not lower a site's own HORIZON."""
        setup = work.setup
        if not setup.sites:
            raise InputError(
                "there is no site yet. SITE name lat lon height defines one, as does LOAD SITES."
            )
        keys = self.sites or [key for key in setup.sites if Channel(key, "") not in setup.switched_off]
        if not keys:
            raise InputError("every site is switched off. Name one, or bring it back with SITE name ON.")
        sites = [setup.sites[key] for key in keys]
        if self.above is None:
            return [(site, site.horizon) for site in sites]
        return [(site, max(self.above, site.horizon or self.above)) for site in sites]


def read_request(call: Call, keywords: tuple[str, ...], earlier: Request | None = None) -> Request:
    """Sites are taken where ABOVE is. With neither sites nor times, those of the `earlier` request hold."""
    words, work = call.words, call.work
    if work.model.epoch is None:
        raise InputError("this command belongs to MODEL EARTH, in which orbits have dates.")
    given, sites = dict[str, float](), list[str]()
    while words:
        is_site = "ABOVE" in keywords and words.peek() in work.setup.sites
        is_time = not is_site and (at_number(words) or at_date(words) or words.peek() == "+")
        if word := words.accept(*keywords) or ("TO" if is_time else None):
            if word in given:
                raise InputError(f"{word} is given twice. A span is written FROM t TO t.")
            given[word] = _read_value(call, word)
        elif not is_site and words.at(*_OF_DURATIONS):
            raise InputError(f"a span ends with TO, not {words.peek()}: TO +1 d reaches a day from now.")
        elif "ABOVE" in keywords:
            sites += _read_sites(call, keywords)
        else:
            words.end(*keywords)
    if earlier and holds(earlier, work) and not (sites or "FROM" in given or "TO" in given):
        request = earlier
    else:
        request = Request(work.model.epoch, *_span(work, given), tuple(dict.fromkeys(sites)))
    return replace(request, above=given.get("ABOVE", request.above), every=given.get("EVERY", request.every))


def holds(request: Request, work: Work) -> bool:
    """Whether an earlier request still means what it did."""
    return request.epoch == work.model.epoch and all(key in work.setup.sites for key in request.sites)


def _read_value(call: Call, word: str) -> float:
    if word == "EVERY":
        if (every := read_positive(call.words, STANDARD, "s", word)) < _FINEST_S:
            raise InputError(f"EVERY must be at least {_FINEST_S:g} s, not {every:g}.")
        return every
    if word != "ABOVE":
        return call.time(word)
    degrees = read_number(call.words, STANDARD, "deg", "the elevation after ABOVE")
    if abs(degrees) >= 90:
        raise InputError(f"ABOVE takes an elevation between -90 and 90 degrees, not {degrees:g}.")
    return degrees


def _read_sites(call: Call, keywords: tuple[str, ...]) -> list[str]:
    name, sites = call.words.take("a site"), call.work.setup.sites
    if name.upper() == "ALL" and "ALL" not in sites:
        return list(sites)
    try:
        key = site_key(call.work, name)
    except InputError:
        if nearest(name, sites) or not (sites or nearest(name, keywords)):
            raise
        raise unknown("site or word", name, [*(site.name for site in sites.values()), *keywords]) from None
    if key not in sites:
        raise InputError(f"{quoted(name)} has no ground coordinates. SITE name lat lon height gives them.")
    return [key]


def _span(work: Work, given: dict[str, float]) -> tuple[float, float]:
    """From now, and for a day, unless the words say otherwise."""
    start = given.get("FROM", work.state.t)
    end = given.get("TO", start + DAY_S)
    if not end >= start + _SHORTEST_S:
        raise InputError(
            f"TO {when(work.model, end)} must lie a second or more after FROM {when(work.model, start)}. "
            "FROM is the present time unless given, and + counts from the present time."
        )
    return start, end
