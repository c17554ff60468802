"""From a simulated receiver through RINEX and back to CODE, PHASE and a first orbit; and a real day."""

from pathlib import Path

import numpy as np
import pytest
from receiver_support import HERTZ, C, received

from odpac.engine.core.errors import InputError
from odpac.engine.scenario.passes import slips_until
from odpac.sessions.operations.observations import all_observations
from support import operator, shared, work_of

EPOCH, SKY = "ENT TO 2021-03-14T11:59:42\n", "LOAD GNSS NOMINAL GPS GALILEO FROM -1 h TO 3 h\n"
TRUTH = "ENT TST ELEMENTS 6900 0.002 87 30 0 0\n"
SIMULATION = f"""{EPOCH}{SKY}{TRUTH}
ENT SIM.CLOCK 2 ms
ENT SIM.CLOCKDRIFT 1e-6
ENT SIM.TEC 15
ENT SIM.SYSTEMBIAS 20 m
"""


def exported(before="", types="CODE PHASE"):
    return operator(
        f"{SIMULATION}{before}\nOBS GNSS {types} TO 20 min EVERY 30 SLIPS 30 min\nEXPORT OBS x.rnx"
    )


def values(table, kind):
    names = [channel.participant for channel in table.channels]
    rows = table.rows[table.each([channel.type == kind for channel in table.channels], bool)]
    return {(names[row["channel"]], round(row["t"], 6)): row["value"] for row in rows}


def assert_same_rows(first, second, names=("CODE", "PHASE")):
    simulated, setup = all_observations(work_of(first)), work_of(second).setup
    if "CODE" in names:
        assert values(setup.observations, "CODE") == pytest.approx(values(simulated, "CODE"), abs=3e-6, rel=0)
    phases, original, offsets = values(setup.observations, "PHASE"), values(simulated, "PHASE"), {}
    for (name, t), value in phases.items():
        offsets.setdefault((name, slips_until(setup.slips[name], t)), []).append(value - original[name, t])
    assert len(phases) > 0.97 * len(original) > 500
    assert max(map(np.ptp, offsets.values())) < 2e-6 and max(abs(each[0]) for each in offsets.values()) < 0.05


@pytest.mark.parametrize(
    ("setting", "types"),
    [
        ("", "CODE PHASE"),
        ("ENT WINDUP OFF", "CODE PHASE"),
        ("ENT COMBINATION SINGLE", "CODE PHASE"),
        ("ENT COMBINATION GRAPHIC", "PHASE"),
    ],
)
def test_simulated_rows_come_back(setting, types):
    first, second = exported(setting, types), operator(EPOCH + SKY + setting)
    result = second.execute("LOAD OBS x.rnx")
    assert_same_rows(first, second, types)
    assert (result.data["slips"], result.data["clock_jumps"], list(result.warnings)) == (0, 0, [])


def test_the_order_of_loads_and_settings_does_not_matter():
    exported()
    first = operator(f"{EPOCH}{SKY}ENT COMBINATION SINGLE\nLOAD OBS x.rnx")
    second = operator(f"LOAD OBS x.rnx\nENT WINDUP OFF\n{EPOCH}{SKY}SAVE a.sim\nRESET\nLOAD a.sim")
    second.execute("ENT COMBINATION GRAPHIC\nENT WINDUP ON\nENT COMBINATION SINGLE")
    one, other = work_of(first).setup, work_of(second).setup
    assert np.array_equal(one.observations.rows, other.observations.rows) and len(one.observations) > 1000
    assert {k: v.tolist() for k, v in one.slips.items()} == {k: v.tolist() for k, v in other.slips.items()}
    second.execute("OBS CLEAR LOADED\nENT COMBINATION IONOFREE")
    assert not (len(work_of(second).setup.observations) or work_of(second).setup.slips)


def test_records_with_no_orbit_are_counted():
    exported()
    op = operator(f"{EPOCH}LOAD GNSS NOMINAL GPS FROM -1 h TO 3 h")
    result = op.execute("LOAD OBS x.rnx")
    lacking = np.char.startswith(received(op)[0], "E").sum()
    assert result.data["skipped"][0].startswith(f"{lacking} x records with no orbit, of E")
    assert result.data["code"] == result.data["records"] - lacking


def test_a_wrong_time_system_is_warned_of():
    exported()
    assert (
        "Check the time system" in operator(EPOCH + SKY).execute("LOAD OBS x.rnx TIMESYSTEM UTC").warnings[0]
    )


@pytest.mark.parametrize("combination", ["IONOFREE", "GRAPHIC"])
def test_iod_is_not_thrown_by_a_false_track_or_by_the_clock(combination):
    """The clock alone would be 15 m along the track."""
    name = next(name for name in received(operator_with_file())[0] if name[0] == "G")
    lines = Path("x.rnx").read_text().split("\n")
    for number, line in enumerate(lines):
        if line.startswith(name):
            codes = [f"{float(line[at : at + 14]) + 4e6:14.3f}" for at in (3, 35)]
            lines[number] = line[:3] + codes[0] + line[17:35] + codes[1] + line[49:]
    Path("x.rnx").write_text("\n".join(lines))
    op = operator(f"{EPOCH}{SKY}{TRUTH}ENT COMBINATION {combination}")
    assert any(
        f"of {name} that" in each and "false" in each for each in op.execute("LOAD OBS x.rnx").data["skipped"]
    )
    assert op.execute("IOD").data["method"] == "point positions"
    op.execute(f"ASSERT DR < {2 if combination == 'IONOFREE' else 12} m")


def operator_with_file():
    exported()
    return operator(f"{EPOCH}{SKY}LOAD OBS x.rnx")


