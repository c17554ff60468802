"""The observed passes as the columns of a table."""

from typing import Any

import numpy as np

from odpac.engine.core import timescales
from odpac.engine.core.errors import InputError
from odpac.sessions.exporting.common import Dates
from odpac.sessions.formats.table_output import heading
from odpac.sessions.operations.observed_passes import pass_records
from odpac.sessions.workspace.work import Work


def observed_pass_columns(work: Work) -> dict[str, Any]:
    """A row for each pass of SHOW PASSES, with a mean and an RMS column for each type; NaN where unknown."""
    records, model = pass_records(work), work.model
    if not records:
        raise InputError("there are no observations, and so no observed passes. LOAD OBS reads some.")

    def column(key: str, dtype: type) -> Any:
        return np.array([record[key] for record in records], dtype)

    columns = {
        "pass": column("pass", int),
        "site": column("site", str),
        "site_pass": column("site_pass", int),
    }
    for end in ("from", "to"):
        columns[heading(end, model.units.time)] = t = column(end, float)
        if model.epoch is not None:
            columns[f"{end}_utc"] = Dates(timescales.after(model.epoch, t))
    columns[heading("max_elevation", "deg")] = column("max_elevation", float)
    columns |= {key: column(key, int) for key in ("count", "used", "rejected", "excluded")}
    by_type = [{part["type"]: part for part in record["residuals"]} for record in records]
    for name, kind in model.types.items():
        for key in ("mean", "rms") if any(name in parts for parts in by_type) else ():
            figures = [parts[name][key] if name in parts else None for parts in by_type]
            columns[heading(f"{key}_{name}", kind.unit)] = np.array(figures, float)
    return columns
