"""Time axes in UTC, and the coasts under a ground track."""

from itertools import pairwise

import numpy as np
import pytest

from odpac.commands import InputError
from odpac.commands.drawing import draw
from odpac.engine.core.timescales import after, from_iso, to_iso
from odpac.sessions.charts.catalogue import chart_of
from odpac.sessions.charts.chart import Axis, Request
from odpac.sessions.charts.coastlines import coastlines
from odpac.sessions.charts.scales import Scale
from support import LOW_ORBIT, operator, work_of


def scale_from(date, span):
    return Scale(Axis("Time", "s", epoch=from_iso(date)), 0.0, span)


def test_ticks_are_round_in_utc_across_a_leap_second():
    scale = scale_from("2016-12-31T21:30:00", 5 * 3600.0)
    ticks = scale.ticks(6)
    assert [tick.label for tick in ticks] == ["22:00", "23:00", "01-01", "01:00", "02:00"]
    assert [tick.value for tick in ticks] == [1800, 5400, 9001, 12601, 16201]
    assert scale.title == "UTC from 2016-12-31"


def test_any_span_has_distinct_labels_that_tell_the_time_of_their_ticks():
    rng = np.random.default_rng(17)
    for span in 10 ** rng.uniform(-2, 9, 200):
        start = to_iso(after(from_iso("1990-01-01"), rng.uniform(0, 1e9)))
        scale, most = scale_from(start, span), int(rng.integers(3, 12))
        ticks = scale.ticks(most)
        assert 2 <= len(ticks) <= max(most, 5)
        assert all(a.value < b.value and a.label != b.label for a, b in pairwise(ticks))
        for value, label in ticks:
            assert -1e-6 * span <= value <= span * (1 + 1e-6)
            assert label in to_iso(after(scale.axis.epoch, value))


@pytest.mark.parametrize("span", [1e-5, 1e11])
def test_a_span_that_dates_cannot_label_counts_from_the_epoch(span):
    assert scale_from("2020-01-01", span).title.startswith("Time (")


def test_data_from_files_get_utc_and_a_simulation_gets_it_on_request():
    def is_dated(op, *options):
        return chart_of(work_of(op), Request("SIGMA", options)).panels[0].x.epoch is not None

    real, simulated = operator("DO cts-real"), operator(LOW_ORBIT + "RUN 300")
    assert is_dated(real) and not is_dated(real, "ELAPSED")
    assert is_dated(simulated, "UTC") and not is_dated(simulated)
    assert "UTC from 1979-07-04" in "".join(draw(real.execute("PLOT RESIDUALS").blocks[0], 80, 24))
    with pytest.raises(InputError, match="unknown option"):
        operator("ENT MODEL CR3BP").execute("PLOT STATE UTC")


def test_the_coasts_pass_the_capes_and_no_inland_border():
    coast = coastlines()

    def distance(longitude, latitude):
        return np.nanmin(np.hypot(coast.x - longitude, coast.y - latitude))

    agulhas, horn, comorin, york = (20.0, -34.8), (-67.3, -56.0), (77.5, 8.1), (142.5, -10.7)
    assert max(distance(*cape) for cape in (agulhas, horn, comorin, york)) < 1
    sahara, mongolia, prairie, amazon, sudan = (12, 23.5), (100, 43), (-105, 49), (-70, -4), (24, 9)
    assert min(distance(*inland) for inland in (sahara, mongolia, prairie, amazon, sudan)) > 8
    assert np.nanmax(np.abs(np.diff(coast.x))) < 30


def test_the_coasts_are_drawn_but_do_not_widen_a_close_map():
    op = operator("ENT FRAME ITRF\nENT EST 42164 0 0 0 0 0.05")
    whole, close = (
        "".join(draw(op.execute(f"PLOT TRACK {word}").blocks[0], 80, 24, colour=False))
        for word in ("", "CLOSE")
    )
    assert whole.count(".") > 300 and "180" in whole and "180" not in close
