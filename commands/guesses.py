"""First guesses, and the commands that they stand for. A guess is never carried out: the error and HELP name
the right command, and the language stays small."""

from collections.abc import Collection, Iterable
from pathlib import PurePath

from odpac.engine.core.errors import InputError, quoted, unknown

# Words of other programs and of the field. A file's ending counts as a word, and `_` joins two words.
GUESSES = {
    "APSIDES": "APSIS APSES APOAPSIS PERIAPSIS PERILUNE APOLUNE APOGEES PERIGEES",
    "BURN": "MANEUVER MANOEUVRE MANEUVERS MANOEUVRES IMPULSE IMPULSIVEBURN FINITEBURN THRUST",
    "CHECK": "DIAGNOSE VALIDATE VERIFY QUALITY",
    "COMPARE": "DIFF DIFFERENCE OVERLAP",
    "DO": "SCRIPT EXEC EXECUTE CALL DEMO EXAMPLE ODP RUN_ODP RUN_SCRIPT",
    "DROP": "TRIM PRUNE PURGE",
    "ECLIPSES": "ECLIPSE SHADOWS UMBRA PENUMBRA LIGHTING SUNLIT SUNLIGHT ILLUMINATION ECLIPSELOCATOR "
    "PREDICT_ECLIPSES",
    "ENT": "SET ENTER ASSIGN CONFIGURE",
    "ENT CENTRE": "ORIGIN CENTRALBODY BODY",
    "ENT DRAG": "CD MASS AREA BALLISTIC",
    "ENT DT": "STEPSIZE TIMESTEP INTERVAL",
    "ENT EPOCH": "DATE TIME UTC START",
    "ENT EST": "STATE POSITION VELOCITY CARTESIAN SATELLITE SPACECRAFT SAT",
    "ENT EST ELEMENTS": "KEPLER KEPLERIAN COE SMA ECC INC RAAN AOP INCLINATION ECCENTRICITY "
    "ELEMENTS ORBIT ALTITUDE",
    "ENT FILTER": "KALMAN EKF UKF ESTIMATOR",
    "ENT GRAVITY": "J2 GEOPOTENTIAL HARMONICS DEGREE",
    "ENT INTEGRATOR": "PROPAGATOR TOLERANCE",
    "ENT P": "COV COVARIANCE UNCERTAINTY",
    "ENT SRP": "CR MASS AREA",
    "ENT TST": "TRUTH",
    "EXCLUDE": "REJECT IGNORE OUTLIER OUTLIERS EDIT DELETE REMOVE",
    "EXPORT": "WRITE OUTPUT DUMP",
    "EXPORT DISTANCE": "COMPARE COMPARISON DIFF DIFFERENCE OVERLAP",
    "EXPORT ECLIPSES": "ECLIPSE",
    "EXPORT EPHEMERIS": "OEM SP3 HORIZONS EPHEM TRAJECTORY ORBIT",
    "EXPORT OBS": "TDM RINEX RNX OBSERVATIONS MEASUREMENTS DATA",
    "EXPORT PASSES": "PASS ACCESS CONTACTS",
    "EXPORT POINTING": "POINT TRACK TRACKING AER AZEL ALTAZ LOOK LOOKANGLES DOPPLER RADEC PREDICTS",
    "EXPORT REPORT": "REPORT HTML PDF",
    "EXPORT SITES": "STATIONS SITE",
    "EXPORT STATE": "TLE OMM OPM ELEMENTS",
    "FIT": "ESTIMATE OD BATCH LSQ WLS LEASTSQUARES DETERMINE RUNESTIMATOR RUN_OD RUN_FIT RUN_BATCH",
    "HELP": "? MAN INFO COMMANDS",
    "IOD": "GAUSS GOODING LAPLACE GIBBS LAMBERT",
    "LOAD": "READ IMPORT OPEN",
    "LOAD EOP": "FINALS IERS",
    "LOAD EPHEMERIS": "BSP SPK SPICE KERNEL PCK BPC DE440",
    "LOAD GRAVITY": "GFC COF SHADR TAB MOONGRAVITY",
    "LOAD OBS": "TDM CRD NPT RINEX RNX GMD CSV OBSERVATIONS MEASUREMENTS DATA TRACKING",
    "LOAD SITES": "STATIONS STATION SITE SINEX SNX CSV",
    "LOAD STATE": "HORIZONS TLE TLES 3LE OMM OPM OEM SP3 CPF SGP4 SATELLITE SAT ORBIT ELEMENTS CSV",
    "LOAD TRUTH": "OEM SP3 CPF REFERENCE",
    "LOAD WEATHER": "SPACEWEATHER",
    "MONTE": "MONTECARLO",
    "NODES": "NODE EQUATOR CROSSINGS",
    "OBS": "SIMULATE MEASURE OBSERVE RUNSIMULATOR",
    "PASSES": "PASS ACCESS ACCESSES CONTACT CONTACTS CONTACTLOCATOR AOS LOS TCA RISE VISIBILITY VISIBLE "
    "OVERPASS EVENTS FIND_EVENTS TRACK PREDICT_PASSES PREDICT_PASS",
    "PHYSICS": "FORCE FORCES FORCEMODEL PERTURBATIONS HPOP",
    "PLOT": "GRAPH CHART DRAW",
    "PLOT TRACK": "GROUNDTRACK MAP TRACK",
    "PROPAGATE": "MOVE ADVANCE PROP COAST",
    "QUIT": "EXIT BYE",
    "RESET": "CLEAR RESTART",
    "RUN": "GO KALMAN EKF UKF RUN_FILTER RUN_KALMAN RUN_EKF",
    "SHOW": "PRINT DISPLAY GET LIST VIEW STATUS",
    "SHOW ELEMENTS": "KEPLER KEPLERIAN COE RAAN AOP ARGP",
    "SHOW EST": "STATE POSITION VELOCITY CARTESIAN ESTIMATE",
    "SHOW ORBIT": "ALTITUDE ALT HEIGHT SMA ECC INC INCLINATION ECCENTRICITY BETA LTAN LTDN MLTAN LONGITUDE "
    "LATITUDE LLA SUBPOINT PERILUNE APOLUNE PERIAPSIS APOAPSIS",
    "SHOW P": "COV COVARIANCE UNCERTAINTY",
    "SHOW SETTINGS": "FORCES CONFIG OPTIONS",
    "SHOW SITES": "STATIONS STATION SITE",
    "SHOW T": "DATE TIME UTC NOW",
    "SHOW TST": "TRUTH",
    "SITE": "STATION GROUNDSTATION FACILITY TOPOS QTH LOCATION OBSERVATORY MASK HORIZON",
    "SOLVE": "SOLVEFOR ESTIMATE",
    "UNDO": "BACK REVERT",
}
# Variables whose name, given as a command, more likely means this.
AS_COMMANDS = {
    "SHADOW": "ECLIPSES",
    "PERIGEE": "APSIDES",
    "APOGEE": "APSIDES",
    "OBSERVER": "SITE",
    "FORGET": "DROP",
}
_EMPTY_VERBS = ("ADD", "CALCULATE", "COMPUTE", "CREATE", "DEFINE", "FIND", "MAKE", "NEW", "NEXT")


