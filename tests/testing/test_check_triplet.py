import polars as pl
import pytest

import trialkit as tk
from tests.simulation.designs import arm_a_switches, at_progression, doubles_survival, small
from trialkit.testing import check_triplet


def test_a_sound_triplet_passes():
    assert check_triplet(arm_a_switches, at_progression, doubles_survival, design=small()) is None


def test_a_rare_fault_is_shrunk_to_one_patient():
    def how(patients):
        os = pl.col("os")
        rare = (os > 150) & (pl.col("marker") == 1)
        return patients.select("patient_id", os=pl.when(rare).then(-os).otherwise(os))

    with pytest.raises(
        tk.ContractError, match=r"(?s)os_is_a_time.*smallest.*marker +1\n"
    ) as caught:
        check_triplet(arm_a_switches, None, how, design=small())
    assert caught.value.failures["patient_id"].n_unique() == 1


def test_a_rule_may_be_sound_as_a_regimen_only():
    def when(patients):
        return patients.select("patient_id", switch_time="pfs")

    check_triplet(
        arm_a_switches, when, doubles_survival, design=small(), opening=0, max_examples=20
    )
    with pytest.raises(tk.ContractError, match="switch_not_before_opening"):
        check_triplet(arm_a_switches, when, doubles_survival, design=small())


def test_a_crash_is_reported_with_its_table():
    with pytest.raises(tk.ContractError, match=r"(?s)ZeroDivisionError.*how=.*smallest"):
        check_triplet(arm_a_switches, None, lambda patients: 1 / 0, design=small())


def test_a_triplet_that_never_ran_does_not_pass():
    with pytest.raises(tk.DesignError, match="selected nobody"):
        check_triplet(arm_a_switches, None, doubles_survival, max_examples=5)
