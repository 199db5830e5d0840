import html
import io
import json
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

from predint_py.app import choices as changes
from predint_py.app.calculator import Calculator
from predint_py.app.choices import Choices
from predint_py.app.jobs import Job
from predint_py.app.scratch import Scratch
from predint_py.app.uploads import Upload


class Sitting:
    """What a tab does with its calculator, but for the process between them."""

    def __init__(self):
        self.choices, self.answers = Choices(), []
        self.calculator = Calculator(Scratch(), self.answers.append)

    def change(self, choices):
        self.answers.clear()
        self.calculator.do(Job(choices))
        self.page = self.answers[-1]
        self.choices = changes.with_guesses(choices, self.page.guessed)

    def open(self, text, name="history.csv", slot="history", confirmed=True, **chosen):
        Path(name).write_text(text)
        choices = changes.opened(self.choices, slot, (Upload(name, text.encode()),))
        self.change(choices.with_table(slot, chosen=chosen, confirmed=confirmed))

    def set(self, slot, name, value):
        self.change(changes.with_value(self.choices, slot, name, value))

    def type(self, *rows):
        headings = re.findall(r'aria-label="([^"]+), row 1"', self.page.html)
        self.change(changes.with_typed(self.choices, tuple(map(html.unescape, headings)), rows))

    def file(self, kind):
        self.calculator.do(Job(self.choices, kind))
        return self.answers[-1]

    def frame(self, kind):
        return pd.read_csv(io.BytesIO(self.file(kind).content))

    def text(self, id, tag="div"):
        found = re.search(rf'<{tag} [^>]*id="{id}"[^>]*>(.*?)</{tag}>', self.page.html, re.S)
        return html.unescape(re.sub("<[^>]+>", "", found[1])).strip()

    def selected(self, id):
        return html.unescape(
            re.search(rf'<select id="{id}".*?<option value="([^"]*)" selected', self.page.html, re.S)[1]
        )

    def press(self, text):
        """Press a button that sets a control."""
        found = re.search(rf'data-slot="(\w+)" data-sets="([^"]+)">{re.escape(text)}<', self.page.html)
        self.change(changes.with_value(self.choices, found[1], **json.loads(html.unescape(found[2])), asked=True))

    def commands(self):
        text = self.text("command", "pre")
        return [shlex.split(line)[1:] for line in text.splitlines()]


@pytest.fixture
def sitting(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Calculator, "_svg", lambda *_: "<svg></svg>")  # slow, and the browser's tests look at it
    return Sitting()
