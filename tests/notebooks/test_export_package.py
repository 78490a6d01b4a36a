import io
import zipfile

import pytest

import trialkit as tk
from tests.notebooks.gallery import answer_to
from trialkit import export

NAME = "export_package"


@pytest.mark.slow
def test_the_zip_verifies_and_holds_what_the_sentence_says(tmp_path):
    answer = answer_to(NAME)
    zipfile.ZipFile(io.BytesIO(answer.files["Package (zip)"][1]())).extractall(tmp_path)
    rules = export.verify(tmp_path).summary()["rules"].sum()
    switched = tk.read_table(tmp_path / "adsl.csv")["TRT02A"].count()
    assert switched > 0
    assert f"**180** had died and **{switched}** had switched" in answer.sentence
    assert f"all **{rules} rules**" in answer.sentence


def test_a_changed_file_is_refused():
    assert "adtte.csv has changed" in answer_to(NAME).details["When a file is changed"][-1]


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ({"os": "15, 9"}, "must be above the median PFS"),
        ({"pfs": "7"}, "two numbers"),
        ({"treatment": "10 µg"}, "in ASCII"),
    ],
)
def test_a_wrong_combination_is_explained(typed, words):
    with pytest.raises(tk.DesignError, match=words):
        answer_to(NAME, **typed)