def test_iod_needs_four_satellites():
    name = received(operator_with_file())[0][0]
    with pytest.raises(InputError, match="four satellites"):
        operator(f"{SIMULATION}OBS {name} CODE TO 5 min EVERY 30\nIOD")


def test_iod_asks_for_the_constellation():
    exported()
    with pytest.raises(InputError, match="LOAD GNSS"):
        operator("LOAD OBS x.rnx\nIOD")


def test_exclude_before_there_are_observations():
    assert operator().execute("EXCLUDE BELOW 5").data["changed"] == 0
    with pytest.raises(InputError, match="no pass 1"):
        operator("EXCLUDE PASS 1")


def test_exclude_below_needs_no_estimate():
    op = operator_with_file()
    op.execute("EXCLUDE BELOW 20")
    setup, truth = (
        work_of(op).setup,
        work_of(operator(f"{EPOCH}{TRUTH}RUN 20 min\nFREEZE")).setup.loaded["TRUTH"],
    )
    table = setup.observations
    r = truth.at_each(table.rows["t"])[:, :3]
    lines = -r + [
        setup.participants[table.channels[c].participant].ephemeris.at(t)[:3]
        for t, c in table.rows[["t", "channel"]]
    ]
    sines = np.sum(lines * r, axis=1) / np.linalg.norm(lines, axis=1) / np.linalg.norm(r, axis=1)
    assert (
        np.array_equal(setup.rows_on(table), sines > np.sin(np.radians(20)))
        and not setup.rows_on(table).all()
    )


def test_loaded_data_are_written_as_they_were_read():
    op = operator_with_file()
    op.execute("EXPORT OBS x.rnx SAT Demo")
    assert np.array_equal(received(operator(f"{EPOCH}LOAD OBS x.rnx"))[2], received(op)[2])


@pytest.mark.filterwarnings("ignore")
def test_an_independent_library_reads_the_export():
    import georinex

    operator(f"{SIMULATION}OBS GNSS CODE PHASE TO 60 EVERY 30\nEXPORT OBS x.rnx")
    names, times, rows = received(operator(f"{EPOCH}LOAD OBS x.rnx"))
    theirs = georinex.load("x.rnx", useindicators=True)
    assert theirs.time.values[1] == np.datetime64("2021-03-14T12:00:30") and list(theirs.sv) == sorted(
        set(names)
    )
    for name, t, row in zip(names, times, rows, strict=True):
        record = theirs.sel(sv=name).isel(time=int(t / 30))
        code1, code2, phase2 = ("C1W", "C2W", "L2W") if name[0] == "G" else ("C1C", "C5Q", "L5Q")
        found = [
            record[code1] / 1e3,
            record[code2] / 1e3,
            record["L1C"] * C / HERTZ["1"],
            record[phase2] * C / HERTZ[phase2[1]],
        ]
        assert list(map(float, found)) == pytest.approx(
            row[["code1", "code2", "phase1", "phase2"]].item(), abs=1e-9, rel=0
        )
        assert (record["L1Clli"] == 1) == row["slipped"]


def test_rinex_holds_nothing_else():
    with pytest.raises(InputError, match="RINEX holds CODE and PHASE"):
        operator(f"{TRUTH}OBS GPS POS TO 60 EVERY 30\nEXPORT OBS x.rnx")


@pytest.mark.slow
def test_a_real_day():
    """Against JPL's orbit. The wind-up shows in the phase's changes over ten minutes, between satellites."""
    folder = shared("real/grace-a")
    op = operator(
        f"""
        ENT TO 2007-03-20T23:59:46
        LOAD GNSS "{folder}/cod14193.sp3.gz" "{folder}/cod14193.clk.gz" "{folder}/igs05_1402_gps.atx.gz"
        LOAD TRUTH "{folder}/GRAA_07_080.sp3.gz"
        ENT ANTENNA 0.44 0 0 m
        ENT RELATIVITY ON
        """
    )
    result = op.execute(f'LOAD OBS "{folder}/graa0800.07o.gz" EVERY 30')
    assert 400 < result.data["tracks"] < 500 and result.data["phase"] > 23_000
    op.execute("IOD\nASSERT DR < 10 m\nEXCLUDE BELOW 10")
    assert "G12" not in {channel.participant for channel in work_of(op).setup.observations.channels}
    on = phase_changes(work_of(op))
    op.execute("ENT WINDUP OFF")
    assert on < phase_changes(work_of(op)) - 3e-7


def phase_changes(work):
    setup, truth = work.setup, work.setup.loaded["TRUTH"]
    table = setup.observations
    is_phase = table.each([channel.type == "PHASE" for channel in table.channels], bool)
    table = table[is_phase & setup.rows_on(table) & truth.covers_each(table.rows["t"])]
    computed = work.model.measurement("EST", table).linearise_each(truth.at_each(table.rows["t"]))[0]
    grid = np.full((2, 2880, len(table.channels)), np.nan)
    for number in np.unique(table.rows["channel"]):
        own = table.rows["channel"] == number
        t, slips = table.rows["t"][own], setup.slips[table.channels[number].participant]
        grid[:, np.rint(t / 30).astype(int), number] = (
            (table.rows["value"] - computed)[own],
            slips_until(slips, t),
        )
    changes = np.ma.masked_invalid(
        np.where(grid[1, 20:] == grid[1, :-20], grid[0, 20:] - grid[0, :-20], np.nan)
    )
    return np.sqrt(
        np.mean(np.ma.masked_outside(changes - changes.mean(axis=1, keepdims=True), -1e-4, 1e-4) ** 2)
    )