def meant_by(*words: str) -> list[str]:
    """The commands for which this word, or this pair of words, is a known guess."""
    key = "_".join(map(_as_word, words))
    found = [command for command, guesses in GUESSES.items() if key in guesses.split()]
    return sorted(found, key=lambda each: (" " in each, each.startswith("EXPORT")))  # the likeliest first


def meant(verb: str, noun: str, commands: Collection[str]) -> list[str]:
    """What the first two words of a line stand for, if either is a guess. `commands` are the valid ones."""
    verb, word = verb.upper(), _as_word(noun)
    is_valid = any(each.split()[0] == verb for each in commands)
    verbs = [verb] if is_valid else meant_by(verb)
    heads = [*verbs, "EXPORT"] if verb == "SAVE" else verbs
    named = [each for each in (word, *(f"{head} {word}" for head in heads)) if each in commands]
    of_noun = [*named, *meant_by(noun)]
    if fitting := [each for each in of_noun if " " in each and each.split()[0] in heads]:
        return fitting
    if is_valid and verb in ("LOAD", "EXPORT"):  # the word may as well be a file's name
        return [each for each in of_noun if (verb, each) == ("LOAD", "DO")]
    is_general = is_valid or verb in _EMPTY_VERBS or verbs in (["ENT"], ["SHOW"])
    if is_general and (others := named or [each for each in of_noun if " " not in each] or of_noun):
        return others
    if is_valid:
        return [each for each in commands if each.endswith(f" {word}")]
    return verbs or [each for each in commands if each.endswith(f" {verb}")]


def did_you_mean(commands: Iterable[str], typed: str = "") -> str:
    *others, last = dict.fromkeys(commands)
    if not others and last == typed.upper():
        return f"{last} is a command: begin the line with it."
    return f"Did you mean {', '.join(others)}{' or ' if others else ''}{last}?"


def unknown_or_guessed(what: str, word: str, valid: Iterable[str], commands: Collection[str]) -> InputError:
    """With no `commands` that the word may stand for, it is taken to be misspelt."""
    if not commands:
        return unknown(what, word, valid)
    return InputError(f"unknown {what} {quoted(word)}. {did_you_mean(commands, word)}")


def _as_word(text: str) -> str:
    """The ending of a file's name, or else the word, in upper case."""
    return (PurePath(text.upper().removesuffix(".GZ")).suffix[1:] or text).upper()
