"""The command line. Nothing heavy is imported until a subcommand needs it."""

from pathlib import Path

import click


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="odpac", prog_name="odpac")
def main() -> None:
    """An operator console for satellite orbit determination."""


@main.command()
@click.argument("script")
@click.argument("values", nargs=-1, metavar="[NAME=VALUE]...")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object for each command.")
@click.option("--timing", is_flag=True, help="Add the seconds that each command took.")
@click.option("--quiet", "-q", is_flag=True, help="Print only warnings and errors.")
def run(script: str, values: tuple[str, ...], as_json: bool, timing: bool, quiet: bool) -> None:
    """Replay SCRIPT: a file, a built-in example, or - for standard input.

    Exit status: 0 done; 1 a failed ASSERT or a numerical failure; 2 bad input; 130 interrupted.
    """
    from odpac.console.batch import Output, run_script

    raise SystemExit(run_script(script, values, Output(as_json, timing, quiet)))


@main.command()
@click.option("--copy", "target", type=click.Path(path_type=Path), metavar="DIR", help="Copy them to DIR.")
def examples(target: Path | None) -> None:
    """List or copy the built-in examples."""
    from odpac.engine.errors import InputError
    from odpac.sessions.examples import copy_examples, description, examples

    if target is None:
        width = max(map(len, examples()))
        for name, path in examples().items():
            click.echo(f"{name:{width}}  {description(path)}")
        return
    try:
        click.echo(f"Copied {len(copy_examples(target))} files to {target}.")
    except InputError as error:
        click.echo(error, err=True)
        raise SystemExit(error.status) from None
