"""Frequencies and three-way observations in STRF's files, tables, TDMs and GMAT's files."""

from pathlib import Path

import numpy as np
import pytest
from format_support import NOON, load, observed, rows_of, sample, tdm

from odpac.engine.core.errors import InputError
from odpac.engine.measurements.settings import ABERRATION, CARRIER, TURNAROUND
from odpac.engine.scenario.observations import NO_ABERRATION
from odpac.engine.scenario.participants import SATELLITE
from odpac.sessions.loading import tracking_files
from support import operator, shared, work_of

DOWN, THREE_WAY = (SATELLITE, "ALPHA"), ("BETA", SATELLITE, "ALPHA")
AT = "2021-03-14T12:"


def paths(op):
    table = work_of(op).setup.observations
    return [table.links[number].path for number in table.rows["link"]]


def ramps(op):
    return {site: table.tolist() for site, table in work_of(op).setup.loaded["RAMPS"].by_site.items()}


def warned(result, words):
    return any(words in each for each in result.warnings)


def one_way(sent, received, minute="00"):
    data = f"TRANSMIT_FREQ_2 = {AT}{minute}:00 {sent}\nRECEIVE_FREQ_1 = {AT}{minute}:00 {received}"
    return tdm("PATH=2,1", data=data)


def test_strf_with_a_title_and_a_damaged_first_record():
    _, result = load("OBS", "Evening pass\nnan 437157100.000 9.1 0000\n" + sample("pass.dat"))
    assert result["observations"] == 2 and len(result["faulty"]) == 2
    assert load("OBS", "mjd frequency snr pass\n" + sample("pass.dat"), "SITE A")[1]["format"] == "table"


def test_strf():
    op, result = load("OBS", sample("pass.dat") + "59287.6 143050000 1 42 9999\n59287.7 437.1 1 42\n")
    assert observed(op)[:2] == [(0, "0000", "FREQ", 437157100), (10.8, "0000", "FREQ", 437156800.5)]
    assert paths(op) == [(SATELLITE, "0000")] * 2 + [("9999", SATELLITE, "0042")]
    assert not rows_of(op)["sigma"].any() and result["faulty"][0].startswith("line 4: a FREQ of 437.1 Hz")
    assert warned(result, "without coordinates: 0000, 0042 and 9999")


@pytest.mark.parametrize(
    ("heading", "cell", "option"),
    [
        ("frequency [Hz]", "437151500", ""),
        ("freq_mhz", "437.1515", ""),
        ("Received frequency (kHz)", "437151.5", ""),
        ("rx_freq", "0.4371515 GHz", ""),
        ("type,value", "FREQ,437151500", ""),
        ("Doppler shift [kHz]", "1.5", "FREQOFFSET 437.15MHz"),
        ("frequency", "-500", "FREQOFFSET 437152000"),
    ],
)
def test_frequencies_in_a_table(heading, cell, option):
    op, _ = load("OBS", f"time,{heading}\n{AT}00:00,{cell}\n", f"SITE Alpha {option}")
    assert rows_of(op)["value"] == pytest.approx([437151500], abs=1e-6) and paths(op) == [DOWN]


@pytest.mark.parametrize(
    ("heading", "option", "cause"),
    [
        ("frequency", "", r"as in \[MHz\]"),
        ("doppler", "", "FREQOFFSET"),
        ("freq", "FREQOFFSET 3km", "such as"),
    ],
)
def test_a_frequency_that_cannot_be_is_refused(heading, option, cause):
    with pytest.raises(InputError, match=cause):
        load("OBS", f"time,{heading}\n{AT}00:00,437.15\n", f"SITE Alpha {option}")


@pytest.mark.parametrize(("last", "count"), [("2200000000", 2), ("2200000100", 4)])
def test_a_frequency_that_only_labels_a_range_is_no_observation(last, count):
    _, result = load(
        "OBS", f"time,range,frequency\n{AT}00:00,900,2200000000\n{AT}00:10,910,{last}\n", "SITE A"
    )
    assert result["observations"] == count and warned(result, "not read as FREQ") == (count == 2)


