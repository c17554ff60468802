"""Changed source never runs the machine code of the old."""

import subprocess
import sys
from pathlib import Path

import pytest

CALLER = """
from odpac.engine.compiled.jit import kernel
{imports}

@kernel
def outer(x):
    return {call}
"""
HEAD = "from odpac.engine.compiled.jit import kernel\n"
DIRECT = {"imports": "from callee import inner", "call": "inner(x)"}
CASES = {
    "a comprehension": (DIRECT, "@kernel\ndef inner(x):\n    return sum([x * {} for _ in range(1)])"),
    "a name in an inner function": (
        DIRECT,
        "K = {}\n@kernel\ndef inner(x):\n    def scaled():\n        return K * x\n    return scaled()",
    ),
    "a default": (DIRECT, "@kernel\ndef inner(x, k={}):\n    return k * x"),
    "a closure": (DIRECT, "def make(k):\n    return kernel(lambda x: k * x)\ninner = make({})"),
    "a module's attribute": ({"imports": "import callee", "call": "callee.K * x"}, "K = {}"),
    "an intrinsic's helper": (
        DIRECT,
        "from numba.extending import intrinsic\n"
        "def factor():\n    return {}\n"
        "@intrinsic\ndef inner(typing, x):\n"
        "    return x(x), lambda context, builder, _, args: builder.mul(args[0], args[0].type(factor()))",
    ),
}


def result(before=""):
    """Of outer(10) in a new process, and whether that had to compile it."""
    code = f"{before}\nfrom caller import outer\nprint(outer(10), len(outer.stats.cache_misses))"
    words = subprocess.run([sys.executable, "-B", "-c", code], check=True, capture_output=True).stdout.split()
    return int(words[0]), bool(int(words[1]))


@pytest.mark.parametrize(
    "case", [each if each == "a default" else pytest.param(each, marks=pytest.mark.slow) for each in CASES]
)
def test_a_change_in_another_file_is_noticed(case):
    caller, callee = CASES[case]
    Path("caller.py").write_text(CALLER.format(**caller))
    Path("callee.py").write_text(HEAD + callee.format(2))
    assert [result(), result()] == [(20, True), (20, False)]
    Path("callee.py").write_text(HEAD + callee.format(33))
    assert result() == (330, True)


@pytest.mark.slow
def test_a_failed_save_does_not_leave_the_old_code_under_the_new_key():
    Path("caller.py").write_text(CALLER.format(imports="", call="2 * x"))
    assert result() == (20, True)
    Path("caller.py").write_text(CALLER.format(imports="", call="33 * x"))
    full_disk = (
        "from numba.core.caching import IndexDataCacheFile\n"
        "def fail(*_): raise OSError(28, 'No space left on device')\n"
        "IndexDataCacheFile._save_data = fail"
    )
    assert [result(full_disk), result(), result()] == [(330, True), (330, True), (330, False)]


def test_a_run_compiles_only_the_forces_and_observables_that_it_uses():
    code = """
from odpac.commands import Interpreter
from odpac.engine.forces.force import FORCES
from odpac.engine.measurements.light_time import solve
from odpac.engine.measurements.observable import CORRECTIONS, OBSERVABLES

op = Interpreter()
for line in ("ENT TST ELEMENTS 7000 0 51 0 0 0", "ENT MOON ON", "ENT MOON OFF", "ENT SUN ON"):
    op.execute(line)
for line in ("ENT TROPOSPHERE ON", "OBS GPS X FROM 0 TO 60 EVERY 30", "RUN END"):
    op.execute(line)
declared = [*FORCES.items(), *OBSERVABLES.items(), *((each.setting.name, each) for each in CORRECTIONS)]
print(sorted(name for name, each in declared if "compiled" in vars(each)), "address" in vars(solve))
"""
    printed = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True).stdout
    assert printed.strip() == "['POINT MASS', 'SUN', 'X'] False"
