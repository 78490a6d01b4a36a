"""Each notebook, used as a design tool on a screen of 1280 by 800."""

import docx
import pytest
from playwright.sync_api import expect

from tests.browser.visitor import answer, control, download, type_into, visit
from tests.notebooks.gallery import TOPICS

# For each notebook: a setting, and a value that no slider would have had.
TYPED = {
    "adaptive_randomisation": ("a", "0.67"),
    "cluster_custom": ("icc", "0.037"),
    "cluster_designs": ("icc", "0.037"),
    "crossover": ("factor", "0.67"),
    "monitoring": ("planned", "357"),
    "dose_conduct": ("now", "2026-04-29"),
    "dose_design": ("accrual_rate", "4.67"),
    "export_package": ("switching", "0.67"),
    "fixed_design": ("os_ratio", "0.67"),
    "group_sequential": ("os_ratio", "0.67"),
    "milestones": ("hazard_ratio", "0.67"),
    "reestimation": ("floor", "0.67"),
    "regimen": ("share", "0.67"),
    "sample_size": ("hazard_ratio", "0.67"),
    "seamless": ("high_ratio", "0.67"),
    "smart_regimes": ("first_ratio", "0.67"),
    "switching_adjustment": ("hazard_ratio", "0.57"),
}


def test_the_start_page_offers_every_notebook(page):
    expect(page.get_by_role("heading", name="trialkit notebooks")).to_be_visible()
    for name in TOPICS:
        expect(page.locator(f'a[href="?file={name}.py"]').last).to_be_visible()


@pytest.mark.parametrize("name", TOPICS)
def test_a_typed_value_reaches_the_first_screen_and_the_report(page, name):
    before = visit(page, name, n=200)  # so that no refinement changes the answer
    expect(page.locator("#answer")).to_be_in_viewport(ratio=1)
    expect(page.locator("#chart").locator("canvas, svg, table").first).to_be_in_viewport(ratio=1)
    expect(page.locator(".tk-side:visible label:visible").last).to_be_in_viewport(ratio=1)
    expect(page.locator(".tk-problem, .tk-page details[open]")).to_have_count(0)

    setting, text = TYPED[name]
    type_into(page, setting, text)
    after = answer(page, other_than=before)
    expect(control(page, setting).get_by_role("textbox")).to_have_value(text)

    report = docx.Document(download(page, "Report (Word)"))
    assert " ".join(after.split()) in [" ".join(p.text.split()) for p in report.paragraphs]
    assert text in [cell.text for table in report.tables for cell in table.column_cells(-1)]
