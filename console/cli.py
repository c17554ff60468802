"""The command line. Nothing heavy is imported until a subcommand needs it."""

import errno
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from odpac.commands.results import Text
from odpac.commands.script import NAME
from odpac.console.data import data
from odpac.console.failures import described
from odpac.console.launch import starting
from odpac.console.start import Start
from odpac.console.streams import Streams, leave_unwritable, reopen_closed
from odpac.engine.core.errors import InputError, Interrupted, OdpacError, quoted, unknown
from odpac.sessions.examples import copy_examples, description, examples

_OF_STREAMS = (errno.EPIPE, errno.ENOSPC, errno.EIO, errno.EBADF, errno.EFBIG, errno.EAGAIN)
_file = click.argument("file", required=False)
_values = click.argument("values", nargs=-1, metavar="[NAME=VALUE]...")
_resume = click.option("--resume", is_flag=True, help="Restore the work of the last console.")


class _Main(click.Group):
    """Where the arguments name no subcommand, they are for the full-screen console."""

    def main(self, *args: Any, **options: Any) -> Any:
        reopen_closed()
        with _reporting():  # --help and --version are printed before anything is invoked
            return super().main(*args, **options)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        named = args and args[0] in (*self.commands, "-h", "--help", "--version")
        return super().parse_args(ctx, args if named else ["console", *args])

    def invoke(self, ctx: click.Context) -> Any:
        with _reporting():
            return super().invoke(ctx)


@click.group(
    cls=_Main,
    context_settings={"help_option_names": ["-h", "--help"]},
    options_metavar="[FILE] [--resume]",
    subcommand_metavar="| odpac COMMAND ...",
)
@click.version_option(package_name="odpac", prog_name="odpac")
def main() -> None:
    """An operator console for satellite orbit determination.

    With no command, odpac opens its full-screen console; type TUTORIAL there. FILE is a script or a built-in
    example to run first, or a sim-file to open. --resume restores the work of the last console.
    """


@main.command()
@_file
@_values
@_resume
def console(file: str | None, values: tuple[str, ...], resume: bool) -> None:
    """Open the full-screen console (the default).

    FILE is a script or a built-in example to run first, or a sim-file to open.
    """
    _check_file(file, "command, file or example", list(main.commands))
    start = Start(file, _named(values), resume)
    if not (sys.stdin and sys.stdin.isatty() and sys.stdout.isatty()) or os.environ.get("TERM") == "dumb":
        raise InputError(
            "the full-screen console needs a terminal. Without one, use 'odpac run SCRIPT' or 'odpac shell'."
        )
    # Textual reads this as it is imported. A reply waits for two frames, which at its 60 a second is felt.
    os.environ.setdefault("TEXTUAL_FPS", "120")
    with starting():
        from odpac.console.screen.app import run_screen

    run_screen(start)


@main.command()
@_file
@_values
@_resume
def shell(file: str | None, values: tuple[str, ...], resume: bool) -> None:
    """Open the line console, which also reads from a pipe.

    FILE is a script or a built-in example to run first, or a sim-file to open.
    """
    _check_file(file, "file or example", [])
    with starting():
        from odpac.console.shell import run_shell

    run_shell(Start(file, _named(values), resume))


@main.command()
@click.argument("script")
@_values
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object for each command.")
@click.option("--timing", is_flag=True, help="Add the seconds that each command took.")
@click.option("--quiet", "-q", is_flag=True, help="Print only warnings and errors.")
def run(script: str, values: tuple[str, ...], as_json: bool, timing: bool, quiet: bool) -> None:
    """Replay a script.

    SCRIPT is a file, a built-in example, or - for standard input. NAME=VALUE gives $NAME its value.

    Exit status: 0 done; 1 a failed ASSERT or a numerical failure; 2 bad input; 130 interrupted.
    """
    with starting():
        from odpac.console.batch import Output, run_script

    run_script(script, _named(values), Output(as_json, timing, quiet))


