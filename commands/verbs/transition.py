"""TRANSITION."""

from itertools import takewhile

from odpac.commands.quantities import date_of, read_count, read_instant, read_number
from odpac.commands.registry import VERBS, Call, verb
from odpac.commands.results import Block, Result, Table, Text
from odpac.commands.words import Words
from odpac.engine.astro.settings import CENTRE
from odpac.engine.core.errors import InputError, unknown
from odpac.engine.core.timescales import DAY_S
from odpac.engine.core.units import STANDARD
from odpac.engine.models.libration.cr3bp.settings import TOPIC
from odpac.engine.models.libration.cr3bp.track import NEAR
from odpac.sessions.operations.transition import Transition, primaries_of, real_world, transition

_OPTIONS = ("PHASE", "REVOLUTIONS", "EPHEMERIS")
_MOST_REVOLUTIONS = 60


@verb(
    "TRANSITION",
    syntax="TRANSITION date [PHASE fraction] [REVOLUTIONS n] [EPHEMERIS file]",
    help="Takes TST, EST and P from MODEL CR3BP to the real ephemeris of MODEL EARTH at a date, and says how "
    "long the path stays near the orbit PERIODIC. PHASE first moves them to that fraction of the period from "
    "the orbit's start. REVOLUTIONS corrects them by multiple shooting, to stay near it for so many. "
    "EPHEMERIS, which comes last, loads a kernel as LOAD EPHEMERIS does.",
    example="ENT MODEL CR3BP\nENT PRIMARIES EARTH MOON\nENT PERIODIC NRHO\n"
    "TRANSITION 2025-01-01 REVOLUTIONS 2",
    topic=TOPIC,
)
def transition_to_ephemeris(call: Call) -> Result:
    old, words = call.work, call.words
    frame = primaries_of(old).frame
    words.accept("AT", "TO")
    if not words or words.at(*_OPTIONS):
        raise InputError("the date is missing. Write it first, as in TRANSITION 2025-01-01 REVOLUTIONS 4.")
    epoch = read_instant(words)
    phase, revolutions = _options(words)
    call.work = real_world(old, epoch)
    blocks = list(VERBS["LOAD EPHEMERIS"].handler(call).blocks) if words.accept("EPHEMERIS") else []
    done = transition(old, call.work, phase, revolutions)
    call.work = done.work
    near = len(list(takewhile(lambda each: each[1] < NEAR * done.size, done.departures)))
    blocks += [
        _entered(done),
        *(_off_orbit(done) if done.phase is None else _judged(done, revolutions, near)),
    ]
    blocks.append(Text(f"ENT FRAME {frame} shows the path on the rotating axes.", "hint"))
    if frame == "EARTH_MOON" and "EPHEMERIS" not in call.work.setup.loaded:
        blocks.append(Text("For real data, end the command with EPHEMERIS DE440.", "hint"))
    data = {
        "phase": done.phase,
        "correction": list(done.correction),
        "distances": [distance for _, distance in done.departures],
        "revolutions": None if done.phase is None else near,
    }
    return Result(data, blocks)


def _options(words: Words) -> tuple[float | None, int]:
    phase, revolutions = None, 0
    while word := words.accept("PHASE", "REVOLUTIONS"):
        if word == "REVOLUTIONS":
            revolutions = read_count(words, "the number of REVOLUTIONS")
        elif not 0 <= (phase := read_number(words, STANDARD, "", "the PHASE")) <= 1:
            raise InputError(f"PHASE is a fraction of the period, from 0 to 1, not {phase:g}.")
    if words and not words.at("EPHEMERIS"):
        raise unknown("option of TRANSITION", words.take(""), _OPTIONS)
    if revolutions > _MOST_REVOLUTIONS:
        raise InputError(f"REVOLUTIONS may be {_MOST_REVOLUTIONS} at most, not {revolutions:g}.")
    return phase, revolutions


def _entered(done: Transition) -> Text:
    work = done.work
    centre = ", CENTRE MOON" if work.setup.settings[CENTRE] == "MOON" else ""
    return Text(
        f"MODEL EARTH begins at {date_of(work.model, 0)} UTC, with SUN ON, MOON ON{centre} and DT 1 h."
    )


def _judged(done: Transition, revolutions: int, near: int) -> list[Block]:
    assert done.phase is not None
    place = f"The state is at the phase {round(done.phase, 4) % 1:g} of the orbit"
    if revolutions:
        position, velocity = done.correction
        place += f". Multiple shooting has moved it by {position:,.0f} km and {1000 * velocity:.2f} m/s"
    rows = [[n, round(t / DAY_S, 2), round(distance)] for n, (t, distance) in enumerate(done.departures, 1)]
    blocks: list[Block] = [Text(f"{place}.")]
    if rows:
        blocks.append(Table(["revolution", "ends (d)", "farthest from the orbit (km)"], rows))
    bound = f"{NEAR * done.size:,.0f} km of the orbit, a tenth of its size"
    if near == len(rows) and not done.failure:
        return [*blocks, Text(f"The path stays within {bound}, for all {near} revolutions.")]
    end = f" In revolution {len(rows) + 1}: {done.failure}" if done.failure else ""
    blocks.append(Text(f"In revolution {near + 1} the path is no longer within {bound}.{end}"))
    if not revolutions:
        again = f"TRANSITION again with REVOLUTIONS {max(near + 2, 4)}"
        return [*blocks, Text(f"To keep it near for longer, UNDO, and {again}.", "hint")]
    if near >= revolutions:
        return blocks
    return [
        *blocks,
        Text("The correction does no better here. Fewer REVOLUTIONS, or another date, may.", "hint"),
    ]


def _off_orbit(done: Transition) -> list[Block]:
    if done.failure:
        return [Text(f"The state is not on the orbit PERIODIC, and its path ends early: {done.failure}")]
    t, distance = done.departures[0]
    return [
        Text(
            f"The state is not on the orbit PERIODIC. In {t / DAY_S:.1f} d its path comes to differ by "
            f"{distance:,.0f} km from that of the three-body problem."
        )
    ]