def test_a_three_way_tdm_with_ramps():
    op, result = load("OBS", sample("frequencies.tdm"), before=NOON + "SITE Alpha 0 0 0\nSITE Beta 9 9 0")
    assert [(t, kind) for t, _, kind, _ in observed(op)] == [
        (10, "FREQ"),
        (20, "FREQ"),
        (30, "RANGE"),
        (30, "RATE"),
    ]
    assert rows_of(op)["value"].tolist() == [2400001500.25, 2399999699.5, 1400, 1.5]
    assert paths(op) == [THREE_WAY] * 4 and rows_of(op)["interval"].tolist() == [10, 10, 0, 0]
    assert ramps(op) == {"BETA": [[0, 2.21e9, 2], [20, 2.21e9 + 40, -1]]}
    assert work_of(op).setup.settings[TURNAROUND] == 240 / 221 and not result.warnings
    op.execute(f"ENT TO {AT}00:05")
    assert [row[0] for row in ramps(op)["BETA"]] == [-5, 15]


def test_a_missing_turnaround_is_noticed():
    text = sample("frequencies.tdm", ("TURNAROUND_NUMERATOR = 240\nTURNAROUND_DENOMINATOR = 221\n", ""))
    assert warned(load("OBS", text)[1], "Is TURNAROUND right?")


def test_the_first_echo_of_a_pass_gets_the_uplink_of_that_pass():
    records = "TRANSMIT_FREQ_1 = {0} {1}\nRECEIVE_FREQ_1 = {0} {1}"
    text = "\n".join(tdm(data=records.format(f"{AT}{at}", f)) for at, f in (("00:00", 2e9), ("30:00", 2.1e9)))
    table = np.array(ramps(load("OBS", text)[0])["ALPHA"])
    assert table[np.searchsorted(table[:, 0], [60, 1800 - 2.6]) - 1, 1].tolist() == [2e9, 2.1e9]


def test_the_satellites_own_frequency_is_the_carrier():
    op, result = load("OBS", one_way(4e8, 400004000), before=NOON + "ENT CARRIER 401 MHz")
    assert work_of(op).setup.settings[CARRIER] == 4e8 and warned(result, "it was 401000000")
    Path("next").write_text(one_way(8e8, 799992000, "30"))
    assert warned(op.execute("LOAD OBS next"), "scaled")
    assert rows_of(op)["value"].tolist() == [400004000, 399996000] and paths(op) == [DOWN] * 2


def test_slips_that_have_one_reading():
    text = tdm("PATH=1,2", "PARTICIPANT_1=COSPAR 0042", data=f"RECEIVE_FREQ_1 = {AT}00:00 4e8")
    op, result = load("OBS", text.replace("TIME_SYSTEM", "SYSTEM TIME"), before=NOON + "SITE 0042 0 0 0")
    assert paths(op) == [(SATELLITE, "0042")]
    assert all(
        warned(result, each) for each in ("for TIME_SYSTEM", "site 0042", "backwards", "No carrier is given")
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (one_way(4e8, 4e8).replace("PATH=2,1", ""), "lack PATH"),
        (tdm(data=f"RECEIVE_FREQ_2 = {AT}00:00 4e8"), "not at the end of PATH"),
        (one_way(4e8, -409), "FREQ_OFFSET"),
        (sample("frequencies.tdm", ("= 221", "= 0")), "the ratio must lie"),
    ],
    ids=range(4),
)
def test_frequencies_that_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        load("OBS", text)


@pytest.mark.parametrize("name", ["out.tdm", "out.xml", "out.csv"])
@pytest.mark.parametrize("path", ["three-way", "two-way", "one-way"])
def test_what_is_written_is_read_back(name, path):
    three = sample("frequencies.tdm")
    two = three.replace("1,2,3", "1,2,1").replace("FREQ_3", "FREQ_1")
    op, _ = load("OBS", {"three-way": three, "two-way": two, "one-way": one_way(4e8, 400004000.125)}[path])
    op.execute(f"EXPORT OBS {name}")
    again = operator(f"{NOON}LOAD OBS {name}")
    assert (observed(again), paths(again)) == (observed(op), paths(op))
    assert rows_of(again)["interval"].tolist() == rows_of(op)["interval"].tolist()
    if name != "out.csv":
        before, after = (work_of(each).setup.settings for each in (op, again))
        assert (after[CARRIER], after[TURNAROUND]) == (before[CARRIER], before[TURNAROUND])
        assert path == "one-way" or ramps(again) == ramps(op)


