"""Compares the formal and the calibrated sigmas of real fits with their distance from a precise orbit.

It prints the table of docs/orbit-determination.md, and needs ../shared.
"""

import numpy as np
from real_sets import console_with, up_to_fit

from odpac.engine.batch.fitted_orbit import fitted_orbit
from odpac.sessions.workspace.work import Work

# Each is an acceptance script, and the number of the FIT in it.
FITS = {
    "Swarm A, a storm, one DRAG": ("swarm.odp", 1),
    "Swarm A, a quiet day, reduced-dynamic": ("swarm.odp", 2),
    "GRACE-A, code and phase": ("grace-a.odp", 1),
    "GRACE-A, code alone": ("grace-a.odp", 2),
    "LAGEOS-1, laser ranges": ("lageos1.odp", 1),
}


def main() -> None:
    print("| Fit | Formal sigma | SIGMAFACTOR | Calibrated sigma | Distance from the precise orbit |")
    print("|---|---|---|---|---|")
    for title, (name, number) in FITS.items():
        console = console_with(Work(), up_to_fit(name, number))
        fit, shown = console.work.fit, console.execute("SHOW SIGMAFACTOR DRRMS")
        assert fit
        covariances = fitted_orbit(fit, np.linspace(*fit.window, 500))[1]
        sigma = np.sqrt(np.trace(covariances[:, :3, :3], axis1=1, axis2=2).mean())
        formal, calibrated, distance = 1e5 * np.array([sigma, sigma * shown["SIGMAFACTOR"], shown["DRRMS"]])
        cells = f"{formal:.1f} cm", f"{calibrated / formal:.1f}", f"{calibrated:.1f} cm", f"{distance:.1f} cm"
        print(f"| {title} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
