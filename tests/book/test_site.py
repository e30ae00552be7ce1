"""The built book, opened from file:// in Chromium: `make book`, then `make test-site`."""

import os
import re
import shutil
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import pytest
from playwright.sync_api import expect, sync_playwright

from mcmot_lib.studies.record.stored import load_results

pytestmark = pytest.mark.site

ROOT = Path(__file__).parents[2]
SITE = ROOT / "_build" / "html"
PAGES = re.findall(r"(?:root|file): ([\w/]+)", (ROOT / "_toc.yml").read_text(encoding="utf-8"))
PHONE = {"width": 390, "height": 844}

# The text that a reader sees outside code, where markup must not show through.
PROSE = """() => {
    const article = document.querySelector("article.bd-article").cloneNode(true);
    const code = "pre, code, .sig, .field-list p > strong:first-child, script, mjx-container";
    article.querySelectorAll(code).forEach(node => node.remove());
    return article.textContent;
}"""


@pytest.fixture(scope="module")
def browser():
    assert SITE.is_dir(), "build the book first: make book"
    names = (os.environ.get("MCMOT_CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    assert path, "install Chromium, or set MCMOT_CHROMIUM to its path"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def tab(browser):
    """A tab that fails the test on any error, missing file or request to the outside."""
    page, problems = browser.new_page(), []
    page.route(re.compile("^https?:"), lambda route: route.abort())
    page.on("requestfailed", lambda request: problems.append(request.url))
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("console", lambda line: line.type == "error" and problems.append(line.text))
    yield page
    found = list(problems)
    page.close()
    assert found == []


def visit(tab, name):
    tab.goto((SITE / f"{name}.html").as_uri())
    tab.evaluate("window.MathJax?.startup?.promise")


@cache
def anchors(path):
    return set(re.findall(r'\bid="([^"]+)"', path.read_text(encoding="utf-8")))


def is_broken(link):
    parts = urlsplit(link)
    path = Path(url2pathname(parts.path))
    return not path.is_file() or (parts.fragment and unquote(parts.fragment) not in anchors(path))


@pytest.mark.parametrize("name", PAGES)
def test_the_page_is_whole_and_fits_a_phone(tab, name):
    tab.set_viewport_size(PHONE)
    visit(tab, name)
    tab.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")

    links = tab.evaluate("[...document.links].map(link => link.href)")
    assert [link for link in links if link.startswith("file:") and is_broken(link)] == []

    images = "[...document.images].filter(i => !i.naturalWidth || !i.alt).map(i => i.src)"
    assert tab.evaluate(images) == []

    assert tab.locator(".math:not(:has(mjx-container)), mjx-merror").count() == 0
    assert (
        re.findall(
            r".{0,20}(?:\\[a-z(\[]|\{glue|data-value|\*\*|\$\w[_^]).{0,20}", tab.evaluate(PROSE)
        )
        == []
    )

    assert tab.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


@pytest.mark.parametrize("name", [name for name in PAGES if name.startswith("notebooks/")])
def test_the_chapter_can_be_downloaded_as_a_notebook(name):
    assert f'href="../_sources/{name}.ipynb"' in (SITE / f"{name}.html").read_text(encoding="utf-8")
    assert (SITE / f"_sources/{name}.ipynb").read_bytes() == (ROOT / f"{name}.ipynb").read_bytes()


@pytest.mark.parametrize("name", [name for name in PAGES if name.startswith("notebooks/")])
def test_every_formula_with_a_tag_can_be_linked_to(name):
    script = (ROOT / f"{name}.py").read_text(encoding="utf-8")
    tags = re.findall(r"\\tag\{([\w.]+)\}", script)
    wanted = {f"equation-{tag.lower().replace('.', '-')}" for tag in tags}
    assert wanted <= anchors(SITE / f"{name}.html")


def test_the_top_of_the_site_leads_to_the_front_page(tab):
    tab.goto((SITE / "index.html").as_uri())
    expect(tab.locator("article h1")).to_contain_text("McCormick")


def test_search_finds_causality(tab):
    tab.goto((SITE / "search.html").as_uri() + "?q=causality")
    expect(tab.locator("#search-results")).to_contain_text("Search finished")
    expect(tab.locator("#search-results a[href*='01_toy']").first).to_be_visible()


def test_the_sidebar_opens_on_a_phone(tab):
    tab.set_viewport_size(PHONE)
    visit(tab, "book/index")
    link = tab.locator("nav.bd-links a[href*='01_toy']")
    expect(link).not_to_be_in_viewport()
    tab.locator("button.primary-toggle:visible").click()
    expect(link).to_be_in_viewport()


def test_a_solution_is_folded_until_it_is_clicked(tab):
    visit(tab, "notebooks/01_toy")
    solution = tab.locator("details.solution").first
    expect(solution.locator(".cell")).to_be_hidden()
    solution.locator("summary").click()
    expect(solution.locator(".cell")).to_be_visible()


def test_the_interactive_figure_draws_the_stored_bounds_of_the_choice(tab):
    stored = load_results("weights").query("case == 5").iloc[100]
    visit(tab, "book/explore")
    choice = tab.locator("option", has_text="no. 5:").text_content()
    tab.get_by_role("combobox", name="Basket").select_option(label=choice)
    tab.get_by_role("slider", name="Date").fill("100")

    expect(tab.locator("#explorer-summary")).to_contain_text(str(stored.date)[:10])
    ends = (stored.mot_min, stored.mot_max, stored.mccormick_min, stored.mccormick_max)
    labels = tab.locator("#explorer-intervals .annotation-text")
    expect(labels).to_have_count(4)
    assert list(map(float, labels.all_text_contents())) == pytest.approx(ends, abs=1e-4)
