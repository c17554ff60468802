"""The command language. The names below are public, here and in `odpac` itself."""

from odpac.commands.interpreter import Interpreter
from odpac.commands.results import Result
from odpac.engine.core.errors import AssertFailed, InputError, Interrupted, NumericalError, OdpacError

__all__ = [
    "AssertFailed",
    "InputError",
    "Interpreter",
    "Interrupted",
    "NumericalError",
    "OdpacError",
    "Result",
]