@pytest.mark.parametrize(
    ("applied", "before", "is_on", "bit"),
    [("YES", "", False, NO_ABERRATION), ("NO", "", True, 0), ("NO", "ENT ABERRATION OFF", False, 0)],
)
def test_the_aberration_keywords_of_a_tdm(applied, before, is_on, bit):
    keywords = "ANGLE_TYPE=RADEC", "CORRECTION_ABERRATION_YEARLY=0.0057", f"CORRECTIONS_APPLIED={applied}"
    text = tdm(*keywords, data=f"ANGLE_1 = {AT}00:00 10\nANGLE_2 = {AT}00:00 20")
    op, result = load("OBS", text, before=NOON + before)
    assert work_of(op).setup.settings[ABERRATION] == is_on and warned(result, "is OFF") == bool(before)
    for name in ("out.tdm", "out.csv"):
        op.execute(f"EXPORT OBS {name}")
        assert rows_of(operator(f"{NOON}LOAD OBS {name}"))["corrected"].tolist() == [bit] * 2


def test_gmat_measurements():
    more = ["RangeRate 9012 Alpha DEMO 2 4 3", "Azimuth 9016 Alpha DEMO 350", "Elevation 9017 Alpha DEMO 20"]
    more += ["DSN_TCP 9006 Alpha DEMO 2 10 -8e9", "Range 9002 Alpha DEMO"]
    op, result = load("OBS", sample("pass.gmd") + "".join(f"29288.00125 {each}\n" for each in more))
    # Day 29288 begins at noon in TAI, which is 37 s ahead.
    assert observed(op) == [
        (5, "ALPHA", "RATE", -5.5),
        (10, "ALPHA", "RANGE", 1500),
        (69, "ALPHA", "RATE", 1.5),
        (71, "ALPHA", "AZ", 350),
        (71, "ALPHA", "EL", 20),
    ]
    assert paths(op)[:3] == [THREE_WAY, *[("ALPHA", SATELLITE, "ALPHA")] * 2]
    assert rows_of(op)["interval"].tolist() == [10, 0, 4, 0, 0]
    assert "DSN_TCP" in result["skipped"][0] and result["faulty"][0].startswith("line 9:")


def test_gmat_positions_are_earth_fixed():
    op, _ = load("OBS", "29288.00125 GPS_PosVec 9014 800 7000 100 -200\n")
    table, _ = load("OBS", f"time,x,y,z\n{AT}01:11,7000,100,-200\n", "FRAME ITRF SITE 800")
    assert observed(op) == observed(table)


def test_many_files_are_added_at_once(monkeypatch):
    for number in range(12):  # each repeats the last time of the one before
        Path(f"{number:02d}.dat").write_text(
            "".join(f"59287.{500 + number + k} {4e8 + number} 1 7\n" for k in (0, 1))
        )
    calls, among = [], tracking_files.among
    monkeypatch.setattr(tracking_files, "among", lambda *tables: calls.append(1) or among(*tables))
    op = operator(NOON + "ENT CARRIER 400 MHz")
    result = op.execute("LOAD OBS *.dat")
    assert (rows_of(op)["value"] - 4e8).tolist() == [*range(12), 11]
    assert len(calls) == len(result.warnings) == 1 and "without coordinates" in result.warnings[0]


def test_an_option_shows_what_it_takes():
    assert "[WEEK n]" in str(operator("").execute("HELP LOAD OBS").blocks)
    with pytest.raises(InputError, match="the value after MU"):
        load("GRAVITY", sample("field.gfc"), "MU")


def test_a_real_tdm_agrees_with_the_strf_file_of_the_same_night():
    sites = f"ENT TO 2022-11-30T00:00:00\nLOAD SITES {shared('real/artemis1/sites.txt')}\nLOAD OBS "
    message, strf = (
        rows_of(operator(f"{sites}{shared(f'real/artemis1/{n}')}"))
        for n in ("20221130.tdm", "art1_20221130.dat")
    )
    assert message["value"].tolist() == strf["value"].tolist()
    assert message["t"] == pytest.approx(strf["t"], abs=0.01)
