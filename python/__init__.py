"""Satellite orbit determination. The names in `__all__` are the whole public interface.

import odpac

op = odpac.Interpreter()
print(op.execute("DO cts-real"))
op["RMS(RANGE)"]
op.table("RESIDUALS")

In Jupyter, `%load_ext odpac` adds `%odpac` and `%%odpac`.
"""

# The `odpac` program passes through here before it has Ctrl-C in hand, so nothing is imported yet.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from odpac.commands import (
        AssertFailed,
        InputError,
        Interpreter,
        Interrupted,
        NumericalError,
        OdpacError,
        Result,
    )

__version__ = "1.1.0"
__all__ = [
    "AssertFailed",
    "InputError",
    "Interpreter",
    "Interrupted",
    "NumericalError",
    "OdpacError",
    "Result",
    "__version__",
]


def __getattr__(name: str) -> "Any":
    if name not in __all__:
        hint = "" if name.startswith("_") else "; begin with op = odpac.Interpreter(), and op.execute('HELP')"
        raise AttributeError(f"module 'odpac' has no attribute {name!r}{hint}")
    import odpac.commands

    return getattr(odpac.commands, name)


def __dir__() -> list[str]:
    return __all__


def load_ipython_extension(shell: "Any") -> None:
    """IPython calls this for `%load_ext odpac`."""
    from odpac.console.notebook import add_magics

    add_magics(shell)
