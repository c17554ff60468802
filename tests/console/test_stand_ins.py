"""Output on a stream that is not UTF-8."""

import io
import sys

from odpac.commands.results import Text
from odpac.console.streams import Streams
from support import LOW_ORBIT, operator


def printed(monkeypatch, block, encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding=encoding)
    monkeypatch.setattr(sys, "stdout", stream)
    monkeypatch.setattr(sys, "stderr", stream)
    Streams().out(block)
    return stream.buffer.getvalue().decode(encoding)


def test_a_plot_is_drawn_in_ascii(monkeypatch):
    chart = operator(LOW_ORBIT + "RUN 600").execute("PLOT SIGMA").blocks[0]
    text = printed(monkeypatch, chart, "ascii")
    assert "?" not in text and "***" in text and "---" in text


def test_a_name_keeps_what_the_encoding_has(monkeypatch):
    assert printed(monkeypatch, Text("Zürich Plzeň 臼田"), "cp1252").strip() == "Zürich Plzen ??"
