"""Every example in the README and the docs gives the output that it shows. Blocks marked `sh` are left out."""

import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
RUNNER = runpy.run_path(str(ROOT / "docs" / "run_examples.py"))
SIDE_BY_SIDE = re.compile(r"^\| `.+` \| `(.+)` \|$", re.M)


@pytest.mark.usefixtures("fresh_registry")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if RUNNER["BLOCK"].search(page.read_text("utf-8"))], ids=lambda page: page.name
)
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text("utf-8"), {}
    assert RUNNER["with_real_output"](text, names) == text, f"Run: python docs/run_examples.py {page}"
    if page.name == "r-users.md":
        calls = SIDE_BY_SIDE.findall(text)
        assert len(calls) > 20
        for call in calls:
            exec(call.replace("\\|", "|"), names)


def test_an_output_that_is_not_the_real_one_is_noticed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = "```pycon\n>>> print('a b c')\n{}\n```"
    assert RUNNER["with_real_output"](page.format("a ... d"), {}) == page.format("a b c")
    assert RUNNER["with_real_output"](page.format("a ... c"), {}) == page.format("a ... c")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\(([^)#:]+)[^):]*\)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_ci_runs_the_readmes_test_command():
    (command,) = re.findall(r"^python3 .*pytest.*$", (ROOT / "README.md").read_text("utf-8"), re.M)
    assert command in (ROOT / ".ci" / "run").read_text()
