"""A sim-file that is cut, damaged, edited or newer is refused by name, and the present work stays."""

import contextlib
import copy
import random
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest

from odpac.commands import InputError, OdpacError
from storage_support import PASS, SAMPLES, assert_identical, members_of, objects_of, rewrite
from support import operator, work_of

GOOD = SAMPLES / "version-1.sim"


def refusal(name="bad.sim"):
    op = operator("ENT DT 7")
    before = work_of(op)
    with pytest.raises(InputError, match=name) as error:
        op.execute(f"LOAD {name}")
    assert work_of(op) is before
    return str(error.value)


@pytest.mark.parametrize("share", [0, 0.0001, 0.3, 0.9, 0.9999])
def test_cut(share):
    data = GOOD.read_bytes()
    Path("bad.sim").write_bytes(data[: int(share * len(data))])
    assert "cut short" in refusal()


@pytest.mark.filterwarnings("ignore:.*invalid escape")  # numpy's, of a damaged header
def test_a_changed_byte_is_refused_or_of_no_account():
    data, good, refused, generator = (
        GOOD.read_bytes(),
        work_of(operator(f'LOAD "{GOOD}"')),
        0,
        random.Random(1),
    )
    for place in [*generator.sample(range(len(data)), 40), *generator.sample(range(-350, 0), 80)]:
        changed = bytearray(data)
        changed[place] ^= 1 << generator.randrange(8)
        Path("bad.sim").write_bytes(changed)
        try:
            work = work_of(operator("LOAD bad.sim"))
        except InputError as error:
            refused += "bad.sim" in str(error)
        else:
            assert_identical((work.state, work.history), (good.state, good.history))
    assert refused > 60


def test_files_of_other_kinds():
    Path("script.sim").write_text("ENT DT 5")
    with zipfile.ZipFile("book.sim", "w") as archive:
        archive.writestr("sheet.xml", "")
    Path("folder.sim").mkdir()
    assert "DO runs a script" in refusal("script.sim")
    assert "not a sim-file" in refusal("book.sim")
    assert "folder" in refusal("folder.sim")
    assert "no such file" in refusal("absent.sim")


def test_newer():
    rewrite(GOOD, "bad.sim", header={"version": 99})
    assert "version 99, from a newer odpac" in refusal()


def test_edited_by_hand():
    rewrite(GOOD, "bad.sim", objects_of(GOOD)[:-1], seal=False)
    assert "edited" in refusal()


def test_arrays_of_python_objects_are_never_unpickled():
    rewrite(GOOD, "bad.sim", pools={"arrays/0.npy": np.array([{}], dtype=object)})
    assert "other than numbers" in refusal()


def test_a_zip_bomb_costs_no_memory():
    with zipfile.ZipFile("bad.sim", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("odpac.json", members_of(GOOD)["odpac.json"])
        with archive.open("objects.jsonl", "w") as member:
            for _ in range(51):
                member.write(bytes(10_000_000))
    tracemalloc.start()
    message, peak = refusal(), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "limit of 500 MB" in message and peak < 5e6


def last(objects, kind):
    return next(each["fields"] for each in reversed(objects) if each["type"] == kind)


def settings(objects):
    return objects[last(objects, "Settings")["entered"]["ref"]]["items"]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda o: o[-1].update(type="Popen"), "a record 'Popen'"),
        (lambda o: o[-1]["fields"].update(colour=1), "a field 'colour'"),
        (lambda o: o[-1]["fields"].update(state="now"), "Work.state has the wrong type"),
        (lambda o: o[-1]["fields"].update(state={"ref": len(o) - 1}), "not there"),
        (lambda o: last(o, "Segment").pop("steps"), "lacks a field"),
        (lambda o: settings(o).update(DT=-1.0), "'DT' is not a valid setting"),
        (lambda o: settings(o).update({"EST.GRAVITY": [9000, 0]}), "'EST.GRAVITY' is not a valid"),
        (lambda o: settings(o).update({"EST.GRAVITY": [2, 5]}), "order of GRAVITY"),
        (lambda o: settings(o).update(WARP=9), "a setting 'WARP'"),
        (lambda o: settings(o).update(SNC=[1.0, 2.0]), "SNC has the wrong shape"),
        (lambda o: o[last(o, "Estimate")["P"]["ref"]].update(shape=[2, 2]), "P has the wrong shape"),
        (lambda o: o[last(o, "Estimate")["x"]["ref"]].update(shape=[10**9]), "cut short"),
        (lambda o: last(o, "History").update(length=10**12), "miscounted"),
        (lambda o: last(o, "Residuals").update(channels=[]), "a channel is out of range"),
        (lambda o: last(o, "Parameter").update(kind="SRP", element=99, qualifiers=[]), "its model lacks"),
        (lambda o: last(o, "Span").update(every=0.0), "schedule is out of range"),
        (lambda o: last(o, "State").update(t={"float": "nan"}), "time is out of range"),
    ],
)
def test_well_formed_nonsense_is_named(edit, message):
    objects = objects_of(GOOD)
    edit(objects)
    rewrite(GOOD, "bad.sim", objects)
    assert message in refusal()


@pytest.mark.parametrize("key", ["theta", "offset", "partials", "L", "origin", "noise"])
def test_a_memory_of_the_wrong_shape_is_named(key):
    objects = objects_of(SAMPLES / "gallery-1.sim")
    memory = next(each["items"] for each in objects if each["type"] == "mapping" and key in each["items"])
    objects[memory[key]["ref"]]["shape"][-1] -= 1
    rewrite(SAMPLES / "gallery-1.sim", "bad.sim", objects)
    assert "wrong shape" in refusal()


NONSENSE = [
    None,
    True,
    -1,
    0,
    3,
    10**30,
    -1e300,
    0.5,
    {"float": "nan"},
    {"float": "inf"},
    "",
    "X",
    [],
    [1],
    ["X"],
]
USES = [
    "SHOW",
    "SHOW SETTINGS RESIDUALS SITES OBS",
    "SHOW GAIN",
    "SHOW STUDY",
    "COMPARE",
    "SHOW INTERVALS",
    "PREDICT 100",
    "STEP 2",
    "REWIND 410",
]


@pytest.fixture(params=["version 1", "with intervals"])
def source(request):
    if request.param == "version 1":
        return GOOD
    operator(PASS + "SOLVE BIAS(AZ) EVERY PASS\nSOLVE SRP EVERY 200\nRUN 420\nFIT NOPRIOR\nSAVE new.sim")
    return Path("new.sim")


@pytest.mark.parametrize("count", [80, pytest.param(1500, marks=pytest.mark.slow)])
def test_whatever_is_let_in_can_be_used(source, count):
    good, generator, opened = objects_of(source), random.Random(count), 0
    kinds = {}
    for number, each in enumerate(good):
        kinds.setdefault(each["type"], []).append(number)
    for _ in range(count):
        objects = list(good)
        number = generator.choice(generator.choice(list(kinds.values())))
        changed = objects[number] = copy.deepcopy(good[number])
        holder = changed.get("fields") or changed.get("items") or changed
        key = generator.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        holder[key] = generator.choice([*NONSENSE, *[{"ref": generator.randrange(number + 1)}] * 4])
        rewrite(source, "bad.sim", objects)
        try:
            op = operator("LOAD bad.sim")
        except InputError:
            continue
        opened += 1
        for command in [*USES, "SAVE SCRIPT a.odp"]:
            with contextlib.suppress(OdpacError):
                print(changed["type"], key, holder[key], command)
                op.execute(command)
    assert 0 < opened < count / 2
