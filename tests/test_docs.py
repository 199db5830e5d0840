"""Every example in the README and the docs runs. Blocks marked `sh` install things or take long, and are left out."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(python|console|toml)(?: title="(.+?)")?\n(.*?)^```', re.M | re.S)
SIDE_BY_SIDE = re.compile(r"^\| `.+` \| `(.+)` \|$", re.M)


def run_installed(words):
    """The tutorial's commands, in processes of their own that see its plugin."""
    if words[0] == "pip":
        words = [*words, "--quiet", "--no-deps", "--no-build-isolation", "--no-index", "--target", "site"]
    command = [sys.executable, "-m", words[0].replace("predint", "predint_py"), *words[1:]]
    run = subprocess.run(command, env=os.environ | {"PYTHONPATH": "site"}, capture_output=True, text=True)
    return run.returncode, run.stdout, run.stderr


@pytest.mark.usefixtures("fresh_registry")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda page: page.name
)
def test_examples(page, predint):
    shutil.copytree(ROOT / "docs" / "examples", ".", dirs_exist_ok=True)
    text, names = page.read_text("utf-8"), {}
    for language, title, code in BLOCK.findall(text):
        if title:
            Path(title).write_text(code)
        elif language == "python":
            exec(code, names)
        else:
            for line in re.findall(r"^\$ (.+)", code, re.M):
                words = shlex.split(line, comments=True)
                status, *output = run_installed(words) if Path("pyproject.toml").exists() else predint(*words[1:])
                assert status == int(line.partition("# exits ")[2] or 0), (line, output)
    if page.name == "r-users.md":
        calls = SIDE_BY_SIDE.findall(text)
        assert len(calls) > 20
        for call in calls:
            exec(call.replace("\\|", "|"), names)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\(([^)#:]+)[^):]*\)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_ci_runs_the_readmes_test_command():
    (command,) = re.findall(r"^python3 .*pytest.*$", (ROOT / "README.md").read_text("utf-8"), re.M)
    assert command in (ROOT / ".ci" / "run").read_text()
