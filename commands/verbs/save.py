"""SAVE, LOAD and SAVE SCRIPT."""

from dataclasses import replace
from pathlib import Path

from odpac.commands.guesses import did_you_mean, meant
from odpac.commands.quantities import when
from odpac.commands.registry import VERBS, Call, second_words, verb
from odpac.commands.results import Result, counted, said
from odpac.commands.script import lines_of
from odpac.commands.studies.settings import with_own_cluster
from odpac.commands.transcript import script_of
from odpac.engine.core.errors import InputError, quoted
from odpac.sessions.formats.atomic import replacing
from odpac.sessions.storage.simfile import container
from odpac.sessions.workspace.work import Work


@verb(
    "SAVE",
    syntax="SAVE file.sim",
    help="Writes everything to a sim-file: settings, states, observations, history and kept runs. It opens "
    "anywhere, without the files that were read.",
    example="DO geo-ideal\nSAVE ideal.sim",
    topic="Session",
)
def save(call: Call) -> Result:
    path = _with_ending(call.destination())
    call.words.end()
    if path.is_file() and not container.is_sim_file(path):
        raise InputError(
            f"{path} exists and is not a sim-file, so it is left alone. Choose a name that ends in .sim; "
            "SAVE SCRIPT and EXPORT write the other kinds of file."
        )
    call.logged = False
    container.save(_with_whole_log(call), path)
    return said(f"Saved {path}: {_contents(call.work)}.", file=str(path), bytes=path.stat().st_size)


@verb(
    "LOAD",
    syntax="LOAD file.sim",
    help="Opens a sim-file in place of the present work. UNDO brings that back.",
    example="ENT DT 10\nSAVE mine.sim\nRESET\nLOAD mine.sim",
    topic="Session",
)
def load(call: Call) -> Result:
    if not call.words:
        raise InputError(f"LOAD needs a sim-file, or one of: {', '.join(second_words('LOAD'))}.")
    first, name = call.words.position, call.words.file_name()
    call.words.end()
    path = call.source(name)
    if not (path.suffix or path.is_file()):
        path = call.source(f"{name}.sim")
    if not (path.is_file() and container.is_sim_file(path)) and (commands := meant("LOAD", name, VERBS)):
        raise InputError(
            f"{quoted(name, 200)} is not a sim-file, and LOAD alone opens no other. {did_you_mean(commands)}"
        )
    call.work = with_own_cluster(container.load(call.has_read(path, first)), call.work)
    call.restores = True
    call.repeatable = False
    return said(f"Opened {path}: {_contents(call.work)}.", file=str(path), t=call.work.state.t)


@verb(
    "SAVE SCRIPT",
    syntax="SAVE SCRIPT file",
    help="Writes the accepted commands as a script that gives the same results. What was undone is left out, "
    "a DO is written line by line, and a run that was stopped ends where it did.",
    example="ENT DT 10\nENT GATE 4\nUNDO\nSAVE SCRIPT mine.odp",
    topic="Session",
)
def save_script(call: Call) -> Result:
    path = call.output_file("SCRIPT")
    call.words.end()
    if container.is_sim_file(path):
        raise InputError(f"{path} is the name of a sim-file; give the script one that ends in .odp.")
    call.logged = False
    text = script_of(_with_whole_log(call), path.parent)
    with replacing(path) as file:
        file.write(text)
    count = sum(1 for _ in lines_of(text))
    return said(f"Wrote {counted(count, 'command')} to {path}.", file=str(path), commands=count)


def _with_ending(path: Path) -> Path:
    return path if path.suffix or not path.name or path.exists() else path.with_name(f"{path.name}.sim")


def _with_whole_log(call: Call) -> Work:
    return replace(call.work, log=call.executor.session.log)


def _contents(work: Work) -> str:
    counts = {
        "recorded time": work.history.length,
        "loaded observation": len(work.setup.observations),
        "kept run": len(work.kept),
    }
    parts = [counted(count, noun) for noun, count in counts.items() if count]
    return ", ".join([f"T = {when(work.model, work.state.t)}", *parts])
