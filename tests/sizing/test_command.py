"""`trialkit size`."""

import json

import pytest
from click.testing import CliRunner

from trialkit.cli import main

SURVIVAL = "survival --hazard-ratio 0.6 --accrual 20,40 --accrual-until 6 --n-patients 260 "
LOST = " --dropout 0.05 --dropout-by 12"


def run(line):
    return CliRunner().invoke(main, ["size", *line.split()], catch_exceptions=False)


@pytest.mark.parametrize(
    ("line", "column", "from_rpact"),
    [
        (SURVIVAL + "--median 12" + LOST, "time", 28.915124),
        (SURVIVAL + "--median 12 --shape 1" + LOST, "time", 28.915124),
        (SURVIVAL + "--hazards 0.0577623,0.0577623 --hazards-until 3" + LOST, "time", 28.915124),
        (
            "means --difference 0.3 --sd 1 --looks 0.4,0.75,1 --alpha 0.05 --power 0.85 --ratio 2 "
            "--known-sd --spending pocock --futility hwang_shih_decani(-2)",
            "n_patients",
            441.8325,
        ),
        (
            "rates --control 0.5 --treated 0.6 --looks 2 --power 0.85 --futility pocock",
            "n_patients",
            1028.2619,
        ),
    ],
)
def test_it_gives_the_formulas(line, column, from_rpact):
    assert json.loads(run(line + " --json").stdout)["table"][-1][column] == pytest.approx(
        from_rpact, rel=1e-4
    )
    assert "Efficacy: z at least" in run(line).stdout


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (SURVIVAL, "Give --median"),
        (SURVIVAL + "--median 12 --dropout 5", "--dropout-by 12"),
        ("means --difference -1 --sd 1", "wrong side"),
        ("means --difference 0 --sd 1 --margin 0.2", "--margin -0.2. Only if lower is better"),
        ("means --difference -1 --sd 1", "set --alternative less."),
        (SURVIVAL + "--median 12 --events 300", "give --duration in place of --n-patients."),
        (SURVIVAL + "--hazards 0.1,0.2", "--hazards-until needs one value fewer"),
        ("rates --control 30 --treated 45", "0.3 for 30%"),
        ("means --difference 1 --sd 1 --looks half", "numbers with commas"),
        ("means --difference 1 --sd 1 --futility 0", "hwang_shih_decani(GAMMA)"),
    ],
)
def test_a_mistake_gets_one_message(line, message):
    result = run(line)
    assert result.exit_code
    assert message in result.stderr
