"""The commands that led to a piece of work, as a script that gives the same bits."""

from pathlib import Path

from odpac.commands.rows import row_by_row
from odpac.commands.script import as_word, escaped
from odpac.engine.core.monitor import warn
from odpac.sessions.workspace.log import Entry, Input
from odpac.sessions.workspace.work import Work

_HEADING = "# The commands of an odpac session, without those that were undone."


def script_of(work: Work, folder: Path | None = None) -> str:
    """The script's text. Files within `folder`, where it is to be kept, are named relative to that.

    It warns of each input file that is no longer as it was read.
    """
    entries = work.log.entries()
    faults = {file: file.fault() for file in {file for entry in entries for file in entry.inputs}}
    lines = [_HEADING]
    for entry in _replayable(entries, faults):
        notes = [f"{file.name} {faults[file]} since it was read" for file in entry.inputs if faults[file]]
        for note in notes:
            warn(f"{note}, so the script will not give the same results. SAVE file.sim keeps everything.")
        lines += [*(f"# {' '.join(note.splitlines())}." for note in notes), _line(entry, folder)]
    return "\n".join(lines) + "\n"


def _replayable(entries: list[Entry], faults: dict[Input, str]) -> list[Entry]:
    """A sim-file's own commands stand for it, unless they need files that are gone and it is not."""
    chosen: list[Entry] = []
    for entry in entries:
        if not entry.restores:
            chosen.append(entry)
        elif _is_intact([entry], faults) and not _is_intact(chosen, faults):
            chosen = [entry]
    return chosen


def _is_intact(entries: list[Entry], faults: dict[Input, str]) -> bool:
    return not any(faults[file] for entry in entries for file in entry.inputs)


def _line(entry: Entry, folder: Path | None) -> str:
    command = entry.command
    for file in entry.inputs:
        if folder and Path(file.name).is_relative_to(folder.resolve()):
            near = Path(file.name).relative_to(folder.resolve()).as_posix()
            command = command.replace(as_word(file.name), as_word(near))
    return row_by_row(" ".join(escaped(command).splitlines()))
