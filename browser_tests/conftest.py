"""One server on loopback, and one Chromium from the PATH, for all tests."""

import os
import shlex
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import pytest
from playwright.sync_api import expect, sync_playwright

FLAGS = "--disable-gpu --disable-quic --disable-background-networking --disable-component-update --disable-sync"
WINDOW = {"width": 1200, "height": 800}
PREDINT = [sys.executable, "-m", "predint_py"]
PATIENCE = 60
TOO_WIDE = """() => [document.documentElement, ...document.querySelectorAll(".scroll")]
    .filter((box) => box.checkVisibility() && box.scrollWidth > box.clientWidth)
    .map((box) => box.id || box.parentElement?.id || "page")"""
expect.set_options(timeout=PATIENCE * 1000)


class Server(NamedTuple):
    process: subprocess.Popen
    address: str
    temporary: Path
    log: Path

    @property
    def origin(self):
        return self.address.partition("/?")[0]

    @property
    def token(self):
        return self.address.partition("token=")[2]


@contextmanager
def serving(folder, **variables):
    temporary, log = folder / "temporary", folder / "log"
    temporary.mkdir()
    environment = os.environ | {"TMPDIR": str(temporary)} | variables
    with log.open("w") as errors:
        command = [*PREDINT, "app", "--no-browser"]
        process = subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=errors, text=True, env=environment, cwd=folder
        )
    with process:
        try:
            yield Server(process, process.stdout.readline().strip(), temporary, log)
        finally:
            process.terminate()


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("server")) as running:
        yield running
    assert "Traceback" not in (log := running.log.read_text()), log
    assert running.token not in log


@pytest.fixture
def own_server(tmp_path):
    with serving(tmp_path) as running:
        yield running


@pytest.fixture
def slow_server(tmp_path):
    """A server whose workers take six seconds to start, as on a busy machine."""
    (site := tmp_path / "site").mkdir()
    delay = "import sys, time\nif '--multiprocessing-fork' in sys.orig_argv:\n    time.sleep(6)\n"
    (site / "sitecustomize.py").write_text(delay)
    with serving(tmp_path, PYTHONPATH=str(site)) as running:
        yield running


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        assert shutil.which("chromium"), "These tests need chromium on the PATH."
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS.split())


class User:
    """A tab, and what a person does in it. Each deed waits for the page to settle."""

    def __init__(self, context, server, folder):
        self.page, self.folder, self.faults = context.new_page(), folder, []
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.on("dialog", lambda dialog: (self.faults.append(dialog.message), dialog.dismiss()))
        self.page.on("console", lambda said: "Content Security" in said.text and self.faults.append(said.text))
        self.page.on("request", lambda sent: sent.url.startswith(server.origin) or self.faults.append(sent.url))
        self.page.goto(server.address)
        self.wait()

    def __call__(self, selector):
        return self.page.locator(selector)

    def wait(self):
        expect(self("#steps")).to_have_attribute("aria-busy", "false")

    def unfold(self, element):
        """Open the folds that hide an element, and return it."""
        closed = element.locator("xpath=ancestor::details[contains(@class, 'more') and not(@open)]/summary")
        element.wait_for(state="attached")
        while closed.count():
            closed.first.click()
        return element

    def give(self, slot, name, content=None):
        """A file, which also goes into the folder that commands run in."""
        path = self.folder / Path(name).name
        path.write_bytes(Path(name).read_bytes() if content is None else content.encode())
        self(f"#{slot}-file").set_input_files(path)
        self.wait()

    def press(self, name):
        self.unfold(self("#steps button").filter(has_text=name).first).click()
        self.wait()

    def choose(self, control, label):
        self.unfold(self(f"#{control}")).select_option(label=label)
        self.wait()

    def tick(self, control, column):
        self.unfold(self(f"#{control}")).click()
        self(f"#{control}-picker").get_by_role("checkbox", name=column, exact=True).click()
        self.page.keyboard.press("Escape")
        self.wait()

    def type(self, label, text):
        field = self.unfold(self.page.get_by_label(label, exact=True))
        field.fill(text)
        field.press("Tab" if ", row " in label else "Enter")
        self.wait()

    def download(self, kind):
        with self.page.expect_download() as coming:
            self.unfold(self(f"#files [data-download='{kind}']")).click()
        coming.value.save_as(path := self.folder / "downloads" / coming.value.suggested_filename)
        self.wait()
        return path

    def read(self, report):
        """Open a downloaded report in a tab of its own."""
        reader = self.page.context.new_page()
        reader.goto(report.as_uri())
        return reader

    def scrolls_sideways(self):
        """Return the parts of the page that are wider than their room."""
        return self.page.evaluate(TOO_WIDE)

    def copy_commands(self):
        self.press("Copy the commands")
        expect(self("#copy")).to_have_text("Copied")
        return self.page.evaluate("navigator.clipboard.readText()")

    def run_copied(self):
        """The copied commands that print a table, each through a shell, and with that table as CSV."""
        lines = [line for line in self.copy_commands().splitlines() if line.split()[1] not in ("report", "chart")]
        commands = [f"{shlex.join(PREDINT)} {line.removeprefix('predint ')} --format csv" for line in lines]
        return [subprocess.run(each, shell=True, cwd=self.folder, capture_output=True, text=True) for each in commands]


@pytest.fixture
def open_tab(browser, tmp_path):
    context, users = browser.new_context(permissions=["clipboard-read", "clipboard-write"], viewport=WINDOW), []
    context.set_default_timeout(PATIENCE * 1000)
    yield lambda server: users.append(User(context, server, tmp_path)) or users[-1]
    context.close()
    assert [fault for user in users for fault in user.faults] == []


@pytest.fixture
def user(open_tab, server):
    return open_tab(server)


@pytest.fixture
def eventually():
    def wait(condition):
        end = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < end
            time.sleep(0.05)

    return wait
