"""PLOT, figures in files, and EXPORT REPORT."""

import base64
import json
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from defusedxml import ElementTree

from odpac.commands import InputError
from odpac.console.batch import Output, run_script
from odpac.sessions.charts.chart import RED, Axis, Band, Chart, HeatMap, Line, Mark, Panel, Points, Request
from odpac.sessions.charts.figure import figure_bytes
from support import LOW_ORBIT, operator, work_of

RUN = LOW_ORBIT + "OBS Ott RANGE FROM 300 TO 900 EVERY 10\nRUN 1000\n"


def test_plot_tells_what_was_asked_and_changes_nothing():
    op = operator(RUN)
    state = work_of(op).state
    result = op.execute("plot residuals UNTIL 2020-03-01T00:10:00 before ott FROM 5 min")
    assert result.data == {"kind": "RESIDUALS", "options": ["BEFORE", "OTT"], "from": 300, "until": 600}
    assert result.blocks[0].request == Request("RESIDUALS", ("BEFORE", "OTT"), 300, 600)
    assert work_of(op).state is state
    assert "OTT" in op.execute("PLOT")["kinds"]["RESIDUALS"]["options"]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("PLOT EROR", "Did you mean ERROR"),
        ("PLOT ERROR VELOCTY", "Did you mean VELOCITY"),
        ("PLOT ERROR FROM 60 UNTIL 30", "later than FROM"),
        ("PLOT ERROR FROM 1 h TO 0.5 h", "UNTIL"),
        ("PLOT ERROR TO", "file name is missing"),
        ("PLOT ERROR TO a.jpg", r"\.png, \.svg or \.pdf"),
        ("PLOT ERROR FROM 1 d TO a.png", "no errors or sigmas to draw in this window"),
        ("PLOT NEES TO nowhere/a.png", "no folder"),
        ("EXPORT REPORT a.pdf", r"\.html"),
        ("EXPORT REPORT a.html TITEL x", "Did you mean TITLE"),
        ("EXPORT REPORT nowhere/a.html", "no folder"),
    ],
)
def test_bad_input_is_refused_and_writes_nothing(command, message, scratch):
    with pytest.raises(InputError, match=message):
        operator(RUN + command)
    assert not list(scratch.iterdir())


def test_a_script_prints_plots_inline_and_keeps_them_out_of_json(capsys):
    Path("a.odp").write_text(RUN + "PLOT SIGMA\nPLOT PARAMETERS\n", encoding="utf-8")
    run_script("a.odp", [], Output())
    text = capsys.readouterr().out
    assert "Position (m)" in text and "Time (min)" in text and "SOLVE adds one" in text and "\x1b" not in text
    run_script("a.odp", [], Output(as_json=True))
    assert json.loads(capsys.readouterr().out.splitlines()[-2])["result"]["kind"] == "SIGMA"


@pytest.mark.slow
@pytest.mark.parametrize(("ending", "start"), [("PNG", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_a_figure_has_the_same_bytes_whenever_and_under_whatever_settings(ending, start, monkeypatch):
    import matplotlib

    assert operator(RUN).execute(f"PLOT NEES TO a.{ending}")["file"] == f"a.{ending}"
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "86400")
    with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "black"}):
        operator(RUN + f"PLOT NEES TO b.{ending}")
    first = Path(f"a.{ending}").read_bytes()
    assert first.startswith(start) and first == Path(f"b.{ending}").read_bytes()
    assert b"/Type3" not in first


def test_names_stay_text_and_odd_values_do_no_harm_in_a_figure():
    name, t = r"_$\bad{$ <a> -- [x]" + "\x01", np.arange(5.0)
    y, names = np.array([1, np.nan, 1e308, -np.inf, 0]), Axis(name, names=[name, "b"])
    series = [Line(t, y, name), Points(t, y, "r", RED), Band(t, -y, y, "b"), Band(t, -y, y, "c", 1)]
    panel = Panel(Axis(name), Axis(name, "km", log=True), series, [Mark(1, 1, name)], cursor=2)
    chart = Chart(name, [panel, HeatMap(y[:4].reshape(2, 2), names, names, Axis(name))], name)
    svg = figure_bytes(chart, "svg")
    assert ElementTree.fromstring(svg).tag.endswith("svg")
    assert svg.count(rb"_$\bad{$ &lt;a&gt;") >= 8  # matplotlib notes each text beside its outlines


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.links = [], {}, []
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        if data.strip():
            self.texts.setdefault(self.tags[-1], []).append(data)


def test_the_report_stands_alone_finds_the_fault_and_reproduces_the_work():
    Path("a.odp").write_text(RUN.replace("RUN 1000", "ENT MNE(RANGE) 60 m\nRUN 1000"), encoding="utf-8")
    op = operator('DO "a.odp"\nLET note "</pre><script>"\nENT GATE 2\nUNDO')
    result = op.execute('EXPORT REPORT r.html TITLE "<script>alert(1)</script> & $$x"')
    page = Page("r.html")
    assert page.texts["h1"] == ["<script>alert(1)</script> & $x"] and "script" not in page.tags
    assert page.texts["h2"] == [
        "Verdict",
        "Figures",
        "Solution",
        "Residuals",
        "Passes",
        "Tests",
        "Set-up",
        "Script",
    ]
    assert page.tags.index("table") > max(n for n, tag in enumerate(page.tags) if tag == "img")
    assert op.execute("CHECK").findings[0]["summary"] in " ".join(page.texts["p"])
    assert {f"{1000 * op['RMS(RANGE)']:.4g}", f"{op['EST'][0]:.12g}", "0.06 km"} <= set(page.texts["td"])
    assert page.texts["th"].count("VC") == 1  # P on RIC axes
    images = [link.partition("data:image/svg+xml;base64,")[2] for link in page.links if link[0] != "#"]
    assert len(images) == result["figures"] == 7
    assert all(ElementTree.fromstring(base64.b64decode(each)).tag.endswith("svg") for each in images)
    Path("a.odp").unlink()
    np.testing.assert_array_equal(operator(page.texts["pre"][0])["P"], op["P"])


def test_the_report_names_the_satellite_of_the_files_or_of_the_user():
    op = operator(LOW_ORBIT + "EXPORT STATE a.opm SAT Alouette\nLOAD STATE a.opm")
    for words, heading in (("", "Alouette"), ('SAT "<b>ISIS 2"', "<b>ISIS 2")):
        op.execute(f"EXPORT REPORT r.html {words}")
        assert Page("r.html").texts["h1"] == [f"Orbit determination of {heading}"]
    op.execute("EXPORT REPORT r.html TITLE Monday")
    assert Page("r.html").texts["p"][0].startswith("Satellite: Alouette.")


def test_a_report_of_nothing_is_still_a_page():
    assert operator().execute("EXPORT REPORT r.html")["figures"] == 0
    assert "no state yet" in " ".join(Page("r.html").texts["p"])
