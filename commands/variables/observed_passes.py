"""PASSES: the passes that were observed. The command PASSES predicts those to come."""

from odpac.commands.quantities import date_of
from odpac.commands.results import Block, Cell, Table, Text, counted
from odpac.commands.sizes import rescaled
from odpac.commands.variables.base import Reference, Value, variable
from odpac.commands.variables.constellation import Records, parted, pooled, total
from odpac.commands.variables.measures import TOPIC
from odpac.commands.words import as_name
from odpac.engine.core.errors import InputError, unknown
from odpac.engine.core.timescales import DAY_S
from odpac.sessions.operations.observations import site_keys
from odpac.sessions.operations.observed_passes import pass_records
from odpac.sessions.workspace.work import Work

_COUNTS = {"count": "obs", "used": "used", "rejected": "rej", "excluded": "excl"}
_MOST_TRACKS = 12  # of navigation satellites; more are summed up


@variable(
    "PASSES",
    help="The observed passes, numbered as EXCLUDE PASS counts them: when each began, its length, its "
    "greatest elevation in degrees, how many observations were used, rejected and excluded, and the mean and "
    "RMS of their residuals. With a site, its passes alone. The tracks of navigation satellites are summed "
    "up, unless ALL is given. The command PASSES predicts passes.",
    example="DO leo-pass\nSHOW PASSES\nSHOW PASSES OTT",
    topic=TOPIC,
    arguments="[site]",
    views=("ALL",),
)
def read_passes(work: Work, reference: Reference) -> Value:
    site = _site(work, reference)
    records = pass_records(work, site)
    if not records:
        none = f"{work.setup.site_name(site)} has no observations" if site else "There are no observations"
        return Value([], blocks=[Text(f"{none}. LOAD OBS reads some; the command PASSES predicts passes.")])
    listed, groups = parted(work, records)
    if site or reference.view or not groups or len(groups[0]) <= _MOST_TRACKS:
        listed, groups = records, []
    blocks: list[Block] = [_table(work, listed, site)] if listed else []
    blocks += [block for tracks in groups for block in _tracks(tracks)]
    whose = f"{as_name(work.setup.site_name(site))} " if site else ""
    hint = f"EXCLUDE {whose}PASS n leaves one out. A gap longer than PASSGAP ends a pass."
    return Value(records, blocks=[*blocks, Text(hint, "hint")])


def _site(work: Work, reference: Reference) -> str:
    if len(reference.arguments) > 1:
        raise InputError("name one site, as in SHOW PASSES OTT, or none for all of them.")
    site = "".join(reference.arguments).upper()
    if site and site not in site_keys(work):
        observing = (channel.participant for channel in work.setup.channels())
        raise unknown("site", site, map(work.setup.site_name, observing))
    return site


def _table(work: Work, records: Records, site: str) -> Table:
    """A row for each type of each pass. Columns with nothing to say are left out, for a narrow screen."""
    parts = rescaled((each for record in records for each in record["residuals"]), ("mean", "rms"), 3)
    dates = [date_of(work.model, record["from"]) for record in records]
    years = {date[:4] for date in dates if date}
    rows: list[dict[str, Cell]] = []
    for record, date in zip(records, dates, strict=True):
        elevation = record["max_elevation"]
        head: dict[str, Cell] = {
            "pass": record["site_pass" if site else "pass"],
            "site": record["site"],
            "from": date[5 * (len(years) == 1) : 16].replace("T", " ") if date else f"{record['from']:.9g}",
            "for": _length(record["to"] - record["from"], work.model.units.time),
            "el": None if elevation is None else round(elevation),
        }
        for _ in record["residuals"]:
            part = parts[len(rows)]
            counts = {heading: part[key] for key, heading in _COUNTS.items()}
            figures = {key: part[key] for key in ("mean", "rms", "unit")}
            rows.append({**head, "type": part["type"], **counts, **figures})
            head = dict.fromkeys(head, "")
    header = _telling(rows, site)
    types = list(dict.fromkeys(part["type"] for part in parts))
    title = f"Passes of {records[0]['site']}" if site else "Passes"
    title += f", {types[0]}" * (len(types) == 1) + (f" ({', '.join(sorted(years))}, UTC)" if years else "")
    return Table(header, [[row[name] for name in header] for row in rows], title)


def _telling(rows: list[dict[str, Cell]], site: str) -> list[str]:
    idle = {name for name in ("used", "rej", "excl") if not any(row[name] for row in rows)}
    idle |= {name for name in ("el", "mean", "rms") if all(row[name] in (None, "") for row in rows)}
    idle |= {"unit"} if "rms" in idle else set()
    idle |= {"site"} if site else set()
    idle |= {"type"} if len({row["type"] for row in rows}) == 1 else set()
    if all(row["obs"] == sum(int(row[name] or 0) for name in ("used", "rej", "excl")) for row in rows):
        idle.add("obs")
    return [name for name in rows[0] if name not in idle]


def _length(span: float, unit: str) -> str:
    if unit != "s":
        return f"{span:.3g} {unit}".rstrip()
    for name, seconds, least in (("d", DAY_S, 3), ("h", 3600, 1.65), ("min", 60, 1.5)):
        if span >= least * seconds:
            return f"{span / seconds:.{0 if name == 'min' else 1}f} {name}"
    return f"{span:.0f} s"


def _tracks(tracks: Records) -> list[Block]:
    """The tracks of a constellation, with the worst of each type."""
    by_type: dict[str, Records] = {}
    for track in tracks:
        for part in track["residuals"]:
            by_type.setdefault(part["type"], []).append(part | {"pass": track["pass"], "site": track["site"]})
    sums = []
    for name, group in by_type.items():
        worst = max(group, key=lambda part: part["rms"] or 0)
        sums.append(
            {"type": name, **{heading: total(group, key) for key, heading in _COUNTS.items()}}
            | {"rms": pooled(group, "rms", "used", 2), "largest": worst["rms"], "unit": worst["unit"]}
            | {"in pass": f"{worst['pass']} ({worst['site']})" if worst["rms"] else None}
        )
    satellites = counted(len({track["site"] for track in tracks}), "navigation satellite")
    rows = [[*each.values()] for each in rescaled(sums, ("rms", "largest"), 3)]
    return [
        Table(list(sums[0]), rows, f"{len(tracks):,} passes of {satellites}"),
        Text(f"SHOW PASSES {tracks[0]['site']} lists one satellite's; SHOW PASSES ALL, every one.", "hint"),
    ]
