import io
import json
import shlex
from html.parser import HTMLParser
from pathlib import Path
from xml.etree.ElementTree import TreeBuilder

import pandas as pd
import pytest

from predint_py.app.actions import Desk
from predint_py.app.calculator import Calculator
from predint_py.app.jobs import Job, Page
from predint_py.app.scratch import Scratch
from predint_py.app.uploads import Upload


class Screen(HTMLParser):
    """A page's HTML as a tree, and what a person reads off it."""

    def __init__(self, html):
        super().__init__()
        self._builder = TreeBuilder()
        self.feed(f"<main>{html}</main>")
        self.root = self._builder.close()

    def handle_starttag(self, tag, attrs):
        self._builder.start(tag, {name: value or "" for name, value in attrs})
        if tag == "input":
            self._builder.end(tag)

    def handle_endtag(self, tag):
        self._builder.end(tag)

    def handle_data(self, data):
        self._builder.data(data)

    def get(self, id):
        return self.root.find(f".//*[@id='{id}']")

    def text(self, part):
        """Return the text of an element, or of the one with this id, with single spaces."""
        element = self.get(part) if isinstance(part, str) else part
        if element is None:
            return ""
        return " ".join("".join(element.itertext()).split())

    def controls(self):
        """Return the controls by their slot and name."""
        controls = self.root.findall(".//*[@data-name][@data-slot]")
        return {(control.get("data-slot"), control.get("data-name")): control for control in controls}

    def value(self, control):
        """Return what a control holds, as page.js would send it."""
        kind = control.get("class", "").split()
        if "several" in kind:
            return tuple(box.get("value") for box in control.findall(".//input[@checked]"))
        if "select" in kind or "text" in kind:
            return self._fields(control)[0]
        rows = [self._fields(row) for row in control.findall(".//*[@data-fields]")]
        while rows and set(rows[-1]) <= {"", "="}:
            rows.pop()
        return tuple(rows)

    def _fields(self, part):
        """Return the value of each input and each list of options in a part of the page."""
        values = []
        for element in part.iter():
            if element.tag == "input":
                values.append(element.get("value"))
            elif element.tag == "select":
                values.append(element.find("option[@selected]").get("value"))
        return tuple(values)

    def buttons(self):
        return self.root.findall(".//button[@data-do]")

    def downloads(self):
        return sorted({button.get("data-download") for button in self.root.findall(".//button[@data-download]")})


class Sitting:
    """A tab without its browser and its process. It acts on the page's HTML as page.js does."""

    def __init__(self, shows_unfinished=False):
        self.desk = Desk()
        self.answers = []
        self.revision = 0
        self.calculator = Calculator(Scratch(), self.answers.append, shows_unfinished=shows_unfinished)
        self.act(do="again")

    @property
    def choices(self):
        return self.desk.choices

    def act(self, *, unseen=False, **action):
        """Send an action. It stays `unseen` if the next one comes before its page."""
        self.revision += 1
        self.desk.act(json.loads(json.dumps(action)) | {"revision": self.revision})
        if not unseen:
            self.answers.clear()
            self.calculator.do(Job(self.desk.choices))
            self.page = self.answers[-1]
            assert isinstance(self.page, Page), self.page
            self.desk.show(self.page)
            self.screen = Screen(self.page.html)

    def open(self, content, name="history.csv", slot="history", confirmed=True, unseen=False, **chosen):
        """Choose a file, which also goes into the folder that commands run in, and set its controls."""
        content = content.encode() if isinstance(content, str) else content
        Path(name).write_bytes(content)
        self.act(do="clear", slot=slot, unseen=True)
        self.desk.hold(slot, self.revision, (Upload(name, content),))
        self.act(do="open", slot=slot, ticket=self.revision, unseen=True)
        for control, value in chosen.items():
            self.act(do="set", slot=slot, name=control, value=value, unseen=True)
        self.act(do="again", unseen=unseen)
        if confirmed:
            self.act(do="confirm", slot=slot)

    def set(self, slot, name, value, unseen=False):
        unit = self.screen.controls()[slot, name].get("data-unit", "")
        self.act(do="set", slot=slot, name=name, value=value, unit=unit, unseen=unseen)

    def type(self, *rows):
        self.act(do="type", headings=json.loads(self.screen.get("typed").get("data-headings")), value=rows)

    def press(self, button):
        """Press a button, or the one with this text."""
        if isinstance(button, str):
            (button,) = (candidate for candidate in self.screen.buttons() if self.screen.text(candidate) == button)
        sets = json.loads(button.get("data-sets", "{}"))
        self.act(do=button.get("data-do"), slot=button.get("data-slot", "history"), value=button.get("value"), **sets)

    def offers(self, slot):
        """Return the key of all that can be excluded from a table, by its label."""
        keys = {}
        for button in self.screen.root.findall(f".//*[@data-offer][@data-slot='{slot}']"):
            for option in self.screen.get(button.get("data-offer")):
                keys[self.screen.text(option)] = option.get("value")
        return keys

    def exclude(self, slot, label, reason="a spill"):
        """Exclude what is offered under this label. That of a row needs only its start, such as "Line 3"."""
        (key,) = (key for text, key in self.offers(slot).items() if label in (text, text.partition(":")[0]))
        self.act(do="exclude", slot=slot, value=key, reason=reason)

    def file(self, kind):
        self.calculator.do(Job(self.desk.choices, kind))
        return self.answers[-1]

    def frame(self, kind):
        return pd.read_csv(io.BytesIO(self.file(kind).content))

    def text(self, id):
        assert self.screen.get(id) is not None, id
        return self.screen.text(id)

    def value(self, slot, name):
        return self.screen.value(self.screen.controls()[slot, name])

    def tone(self):
        """Return the colour of the verdict's box (fine, caution or alarm), or None if there is no verdict."""
        verdict = self.screen.get("verdict")
        return None if verdict is None else verdict.get("class").split()[2]

    def commands(self):
        """Return the words of the commands by their names. What was typed is downloaded for them."""
        if "typed" in self.screen.downloads():
            Path(self.file("typed").name).write_bytes(self.file("typed").content)
        lines = [shlex.split(line.text)[1:] for line in self.screen.get("command")]
        return {words[0]: words for words in lines}


@pytest.fixture
def new_sitting(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Calculator, "_svg", lambda *_: "<svg></svg>")  # It is slow, and the browser's tests look at it.
    return Sitting


@pytest.fixture
def sitting(new_sitting):
    return new_sitting(shows_unfinished=True)


@pytest.fixture
def run_commands(predint):
    """Run a page's commands in their order, and return the runs by name. Those with a table print it as CSV."""

    def run(sitting, *only):
        """Run all the commands, or `only` those that are named."""
        runs = {}
        for name, words in sitting.commands().items():
            if only and name not in only:
                continue
            if name not in ("report", "chart"):
                words += ["--format", "csv"]
            runs[name] = predint(*words)
        return runs

    return run
