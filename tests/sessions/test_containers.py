"""Packed files, zip archives and workbooks."""

import bz2
import datetime
import gzip
import io
import lzma
import random
import tracemalloc
import zipfile
from functools import partial
from pathlib import Path

import ncompress
import openpyxl
import pytest
from format_support import PASS, load, observed, sample
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from odpac.commands import InputError
from odpac.sessions.formats import packing
from odpac.sessions.formats.text import read_bytes
from support import operator, shared

HEADER = ["time", "site", "type", "value"]
NOON = datetime.datetime(2021, 3, 14, 12)
ROWS = [HEADER, *([NOON + datetime.timedelta(seconds=t), *rest] for t, *rest in PASS)]


def zipped(files, method=zipfile.ZIP_DEFLATED):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", method) as archive:
        for name, content in (files if isinstance(files, dict) else {"inner": files}).items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return data.getvalue()


def workbook(epoch=None, **sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.epoch = epoch or book.epoch
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


def parts_of(data):
    archive = zipfile.ZipFile(io.BytesIO(data))
    return {name: archive.read(name) for name in archive.namelist() if not name.startswith("docProps")}


PACKERS = {
    "gzip": partial(gzip.compress, mtime=0),
    "bzip2": bz2.compress,
    "xz": partial(lzma.compress, preset=0),
    "compress": lambda data: ncompress.compress(data),
    "zip": zipped,
    "zip of bzip2": partial(zipped, method=zipfile.ZIP_BZIP2),
}


@settings(max_examples=40)
@given(st.binary(max_size=3000), st.lists(st.sampled_from(list(PACKERS)), max_size=3))
def test_what_is_packed_comes_back(content, layers):
    data = content = b"#" + content
    for name in layers:
        data = PACKERS[name](data)
    Path("file").write_bytes(data)
    assert read_bytes("file") == content


def test_a_real_file_packed_with_unix_compress():
    op = operator(f'LOAD STATE "{shared("faults/unix-compress/esaBHN.sp3.Z")}" SAT G18')
    assert op["EST"][:3] == pytest.approx([14885.4943318, -5776.2566756, -21706.7171844], abs=1e-4)


def test_unix_compress_that_is_cut_short_gets_a_warning():
    _, result = load("OBS", ncompress.compress(sample("pass.csv").encode())[:-3], "HALVED")
    assert "may be cut short" in result.warnings[0]


@pytest.mark.parametrize("name", ["gzip", "bzip2", "xz"])
def test_streams_that_were_joined_are_all_read_and_a_damaged_one_is_not_dropped(name):
    first, second = PACKERS[name](b"first "), PACKERS[name](b"second")
    Path("file").write_bytes(first + second)
    assert read_bytes("file") == b"first second"
    Path("file").write_bytes(first + b"?" + second[1:])
    with pytest.raises(InputError, match="cut short or damaged"):
        read_bytes("file")


@pytest.mark.parametrize("name", PACKERS)
def test_a_bomb_is_refused_before_it_takes_memory(name, monkeypatch):
    monkeypatch.setattr(packing, "MAX_FILE_BYTES", 10_000_000)
    Path("bomb").write_bytes(PACKERS[name](b"0" * 20_000_000))
    tracemalloc.start()
    with pytest.raises(InputError, match="once unpacked"):
        read_bytes("bomb")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6e6


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: zipped(zipped(zipped(zipped(b"text")))), "more than 3 times"),
        (lambda: zipped({f"{n}.gz": gzip.compress(b"0" * 400_000) for n in range(3)}), "once unpacked"),
        (lambda: zipped({str(n): "" for n in range(5001)}), "more than 5,000 files"),
        (lambda: zipped({}), "no files"),
        (lambda: zipped({"a": "1", "b": "2"}), r"several files \(a and b\)"),
        (lambda: zipped({"[Content_Types].xml": ""}), "not xlsx"),
        (lambda: zipped(b"text", zipfile.ZIP_LZMA), "not known here"),
        (lambda: zipped(b"text").replace(b"PK\1\2\x14\3\x14\0\0", b"PK\1\2\x14\3\x14\0\1"), "password"),
    ],
    ids=range(8),
)
def test_an_archive_is_refused_with_its_reason(make, cause, monkeypatch):
    monkeypatch.setattr(packing, "MAX_FILE_BYTES", 1_000_000)
    Path("file").write_bytes(make())
    with pytest.raises(InputError, match=cause):
        read_bytes("file")


