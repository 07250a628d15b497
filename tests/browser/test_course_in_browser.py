"""Each notebook of the course in JupyterLab, run from a folder like a student's."""

import nbformat
import pytest

from uclab.course.folder import copy_course
from uclab.files import resources

expect = pytest.importorskip("playwright.sync_api").expect
NAMES = sorted(path.name for path in resources.folder("notebooks").glob("*.ipynb"))
LIVE = ":is(svg.marks, canvas.marks):visible"


def is_folded(cell):
    return "hide-output" in cell.metadata.get("tags", [])


def has_picture(cell):
    return any("image/png" in output.get("data", {}) for output in cell.get("outputs", []))


def test_the_course_has_twelve_notebooks():
    assert [name[:2] for name in NAMES] == [f"{number:02}" for number in range(12)]


@pytest.mark.parametrize("name", NAMES)
def test_run_all_shows_no_error_and_no_blank_chart(name, open_notebook, tmp_path):
    copy_course(tmp_path)
    saved = nbformat.read(tmp_path / name, as_version=4).cells
    notebook = open_notebook(tmp_path / name)
    folded = notebook.page.locator(".jp-OutputPlaceholder:visible")
    expect(folded).to_have_count(sum(map(is_folded, saved)))  # a Predict waits to be run
    notebook.run_all(seconds=600).assert_healthy()
    expect(folded).to_have_count(0)

    # A saved picture would hide a chart that never came alive, so look for each by its cell.
    cells = notebook.page.locator(".jp-Notebook .jp-Cell")
    pictured = [index for index, cell in enumerate(saved) if has_picture(cell)]
    assert pictured
    for index in pictured:
        cells.nth(index).locator(LIVE).first.wait_for()

    assert notebook.page.locator(".jp-MarkdownCell :is(mjx-merror, [data-mjx-error])").count() == 0
    notebook.assert_healthy()
