from tests.notebooks.gallery import answer_to

ONE_LOOK = {"looks": "1"}


def test_one_look_gives_the_textbook_sizes():
    assert "**331 events** in **600 patients**" in answer_to("sample_size", **ONE_LOOK).sentence
    assert "**592 patients**" in answer_to("sample_size", endpoint="Mean", **ONE_LOOK).sentence
    assert "**434 patients**" in answer_to("sample_size", endpoint="Rate", **ONE_LOOK).sentence


def test_a_fixed_duration_gives_the_patients():
    size = answer_to("sample_size", months="36", rates="25", until="", power="80%").subject
    assert (round(size.table["time"][-1], 6), round(size.power, 6)) == (36, 0.8)