def test_an_archive_of_several_files_is_like_a_folder():
    late = sample("pass.tdm").replace("T12:", "T13:")
    files = {"b/late.tdm.gz": gzip.compress(late.encode()), "a/early.xlsx": workbook(A=ROWS)}
    files |= {"__MACOSX/a/._early.xlsx": "\0\5", "README": "Two passes.", "sites.csv": sample("sites.csv")}
    op, result = load("OBS", zipped(files), "HALVED")
    assert observed(op) == PASS + [(t + 3600, *rest) for t, *rest in PASS]
    assert result.files == ["file/a/early.xlsx", "file/b/late.tdm.gz"]
    assert "file/README and file/sites.csv" in result.warnings[0]


@pytest.mark.parametrize("epoch", [None, CALENDAR_MAC_1904])
def test_a_sheet_keeps_every_digit_and_the_microseconds(epoch):
    when = NOON + datetime.timedelta(microseconds=123_456)
    rows = [["A title"], [], HEADER, [when, "Tromsø", "RANGE", 38123.456789012], [NOON, 7090, "RATE", 1e-7]]
    op, _ = load("OBS", workbook(epoch, A=rows), "HALVED")
    assert observed(op) == [(0, "7090", "RATE", 1e-7), (0.123456, "TROMSØ", "RANGE", 38123.456789012)]


def test_the_date_and_the_time_may_be_two_cells_and_a_fault_is_named_by_its_row():
    rows = [["date", *HEADER], *([when.date(), when.time(), *rest] for when, *rest in ROWS[1:])]
    op, result = load("OBS", workbook(A=[*rows, [], [*rows[1][:4], "a\nb"]]), "HALVED")
    assert observed(op) == PASS and result.faulty[0].startswith("line 8")


def test_the_one_sheet_that_can_be_read_is_taken_and_of_several_sheet_decides():
    op, result = load("OBS", workbook(Notes=[["Two passes"]], Monday=ROWS), "HALVED")
    assert observed(op) == PASS and "only the sheet 'Monday'" in result.warnings[0]
    both = workbook(Monday=ROWS, Tuesday=ROWS[:2])
    for options, cause in (("", "Add SHEET"), ("SHEET Tusday", "Did you mean Tuesday")):
        with pytest.raises(InputError, match=cause):
            load("OBS", both, options)
    for name in ("tuesday", "3"):
        assert observed(load("OBS", both, f"HALVED SHEET {name}")[0]) == PASS[:1]


def test_a_formula_with_no_value_gets_a_warning():
    _, result = load("OBS", workbook(A=[*ROWS, [NOON, "A", "RANGE", "=1+1"]]), "HALVED")
    assert "never computed" in result.warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"<worksheet", b'<!DOCTYPE a [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><worksheet', "damaged"),
        (b'<row r="2"', b'<row r="2000000000"', "too large"),
    ],
)
def test_a_workbook_that_would_grow_is_refused(old, new, cause, monkeypatch):
    monkeypatch.setattr("odpac.sessions.formats.workbook._MOST_ROWS", 1000)
    parts = {name: part.replace(old, new) for name, part in parts_of(workbook(A=ROWS)).items()}
    with pytest.raises(InputError, match=cause):
        load("OBS", zipped(parts))


def damaged(data, chance):
    data = bytearray(data)
    for _ in range(chance.choice([1, 1, 3])):
        at = chance.randrange(len(data))
        data[at : at + chance.choice([0, 1, 1, 1, 4])] = chance.choice(
            [chance.randbytes(1), b"9", b"\xff" * 4]
        )
    return bytes(data[: chance.randrange(len(data))] if chance.random() < 0.1 else data)


@pytest.mark.parametrize("rounds", [150, pytest.param(5000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", PACKERS)
def test_a_damaged_archive_gives_its_content_or_a_clear_error(name, rounds):
    content, chance, refused = sample("pass.tdm").encode(), random.Random(name), 0
    packed = PACKERS[name](content)
    for _ in range(rounds):
        Path("file").write_bytes(data := damaged(packed, chance))
        try:
            assert read_bytes("file") in (content, data) or name == "compress"  # which has no checksum
        except InputError:
            refused += 1
    assert refused > rounds / 10


@pytest.mark.parametrize("rounds", [40, pytest.param(600, marks=pytest.mark.slow)])
def test_a_damaged_workbook_gives_a_result_or_a_clear_error(rounds):
    parts, chance, refused = parts_of(workbook(A=ROWS)), random.Random(1), 0
    for _ in range(rounds):
        name = chance.choice([*parts, *["xl/worksheets/sheet2.xml"] * 8])
        try:
            load("OBS", zipped(parts | {name: damaged(parts[name], chance)}), "HALVED")
        except InputError:
            refused += 1
    assert 0 < refused < rounds
