"""The language's promises, over random sequences of commands.

One operator types the commands plainly. Another splits runs, undoes and redoes, saves and loads, and makes
mistakes in between. Both must have the same bits at every moment, as must the second's script and journal.
"""

import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from odpac.commands import InputError, Interrupted, OdpacError
from odpac.commands.executor import Executor
from odpac.commands.recovery import resume
from odpac.commands.script import Script
from odpac.engine.estimators.registry import FILTERS
from odpac.sessions.storage.journal import Journal
from storage_support import PASS, bits
from support import LOW_ORBIT, operator, work_of

SOME_FILTERS = [name for name in ("EKF", "IEKF", "SRIF", "SAGEHUSA") if name in FILTERS]
CHANGES = [
    *(
        "STEP",
        "STEP 4",
        "RUN +7.5",
        "RUN NEXT 2",
        "REWIND",
        "REWIND 345",
        "DIAG",
        "KEEP a",
        "RESTORE a",
        "DROP a",
    ),
    *(
        "ENT DT 11",
        "ENT DT 45",
        "ENT Q WHITE 1e-12",
        "ENT Q NONE",
        "ENT GATE 1.5",
        "ENT MRS 7",
        "ENT NDPK 14",
    ),
    *("ENT P(1,1) 0.5", "ENT EST(6) 4.9", "ENT SIM.MOON ON", "ENT SIGMA(RANGE) 30 m", "ENT FRAME TOD"),
    *("SITE Ott AZ OFF", "SITE Ott ON", "OBS GPS POS FROM +0 TO +60 EVERY 15", "OBS CLEAR", "FREEZE 1 h"),
    *("SOLVE BIAS(RANGE) SIGMA 10 m", "SOLVE SRP", "SOLVE SRP OFF", "BURN +20 0 0.1 0 m/s RIC", "LET a $$1"),
    *("SOLVE BIAS(AZ) EVERY PASS", "ENT PASSGAP 15", "SOLVE SRP EVERY 25 WALK 1e-4"),
    *(f"ENT FILTER {name}" for name in SOME_FILTERS),
]
MISTAKES = [
    "ENT P(1,2) 1e9",
    "ENT EST 1 2 3 0 0 0",
    "RUN -1",
    "ENT DT 5 kg",
    "STEP 3 4",
    "LOAD absent.sim",
    "KEEP",
]


def attempt(executor, command):
    """Whether it was accepted."""
    try:
        executor.execute(command)
    except OdpacError:
        return False
    return True


class Operators(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp(dir="."))
        self.plain, self.busy = Executor(), Executor()
        self.busy.journal = Journal(self.folder / "journal")
        for executor in (self.plain, self.busy):
            executor.run(Script("start", PASS + "RUN 330"))

    @rule(command=st.sampled_from(CHANGES))
    def type(self, command):
        assert attempt(self.plain, command) == attempt(self.busy, command)

    @rule(commands=st.lists(st.sampled_from(CHANGES), min_size=1, max_size=3))
    def script(self, commands):
        (self.folder / "a.odp").write_text("\n".join(commands))
        before, works = self.plain.session, self.busy.work
        if not attempt(self.busy, f"DO {self.folder}/a.odp") and self.busy.work is works:
            assert not all(attempt(self.plain, command) for command in commands)
            self.plain.session = before
        else:
            all(attempt(self.plain, command) for command in commands)

    @rule(steps=st.integers(1, 4), more=st.integers(1, 4))
    def split_a_run(self, steps, more):
        attempt(self.busy, f"STEP {steps}")
        attempt(self.busy, f"STEP {more}")
        attempt(self.plain, f"RUN {self.busy.work.state.t!r}")

    @rule(after=st.integers(1, 3))
    def interrupt_a_run(self, after):
        asked = iter(range(after, -1, -1))
        self.busy.monitor.stop.is_set = lambda: not next(asked, 0)
        try:
            self.busy.execute("RUN +600")
        except Interrupted as error:
            assert f"T = {self.busy.work.state.t:.12g} s" in str(error)
        except OdpacError:
            pass
        del self.busy.monitor.stop.is_set
        attempt(self.plain, f"RUN {self.busy.work.state.t!r}")

    @rule(command=st.sampled_from(MISTAKES), in_a_script=st.booleans())
    def make_a_mistake(self, command, in_a_script):
        (self.folder / "a.odp").write_text(f"ENT DT 3\nDIAG\n{command}")
        before = self.busy.work
        with pytest.raises(InputError):
            self.busy.execute(f"DO {self.folder}/a.odp" if in_a_script else command)
        assert self.busy.work is before

    @rule(command=st.sampled_from(CHANGES))
    def think_again(self, command):
        before = self.busy.work
        attempt(self.busy, command)
        if self.busy.work is not before:
            self.busy.execute("UNDO")

    @rule(count=st.integers(1, 5))
    def undo_and_redo(self, count):
        self.busy.run(Script("typed", f"UNDO {count}\nSHOW T\nREDO {count}"))

    @precondition(lambda self: self.busy.work.history.length)
    @rule()
    def run_on_and_rewind(self):
        """Only from where a run ended, for REWIND takes back the edits of states made since."""
        if attempt(self.plain, "STEP") and attempt(self.busy, "STEP"):
            t = self.busy.work.state.t
            attempt(self.busy, "RUN +100")
            self.busy.execute(f"REWIND {t!r}")

    @rule()
    def save_and_load(self):
        self.busy.run(Script("typed", f"SAVE {self.folder}/a.sim\nRESET\nLOAD {self.folder}/a.sim"))

    @invariant()
    def agree(self):
        assert bits(self.busy.work) == bits(self.plain.work)

    def teardown(self):
        self.busy.execute(f"SAVE SCRIPT {self.folder}/all.odp")
        assert bits(operator(f"DO {self.folder}/all.odp")) == bits(self.busy.work)
        self.busy.journal.release()
        resumed = Executor()
        assert resume(resumed, self.folder / "journal").complete
        assert bits(resumed.work) == bits(self.busy.work)


@pytest.mark.parametrize("examples", [4, pytest.param(120, marks=pytest.mark.slow)])
def test_the_same_commands_give_the_same_bits(examples):
    run_state_machine_as_test(Operators, settings=settings(max_examples=examples, stateful_step_count=25))


def observed(commands):
    residuals = work_of(operator(commands + "\nRUN END")).residuals()
    return residuals.of("RANGE", "OTT")["observed"]


def test_noise_depends_on_seed_site_type_and_time_alone():
    plain = observed(PASS)
    other = observed(PASS + "ENT FILTER IEKF\nENT GATE 1\nSITE Ott AZ OFF\nOBS GPS POS FROM 0 TO 700 EVERY 7")
    np.testing.assert_allclose(other, plain, rtol=0, atol=1e-7)  # other steps round the truth otherwise
    assert np.abs(observed(PASS + "ENT MRS 2") - plain).max() > 1e-3


def test_a_truth_alone_is_propagated_as_it_is_beside_a_filter():
    alone = "\n".join(line for line in LOW_ORBIT.splitlines() if not line.startswith(("ENT EST", "ENT P")))
    assert np.array_equal(operator(alone + "\nRUN 900")["TST"], operator(LOW_ORBIT + "RUN 900")["TST"])
