"""An extra run leaves no trace, and replaces nothing that another thread can see."""

import builtins
import io
import logging
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import trialkit as tk
from tests.simulation.designs import small
from trialkit.replicates.user_code.double import Double

RULES = """
import dataclasses, enum, logging, pathlib, sys, threading, warnings
LOG, LOCK, SEEN, calls = logging.getLogger("study"), threading.Lock(), [], 0

class Side(enum.Enum):
    LOW = 1

class Base:
    tally = {}
    def note(self, value):
        self.tally[value] = Base.tally.get(value, 0) + 1

@dataclasses.dataclass(frozen=True)
class Rule(Base):
    path: str
    kept: list

    def note(self, value):
        super().note(value)
        self.kept.append(value)

    def __call__(self, value):
        global calls
        import study_rules
        calls += 1
        self.note(value)
        study_rules.SEEN.append(value)
        print(value)
        sys.stderr.write("said")
        LOG.error("said")
        logging.warning("said")
        warnings.warn("said")
        with LOCK, pathlib.Path(self.path).open("a") as one, open(self.path, "a") as other:
            one.write("said"), other.write("said")
        return calls, SEEN, self.kept, Base.tally, isinstance(self, Base), Side(1) is Side.LOW
"""


def test_a_copy_computes_the_same_and_leaves_no_trace(study, tmp_path, capsys, caplog):
    rules = study("study_rules", RULES)
    rule = rules.Rule(str(tmp_path / "log"), [])
    with warnings.catch_warnings(action="error"):
        assert Double(rule).work(7) == (1, [7], [7], {7: 1}, True, True)
    assert (rules.calls, rules.SEEN, rule.kept, rules.Base.tally) == (0, [], [], {})
    assert capsys.readouterr() == ("", "")
    assert not caplog.records
    assert not (tmp_path / "log").exists()


def shared():
    clocks = time.time, time.perf_counter, time.monotonic
    return (
        builtins.open,
        io.open,
        sys.stdout,
        logging.root.manager.disable,
        warnings.filters,
        clocks,
    )


def test_other_threads_see_nothing_change(tmp_path):
    seen = []
    with ThreadPoolExecutor(1) as pool:
        # A library's object, which the copy shares: it reaches the real `shared` and `seen`.
        watch = pool.submit(lambda: lambda: seen.append(shared()))

        def action(trial):
            pool.submit(watch.result()).result()
            trial.save(began=time.perf_counter())

        tk.simulate(small(action), 5, seed=1, checkpoint=tmp_path)
        seen.clear()
        tk.simulate(small(action), 5, checkpoint=tmp_path)
    assert len(seen) > 3
    assert all(each == shared() for each in seen)
