import polars as pl
import pytest

from trialkit import DataError, smart
from trialkit.contracts import enforce
from trialkit.contracts.smart import START_STOP

pytestmark = pytest.mark.filterwarnings("ignore::trialkit.TrialkitWarning")

ROWS = [
    ("a", 0.0, 3.0, 1, "x", None, None, 60.0, None),
    ("b", 0.0, 1.0, 2, "x", None, None, 71.0, None),
    ("b", 1.0, 2.0, 0, "x", "u", "full", 71.0, 0.5),
    ("b", 2.0, 4.0, 1, "x", "u", "full", 71.0, 0.5),
    ("c", 0.0, 2.5, 0, "y", None, None, 55.0, None),
    ("d", 0.0, 5.0, 3, "y", None, None, 58.0, None),
]
COLUMNS = ["id", "start", "stop", "status", "A0", "A1", "kind", "age", "marker"]
GOOD = pl.DataFrame(ROWS, COLUMNS, orient="row")


def changed(row, **values):
    table = GOOD.clone()
    for name, value in values.items():
        table[row, name] = value
    return table


FAULTS = [
    ("start_before_stop", changed(3, stop=2.0)),
    ("start_before_stop", changed(3, stop=float("inf"))),
    ("starts_at_zero", changed(1, start=0.5)),
    ("rows_join", changed(3, start=1.5)),
    ("rows_join", changed(3, start=2.5)),
    ("rows_join", pl.concat([GOOD, GOOD[2]])),
    ("one_response", changed(2, status=2)),
    ("response_before_last_row", GOOD[:2]),
    ("event_on_last_row", changed(2, status=1)),
    ("first_treatment_constant", changed(3, A0="y")),
    ("second_treatment_given", changed(3, A1=None)),
    ("second_treatment_constant", changed(3, A1="v")),
    ("value_present", changed(3, status=None)),
    ("value_present", changed(3, A0=None)),
    ("value_present", changed(3, stop=None)),
]


@pytest.mark.parametrize(("rule", "table"), FAULTS)
def test_a_fault_names_its_rule_and_subject_in_any_row_order(rule, table):
    with pytest.raises(DataError, match=f"(?s){rule}.*id = 'b'") as ours:
        smart.read_data(table.reverse().lazy())
    with pytest.raises(DataError) as published:
        enforce(START_STOP, table.reverse(), source="data", error=DataError)
    for error in (ours, published):
        assert set(error.value.failures.select("rule", "id").rows()) == {(rule, "b")}


@pytest.mark.parametrize(
    ("rule", "table", "arguments"),
    [
        ("response_type_given", changed(2, kind=None), {"response": "kind"}),
        ("second_treatment_given", changed(2, A1=" "), {}),
        ("response_type_constant", changed(2, kind="partial"), {"response": "kind"}),
        ("age_given", changed(1, age=None), {"augment_first": "log(age)"}),
        ("age_given", changed(3, age=float("nan")), {"first_model": "age"}),
        ("age_given", changed(1, age=None), {"augment_censoring": "age"}),
        ("age_given", changed(1, age=None), {"censoring_strata": ["A0", "age"]}),
        ("marker_given", changed(3, marker=None), {"augment_second": "marker"}),
    ],
)
def test_a_faulty_covariate_names_its_subject(rule, table, arguments):
    with pytest.raises(DataError, match=f"(?s){rule}.*id = 'b'"):
        smart.regime_risk(table, 3, **arguments)


def test_an_infinite_covariate_names_its_subject():
    with pytest.raises(DataError, match="'age' is infinite for id b"):
        smart.iptw_cox(changed(3, age=float("inf")), "age")


def test_second_stage_covariates_are_needed_only_after_a_response():
    fit = smart.regime_risk(GOOD, 3, augment_second="marker")
    assert fit.ids.to_list() == ["a", "b", "c", "d"]


def test_subjects_and_paths():
    data = smart.read_data(changed(0, A1="planned").reverse(), response="kind")
    assert data.subjects().rows() == [
        ("a", "x", None, None, None, 3.0, 1),
        ("b", "x", 1.0, "full", "u", 4.0, 1),
        ("c", "y", None, None, None, 2.5, 0),
        ("d", "y", None, None, None, 5.0, 3),
    ]
    assert data.summary().row(-1) == ("y", None, None, 2, 1, 1)
    assert enforce(data.contract, data.table.reverse(), source="data").columns == COLUMNS


def test_frames_files_and_own_names_give_one_result(tmp_path):
    table = smart.simulate(200, seed=1).table
    expected = smart.regime_risk(table, 2, augment_first="X01").table
    table.rename(str.upper).rename({"X01": "x01"}).write_csv(tmp_path / "a.csv", separator=";")
    names = {"id": "patient", "start": "from", "stop": "to", "status": "code"}
    renamed = table.with_columns(pl.col("status").replace(2, 9)).rename(names | {"A0": "first"})
    own = smart.read_data(renamed, first="first", response_code=9, **names)
    for data in (table.lazy(), table.to_pandas(), tmp_path / "a.csv", own):
        assert smart.regime_risk(data, 2, augment_first="X01").table.equals(expected)


def test_a_named_column_wins_over_the_one_read_before():
    table = smart.simulate(200, seed=1).table.with_columns(other=10 * pl.col("A1"))
    data = smart.read_data(table, second="other")
    assert smart.regime_risk(data, 2).table["second"][0] == "10"
    assert smart.regime_risk(data, 2, second="A1").table["second"][0] == "1"


def test_an_error_in_a_file_gives_its_row(tmp_path):
    changed(3, start=1.5).reverse().write_csv(tmp_path / "trial.csv")
    with pytest.raises(DataError, match=r"(?s)trial\.csv.*row 4: id = 'b'"):
        smart.regime_survival(tmp_path / "trial.csv")


@pytest.mark.parametrize(
    ("table", "arguments", "message"),
    [
        (GOOD.clear(), {}, "no rows"),
        (GOOD, {"augment_first": "aeg"}, "Did you mean 'age'"),
        (GOOD, {"response_code": 5}, "set response_code"),
    ],
)
def test_unusable_data_is_explained(table, arguments, message):
    with pytest.raises(DataError, match=message):
        smart.regime_risk(table, 3, **arguments)


def test_a_wrong_column_cannot_make_countless_regimes():
    table = smart.simulate(500, seed=1).table.with_columns(site=pl.col("id") % 40)
    with pytest.raises(DataError, match=r"more than 500 regimes.*40 in 'site'"):
        smart.regime_risk(table, 2, response="site")