@main.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option(
    "--out", "-o", type=click.Path(path_type=Path), default=".", metavar="FOLDER", help="Write there."
)
@click.option("--sat", default="", metavar="NAME", help="Do only this satellite.")
@click.option("--site", "sites", multiple=True, metavar="'NAME LAT LON HEIGHT m'", help="Define a site.")
@click.option(
    "--do", "commands", multiple=True, metavar="COMMAND", help="Enter what you know: 'ENT SRP 0.02'."
)
@click.option("--workers", type=click.IntRange(1), metavar="N", help="Use so many processes, not every core.")
@click.option("--cluster", metavar="ADDRESS", help="Send the satellites to a dask scheduler.")
@click.option("--json", "as_json", is_flag=True, help="Print the outcome as one JSON object.")
def auto(
    files: tuple[str, ...],
    out: Path,
    sat: str,
    sites: tuple[str, ...],
    commands: tuple[str, ...],
    workers: int | None,
    cluster: str | None,
    as_json: bool,
) -> None:
    """Determine an orbit from its files alone.

    Give the observations and whatever else you have, in any order: sites, a first guess, GNSS products,
    models, a script of things you know. Folders, wildcards and packed files will do. It writes orbit.oem,
    orbit.opm, orbit.tle, report.html and job.odp to the working folder, or to FOLDER. Several satellites get
    a folder each.

    Exit status: 0 done; 1 no orbit, or one that cannot be trusted; 2 bad input; 130 interrupted.
    """
    with starting():
        from odpac.console.auto import run_auto

    sharing = [f"ENT {name} {value}" for name, value in (("WORKERS", workers), ("CLUSTER", cluster)) if value]
    run_auto(files, out, sat, [*(f"SITE {site}" for site in sites), *commands], sharing, as_json)


@main.command("examples")
@click.option("--copy", "target", type=click.Path(path_type=Path), metavar="DIR", help="Copy them to DIR.")
def list_examples(target: Path | None) -> None:
    """List or copy the built-in examples."""
    if target is not None:
        click.echo(f"Copied {len(copy_examples(target))} files to {target}.")
        return
    width = max(map(len, examples()))
    for name, path in examples().items():
        click.echo(f"{name:{width}}  {description(path)}")


main.add_command(data)


def _check_file(name: str | None, what: str, commands: list[str]) -> None:
    if name is None or os.path.isfile(name) or name.lower().removesuffix(".odp") in examples():
        return
    if os.path.isdir(name):
        raise InputError(f"{quoted(name)} is a folder; give a script, a sim-file or a built-in example.")
    if "." in name or os.path.dirname(name):
        raise InputError(f"there is no file {quoted(name, 200)}.")
    raise unknown(what, name, [*commands, *examples()])


def _named(pairs: Sequence[str]) -> dict[str, str]:
    values = {}
    for pair in pairs:
        name, equals, value = pair.partition("=")
        if not (equals and NAME.fullmatch(name)):
            raise InputError(f"{quoted(pair)} is not of the form name=value, such as seed=7.")
        values[name] = value
    return values


@contextmanager
def _reporting() -> Iterator[None]:
    """Turn any failure into one message and an exit status."""
    try:
        yield
    except (click.ClickException, click.exceptions.Exit):
        raise
    except (Exception, KeyboardInterrupt) as error:
        if _is_interrupt(error):
            Streams().aside(Text("interrupted."))
            raise SystemExit(Interrupted.status) from None
        assert isinstance(error, Exception)
        if isinstance(error, OSError) and error.errno in _OF_STREAMS and error.filename is None:
            leave_unwritable(error)  # click was printing
        Streams().aside(Text(described(error), "bad"))
        raise SystemExit(error.status if isinstance(error, OdpacError) else 1) from None


def _is_interrupt(error: BaseException | None) -> bool:
    """A library may have made an error of its own of a Ctrl-C."""
    while error and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None
