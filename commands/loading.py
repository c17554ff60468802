"""What the LOAD commands share: reading their files and options, and their report."""

import re
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Any

from odpac.commands.quantities import read_positive, read_time
from odpac.commands.registry import Call
from odpac.commands.results import Block, Result, Text, counted
from odpac.engine.astro.frames import FRAMES
from odpac.engine.core.errors import listed
from odpac.engine.core.monitor import current, warn
from odpac.sessions.formats.format import FILE_OPTIONS
from odpac.sessions.formats.registry import file_options
from odpac.sessions.formats.source import Notes
from odpac.sessions.formats.time_column import DATE_OPTIONS
from odpac.sessions.loading.common import Load, Options, hints_of, opened
from odpac.sessions.loading.rows import read_rows
from odpac.sessions.loading.several import Named, opened_all

_MOST_REMARKS = 30  # of each kind, on the screen; `--json` has them all
_MOST_ALIKE, _KIND_SHOWS_IN = 3, 24  # warnings; and the characters at their start that tell their kind


def open_file(call: Call, purpose: str, *allowed: str, path: Path | None = None) -> Load:
    """For a LOAD of one file. `allowed` are its options, besides those that the readers have declared."""
    path = path or call.input_file()
    return opened(call.work, path, purpose, read_options(call, _with_declared(purpose, allowed)))


def name_files(call: Call, purpose: str, *allowed: str) -> list[Named]:
    return [] if call.rows else call.input_files(_with_declared(purpose, allowed))


def open_files(call: Call, purpose: str, *allowed: str, files: Sequence[Named] = ()) -> list[Load]:
    """For a LOAD that takes several names, wildcards, a folder or an archive; or else ROWS."""
    if call.rows:
        options = read_options(call, _with_declared(purpose, allowed))
        return [Load(call.work, options, *read_rows(call.rows, purpose, hints_of(call.work, options)))]
    files = files or name_files(call, purpose, *allowed)
    loads, unread = opened_all(
        call.work, files, purpose, read_options(call, _with_declared(purpose, allowed))
    )
    call.forget(unread)
    return loads


def _with_declared(purpose: str, allowed: tuple[str, ...]) -> tuple[str, ...]:
    return allowed + tuple(each.word for each in file_options(purpose))


def read_options(call: Call, allowed: tuple[str, ...]) -> Options:
    words, options, units = call.words, Options(), call.work.model.units
    while word := words.accept(*allowed):
        if option := FILE_OPTIONS.get(word):
            what = f"the {'name' if option.placeholder == 'name' else 'value'} after {word}"
            value = words.choose(word, option.choices) if option.choices else words.take(what)
            options = replace(options, more={**options.more, word: value})
        elif word in DATE_OPTIONS:
            options = replace(options, dates=word)
        elif word in ("ROUNDTRIP", "HALVED"):
            options = replace(options, round_trip=word == "ROUNDTRIP")
        elif word == "NOSIGMA":
            options = replace(options, sigmas=False)
        elif word == "EVERY":
            options = replace(options, every=read_positive(words, units, units.time, "EVERY"))
        elif word in ("FROM", "TO"):
            options = replace(options, times={**options.times, word: words.position})
            call.time(word)
        elif word == "FRAME":
            options = replace(options, frame=words.choose("frame", FRAMES))
        elif word == "SITE":
            options = replace(options, site=words.take("the site's name"))
        else:
            options = replace(options, satellite=words.take("the satellite's name"))
    words.end(*allowed)
    return options


def time_given(call: Call, load: Load, word: str) -> float | None:
    """FROM or TO, read again now that the file may have set the epoch."""
    if word not in load.options.times:
        return None
    words = copy(call.words)
    words.position = load.options.times[word]
    return read_time(words, load.work.model, load.work.state.t, word)


def load_report(
    call: Call, load: Load | Sequence[Load], what: str, data: dict[str, Any], *blocks: Block
) -> Result:
    """Takes the work of the last file for the command's own, and reports on all of them as one."""
    loads = [load] if isinstance(load, Load) else load
    call.work = loads[-1].work
    names, formats = [each.source.name for each in loads], ", ".join(dict.fromkeys(e.format for e in loads))
    faulty = faults_of(loads)
    if len(loads) > 1:
        current().warnings[:] = _without_echoes(current().warnings, names)
    effects = _gathered((each.source.name, each.effects) for each in loads)
    assumed = _gathered((each.source.name, each.source.notes.assumed) for each in loads)
    skipped = _skipped(loads)
    lines = [
        *_few(effects),
        *_few([f"Assumed: {each}." for each in assumed]),
        *_few([f"Skipped: {each}." for each in skipped]),
    ]
    read = names[0] if len(names) == 1 else f"{counted(len(names), 'file')}, {listed(names, 3)}"
    facts = {"assumed": assumed, "skipped": skipped, "faulty": faulty, "effects": effects}
    return Result(
        {"file": names[0], "files": names, "format": formats, **data, **facts},
        [Text(f"Read {read} ({formats}): {what}."), *blocks, *(Text(line, "hint") for line in lines)],
    )


def faults_of(loads: Sequence[Load]) -> list[str]:
    """It warns of each file's faults too."""
    found = []
    for source in (each.source for each in loads):
        if faults := source.notes.faulty():
            count = counted(source.notes.fault_count, "faulty record")
            warn(f"{count} of {source.name} left out; {' '.join(faults)}")
            found += faults if len(loads) == 1 else [f"{source.name}, {each}" for each in faults]
    return found


def _without_echoes(warnings: list[str], names: list[str]) -> list[str]:
    """Hundreds of files must not bury one warning under hundreds of another kind."""
    varying = re.compile("|".join([*map(re.escape, sorted(names, key=len, reverse=True)), r"[\d,.]+"]))
    kinds: dict[str, list[str]] = {}
    for text in warnings:
        kinds.setdefault(varying.sub("", text[:200])[:_KIND_SHOWS_IN], []).append(text)
    kept = []
    for texts in kinds.values():
        kept += texts[:_MOST_ALIKE]
        if more := len(texts[_MOST_ALIKE:]):
            kept[-1] += f" Other files gave {counted(more, 'more warning')} of this kind."
    return kept


def _gathered(remarks: Iterable[tuple[str, list[str]]]) -> list[str]:
    """Each remark once, with the files that it is about unless it is about them all."""
    files, about = list(remarks), dict[str, list[str]]()
    for name, texts in files:
        for text in dict.fromkeys(texts):
            about.setdefault(text, []).append(name)
    return [text if len(own) == len(files) else f"{listed(own, 3)}: {text}" for text, own in about.items()]


def _skipped(loads: Sequence[Load]) -> list[str]:
    if len(loads) == 1:
        return loads[0].source.notes.skipped()
    total = Notes()
    for load in loads:
        for reason, (count, _) in load.source.notes.left_out.items():
            total.skip(reason, count=count)
    return total.skipped()


def _few(lines: list[str]) -> list[str]:
    more = len(lines) - _MOST_REMARKS
    return lines if more < 2 else [*lines[:_MOST_REMARKS], f"There are {more:,} more such remarks."]
