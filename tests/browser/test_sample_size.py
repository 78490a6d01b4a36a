"""Each kind of endpoint brings its own boxes and answer on the sizing page."""

from tests.browser.visitor import answer, choose, visit


def test_counts_and_a_single_arm_are_sized(page, tmp_path):
    said = visit(page, "sample_size")
    page.screenshot(path=tmp_path / "events.png")
    for kind, words in (
        ("Count of recurrent events", "patients for 90% power"),
        ("Response in a single arm", "The optimal design needs"),
    ):
        choose(page, "endpoint", kind)
        assert words in (said := answer(page, other_than=said))
        page.screenshot(path=tmp_path / f"{kind}.png")
