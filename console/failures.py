"""What the operator is told when something fails, odpac itself included."""

import os
import traceback

from odpac.commands.results import Text, counted
from odpac.engine.core.errors import OdpacError


def described(error: Exception) -> str:
    """An expected error speaks for itself. A bug gets one line or, under ODPAC_DEBUG, its traceback."""
    if isinstance(error, OdpacError):
        return error.described()
    if os.environ.get("ODPAC_DEBUG"):
        return "internal error:\n" + "".join(traceback.format_exception(error)).rstrip()
    cause = f"{type(error).__name__}: {error}".partition("\n")[0][:200]
    return f"internal error ({cause}). This is a bug in odpac; set ODPAC_DEBUG=1 for the details."


def dropped(lines: int) -> Text:
    """For commands that were waiting behind one that failed or was stopped."""
    return Text(f"Dropped {counted(lines, 'more line')}.", "warning")
