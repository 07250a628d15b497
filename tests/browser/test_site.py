"""The static site, built once and served from deep inside a web space."""

import functools
import http.server
import re
import subprocess
import sys
import threading
from pathlib import Path
from urllib.parse import unquote, urldefrag, urljoin

import nbformat
import pytest

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
LESSONS = sorted(ROOT.glob("notebooks/*.ipynb"))
DEEP = "~lecturer/power%20systems/"


def build(folder):
    command = [sys.executable, ROOT / "scripts" / "site" / "build.py", folder]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.fixture(scope="module")
def web_space(tmp_path_factory):
    folder = tmp_path_factory.mktemp("web")
    built = build(folder / unquote(DEEP))
    assert built.returncode == 0 and not built.stderr, built.stderr  # a dead link is a warning
    return folder


@pytest.fixture(scope="module")
def address(web_space):
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=web_space)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/{DEEP}"
        server.shutdown()


@pytest.fixture
def reader(page):
    """A page that must load all that it asks for, and ask the internet for nothing."""
    missing = []
    page.on("response", lambda response: response.status >= 400 and missing.append(response.url))
    yield page
    assert not missing + page.outside_requests + page.script_errors


def test_every_link_leads_to_a_place_within_the_site(web_space):
    site = web_space / unquote(DEEP)
    pages = {path.as_uri(): path.read_text(encoding="utf-8") for path in site.rglob("*.html")}
    files = {path.as_uri() for path in site.rglob("*")}
    for page, html in pages.items():
        for link in re.findall(r'<\w+ [^>]*\b(?:href|src)="(?!https?:|data:)([^"]+)"', html):
            target, anchor = urldefrag(urljoin(page, re.sub(r"\?[^#]*", "", link)))
            assert target in files, (page, link)
            assert not anchor or f'id="{anchor}"' in pages[target], (page, link)
    front = pages[(site / "index.html").as_uri()]
    for path in [*LESSONS, *ROOT.glob("docs/*.md")]:
        assert f'href="{path.parent.name}/{path.stem}.html"' in front


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda path: path.stem)
def test_a_lesson_has_its_mathematics_and_pictures(reader, address, lesson):
    cells = nbformat.read(lesson, as_version=4).cells
    # Without the explorers' script, which would replace their pictures.
    reader.route("**/uclab.js*", lambda route: route.fulfill(content_type="text/javascript"))
    reader.goto(f"{address}notebooks/{lesson.stem}.html")
    reader.evaluate("globalThis.MathJax?.startup.promise")

    prose = "".join(cell.source for cell in cells if cell.cell_type == "markdown")
    assert reader.locator("mjx-container[display] > svg").count() == prose.count("$$") // 2
    assert reader.locator(".math:not(:has(mjx-container > svg)), [data-mjx-error]").count() == 0

    stored = [output.get("data", {}) for cell in cells for output in cell.get("outputs", [])]
    widths = reader.locator(".cell_output img").evaluate_all("all => all.map(i => i.naturalWidth)")
    assert len(widths) == sum("image/png" in data for data in stored) and min(widths) > 100

    folded = [cell for cell in cells if "hide-output" in cell.metadata.get("tags", [])]
    assert reader.locator("details:not([open]) .cell_output").count() == sum(
        bool(cell.outputs) for cell in folded
    )
    assert reader.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_prediction_hides_its_result_and_answer_until_asked(reader, address):
    reader.goto(f"{address}notebooks/04_cuts.html")
    for fold, content in (".cell details", ".cell_output"), ("details:has-text('Answer')", "p"):
        details = reader.locator(fold).first
        expect(details.locator(content).first).to_be_hidden()
        details.locator("summary").click()
        expect(details.locator(content).first).to_be_visible()


@pytest.mark.parametrize("place", ["web space", "disk"])
def test_an_explorer_replays(reader, address, web_space, place):
    site = address if place == "web space" else f"{web_space.as_uri()}/{DEEP}"
    reader.goto(f"{site}notebooks/05_branch_and_cut.html")
    explorer = reader.locator("uclab-replay:visible").first
    explorer.scroll_into_view_if_needed()
    nodes = explorer.locator(".canvas .mark-symbol.role-mark path")
    explorer.get_by_role("button", name="First step").click()
    expect(explorer.locator(".counter")).to_contain_text("Step 0 of")
    at_first = explorer.locator(".canvas svg").first.inner_html()
    explorer.get_by_role("button", name="Last step").click()
    expect(explorer.locator(".counter")).to_have_text(re.compile(r"Step ([1-9][\d,]*) of \1"))
    expect(explorer.locator(".canvas svg").first).not_to_have_js_property("innerHTML", at_first)
    assert nodes.count() > 2


def test_search_finds_a_word_and_leads_to_it(reader, address):
    reader.goto(address)
    reader.get_by_placeholder("Search").fill("Lagrangian")
    reader.keyboard.press("Enter")
    reader.locator("#search-results a[href*='10_rivals']").first.click()
    expect(reader.locator("h1")).to_contain_text("The rivals")


def test_a_folder_of_other_files_is_left_alone(tmp_path):
    (tmp_path / "index.html").write_text("My home page")
    refused = build(tmp_path)
    assert refused.returncode == 2 and "name a new or empty folder" in refused.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["My home page"]
