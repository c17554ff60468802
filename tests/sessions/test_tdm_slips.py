"""A TDM that was written by hand reads as the right one does, with a warning, or is refused."""

import random

import pytest
from format_support import NOON, load, observed

from odpac.engine.core.errors import InputError
from support import operator, shared

SEGMENT = """META_START
TIME_SYSTEM = TAI
PARTICIPANT_1 = {site}
PARTICIPANT_2 = SAT
PATH = 2,1
RANGE_UNITS = m
FREQ_OFFSET = 400000000
META_STOP
DATA_START
RANGE = 2021-03-14T12:01:00 1000000
RECEIVE_FREQ_1 = 2021-03-14T12:01:10 2000000
DATA_STOP
"""
RIGHT = "CCSDS_TDM_VERS = 2.0\nCREATION_DATE = 2021-03-15T00:00:00\n" + "".join(
    SEGMENT.format(site=site) for site in ("ALPHA", "BETA")
)


def read(text):
    op, result = load("OBS", text, before=NOON + "SITE ALPHA 0 0 0\nSITE BETA 1 1 0\nENT CARRIER 402 MHz")
    return observed(op), " ".join(result.warnings)


@pytest.mark.parametrize(
    ("right", "slip", "warning"),
    [
        ("TIME_SYSTEM", "system time", "taken for TIME_SYSTEM"),
        ("RANGE_UNITS", "RANGE_UNIT", "taken for RANGE_UNITS"),
        ("RANGE_UNITS", "Range-Units", "taken for RANGE_UNITS"),
        ("FREQ_OFFSET", "FREQUENCY_OFFSET", "taken for FREQ_OFFSET"),
        ("RECEIVE_FREQ_1", "RECIEVE_FREQ_1", "taken for RECEIVE_FREQ_1"),
        ("PARTICIPANT_1", "PARTICIPANT1", "taken for PARTICIPANT_1"),
        ("META_START", "META START", "taken for META_START"),
        ("DATA_STOP", "DATA_END", "taken for DATA_STOP"),
        ("RANGE_UNITS =", "RANGE_UNITS:", "no = after it"),
        ("RANGE =", "RANGE", "no = after it"),
        ("DATA_STOP\nMETA_START", "DATA_STOP", "lacks META_START"),
        ("META_START\n", "", "no META_START"),
        ("META_STOP\nDATA_START\n", "", "taken as data"),
        ("FREQ_OFFSET = 400000000\nMETA_STOP", "META_STOP\nFREQ_OFFSET = 400000000", "after META_STOP"),
        ("15T00:00:00", "15Z", "CREATION_DATE has a date and no time"),
        ("PATH", "UNITS = ft\nPATH", "'UNITS' is not a keyword"),
        ("PATH", "RANGE_MODE = COHERENT\nCORRECTION_RCS = 1\nPATH_1 = 1,2\nPATH", ""),
        ("CCSDS_TDM_VERS = 2.0\n", "", ""),
    ],
)
def test_a_slip_with_one_reading(right, slip, warning):
    (found, warnings), (expected, usual) = read(RIGHT.replace(right, slip)), read(RIGHT)
    assert found == expected and len(found) == 4
    assert warning in warnings if warning else warnings == usual


def test_metadata_that_change_among_the_records_are_refused():
    with pytest.raises(InputError, match="line 13: RANGE_UNITS stands among the data"):
        read(RIGHT.replace("RECEIVE_FREQ_1", "RANGE_UNITS = km\nRECEIVE_FREQ_1"))


def test_a_record_without_a_time_of_day():
    assert "put at 00:00" in read(RIGHT.replace("14T12:01:00", "15"))[1]


@pytest.mark.parametrize("keyword", ["RANGE_UNITS", "FREQ_OFFSET", "TIME_SYSTEM", "META_START"])
def test_no_mistyped_keyword_is_misread_in_silence(keyword):
    chance, (expected, usual) = random.Random(keyword), read(RIGHT)
    for _ in range(15):
        letters = list(keyword)
        for _ in range(chance.randint(1, 3)):
            letters[chance.randrange(len(letters))] = chance.choice(["", " ", "E", "SS"])
        try:
            found, warnings = read("".join(letters).join(RIGHT.rsplit(keyword, 1)))
        except InputError:
            continue
        assert found == expected or warnings != usual


def test_orions_tdm_fits_as_the_strf_file_of_that_night_does():
    folder = shared("real/artemis1")
    fits = []
    for name in ("art1_20221130.dat", "20221130.tdm"):
        op = operator(
            f"ENT TO 2022-11-30T22:00:00\nENT SUN ON\nENT MOON ON\nLOAD SITES {folder}/sites.txt\n"
            f"LOAD STATE {folder}/as-flown.oem.gz\nENT P SIGMA 100 100 100 km 1 1 1 m/s"
        )
        warnings = " ".join(op.execute(f"LOAD OBS {folder}/{name}").warnings)
        op.execute("ENT SIGMA(FREQ) 0.75 Hz\nENT GATE 4\nFIT")
        fits.append((op["RMS(FREQ)"], op["EST(1:3)"]))
    print(fits)
    assert all(each in warnings for each in ("TIME_SYSTEM", "CREATION_DATE", "COSPAR 8049", "No carrier"))
    assert fits[1][0] == pytest.approx(fits[0][0], abs=0.005) and fits[1][0] < 0.75
    assert fits[1][1] == pytest.approx(fits[0][1], abs=1)
