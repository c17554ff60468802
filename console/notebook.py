"""`%odpac` and `%%odpac`, for IPython and Jupyter."""

from typing import Any

from IPython.core.magic import no_var_expand
from IPython.display import display

from odpac.commands import InputError, Interpreter, OdpacError, Result
from odpac.commands.echo import shown
from odpac.commands.script import NAME, lines_of
from odpac.console.streams import stopping_on_interrupt
from odpac.engine.core.errors import quoted

_USUAL_NAME = "op"


def add_magics(shell: Any) -> None:
    @no_var_expand  # `$name` is odpac's own
    def odpac(line: str, cell: str | None = None) -> Result | None:
        """`%odpac command` returns its result, and `%%odpac` runs a cell of commands; try `%odpac HELP`.

        Both use the Interpreter `op`. `%%odpac name` uses the one of that name, and makes it if need be.
        """
        if cell is None:
            op = _interpreter(shell.user_ns, _USUAL_NAME)
            with stopping_on_interrupt(op._executor.monitor):
                return op.execute(line or "HELP")
        _run_cell(_interpreter(shell.user_ns, line.strip() or _USUAL_NAME), cell)
        return None

    shell.register_magic_function(odpac, "line_cell")
    if _USUAL_NAME not in shell.user_ns:
        shell.user_ns[_USUAL_NAME] = Interpreter()


def _interpreter(variables: dict[str, Any], name: str) -> Interpreter:
    if not NAME.fullmatch(name):
        raise InputError(
            f"{quoted(name)} cannot name an Interpreter; commands go on the lines below %%odpac."
        )
    if name not in variables:
        variables[name] = Interpreter()
    if not isinstance(variables[name], Interpreter):
        raise InputError(
            f"the variable {name} is not an Interpreter. Delete it, or give another name, as in %%odpac sat."
        )
    return variables[name]


def _run_cell(op: Interpreter, cell: str) -> None:
    """Each reply is shown as it comes, so that a long cell shows progress, and a failure hides nothing."""
    executor, lines = op._executor, list(lines_of(cell))

    def show(result: Result) -> None:
        if blocks := shown(result, executor.work, in_script=len(lines) > 1):
            display(Result(transcript=blocks))

    outer, executor.on_result = executor.on_result, show
    try:
        with stopping_on_interrupt(executor.monitor):
            for number, text in lines:
                try:
                    if executor.execute(text).quit:
                        break
                except OdpacError as error:
                    raise error.at(f"line {number + 1}") from None  # the first is that of %%odpac
    finally:
        executor.on_result = outer
