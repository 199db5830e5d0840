"""Whatever a user has done, the results follow from the screen alone.

Each seed gives a random sequence of actions. A new page is then given only what the screen shows, and must come to
the same verdict and the same files. So must the copied commands. The ordinary tests take the first few seeds, and
`.ci/app` sets PREDINT_SITTINGS for a few hundred.
"""

import io
import json
import os
import random
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import predint_py as pi
from predint_py.app.choices import Exclusion, excluding
from predint_py.present.charts import dose_response, draw

SEEDS = range(int(os.environ.get("PREDINT_SITTINGS", "6")))
PLATES = ["plate 1", "plate 2", "plate 3"]
STRAINS = {"TA98": 25, "TA1535": 12}
#: What a user might type into a field. The other fields are rarely touched, and then get a number.
TEXTS = {
    "title": ["Study A", "It's “B”, $5", ""],
    "target": ["0.5", "6.6", "20", ""],
    "fold": ["2", "5", "TA98=1.5", ""],
    "number": ["3", "2000"],
    "new_offset": ["2", "900"],
    "new_size": ["3", "1000"],
    "alpha": ["0.01"],
    "nboot": ["2000"],
    "missing_value": ["C", ""],
    "header": ["1"],
}
OFTEN = {*TEXTS, "criteria", "per", "better", "level", "side", "current_chart", "history_chart", "simultaneous", "dose"}
OFTEN |= {"direction", "hidden", "missing", "transform", "where", "sheet"}
#: The parts of the page that hold a result.
RESULTS = ["conclusion", "verdict", "verdicts", "limits-table", "history-board", "current-board", "study-calls"]
RESULTS += ["groups-1", "folds", "command"]


def as_csv(rows, columns):
    return pd.DataFrame(rows, columns=columns).to_csv(index=False).encode()


def as_workbook(sheets, columns, hidden_line=None):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in [columns, *rows]:
            sheet.append(list(row))
        if hidden_line:
            sheet.row_dimensions[hidden_line].hidden = True
    book.save(file)
    return file.getvalue()


def ames_files(rng):
    def plates(mean):
        return rng.poisson(mean, 3).tolist()

    def study(top):
        groups = [("DMSO", 0, 1), ("XY", 5, 1), ("XY", 50, 1), ("XY", 500, top), ("Positive control", None, 12)]
        return [(strain, *group, *plates(mean * fold)) for strain, mean in STRAINS.items() for *group, fold in groups]

    past = [(f"A{at}", strain, *plates(mean)) for at in range(10) for strain, mean in STRAINS.items()]
    further = [("A20", "TA98", 24, "C", 27), ("A20", "TA1535", *plates(12)), ("A21", "TA98", *plates(60))]
    of_study = ["strain", "treatment", "dose", *PLATES]
    return {
        "ames.csv": as_csv(past, ["study", "strain", *PLATES]),
        "negative.csv": as_csv(study(top=1), of_study),
        "positive.xlsx": as_workbook({"study": study(top=2.6)}, of_study, hidden_line=3),
        "further.csv": as_csv(further, ["study", "strain", *PLATES]),
    }


def ward_files(rng):
    months = [f"{year}-{month:02}" for year in (2024, 2025) for month in range(1, 13)][:13]
    rows = [
        (month, f"Ward {ward}", rng.poisson(9), rng.choice([800, 900])) for month in months for ward in range(8, 13)
    ]
    rows[-2] = (*rows[-2][:2], 30, 800)
    columns = ["month", "ward", "falls", "bed days"]
    return {
        "falls.csv": as_csv(rows[:55], columns),
        "grown.csv": as_csv(rows[55:] + rows[:55], columns),
        "one month.csv": as_csv(rows[55:59], columns),
    }


def micronucleus_files(rng):
    past = [(f"M{at}", "past", 0, rng.binomial(2000, 0.004), 2000) for at in range(12)]
    study = [("M20", "now", dose, rng.binomial(2000, 0.004 + dose / 5000), 2000) for dose in (0, 10, 50) * 3]
    columns = ["study", "part", "dose", "MN", "cells scored"]
    return {
        "mn.csv": as_csv(past, columns),
        "mn study.csv": as_csv(study, columns),
        "both.csv": as_csv(past + study, columns),
    }


def comet_files(rng):
    def tails(name, usual, count):
        return [(name, round(usual * rng.lognormal(0, 0.3), 2)) for _ in range(count)]

    tissues, columns = {"Liver": 1.6, "Stomach": 7}, ["study", "tail intensity"]
    past = {tissue: [row for at in range(8) for row in tails(f"C{at}", usual, 3)] for tissue, usual in tissues.items()}
    study = {
        tissue: [row for dose in (0, 10, 50) for row in tails(dose, usual, 3)] for tissue, usual in tissues.items()
    }
    return {"comet.xlsx": as_workbook(past, columns), "comet study.xlsx": as_workbook(study, ["dose", columns[1]])}


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    """The files of four users. The first of each is a history, as are both.csv and the saved baseline."""
    rng = np.random.default_rng(29)
    found = [make(rng) for make in (ames_files, ward_files, micronucleus_files, comet_files)]
    saved, falls = tmp_path_factory.mktemp("saved") / "saved.json", io.BytesIO(found[1]["falls.csv"])
    pi.control_limits(pi.read_table(falls), "falls", "bed days", by="ward", time="month", per=1000, rng=1).save(saved)
    found[1]["saved.json"] = saved.read_bytes()
    return found


@pytest.fixture(autouse=True)
def _charts_as_text(monkeypatch):
    """Painting is slow. A chart's file gets all that would have been painted."""
    for module, name in ((draw, "draw_chart"), (dose_response, "draw_doses")):
        monkeypatch.setattr(module, name, lambda chart, path, _: Path(path).write_text(repr(chart)))


class User:
    """Someone who uses whatever the screen offers, and mostly sensibly."""

    def __init__(self, sitting, folders, seed):
        self.sitting, self.folders, self.rng, self.log = sitting, folders, random.Random(seed), []
        self.folder = self.rng.choice(folders)

    def sit(self):
        for deed in self.rng.choices(
            [[self.open_history, self.open_current], [self.open_history, self.type], [self.open_current]], [6, 3, 1]
        )[0]:
            deed()
            self.answer()
        deeds = {self.set: 10, self.open_current: 3, self.exclude: 3, self.type: 2, self.press: 2, self.open_history: 1}
        deeds |= {self.set_in_haste: 2}
        for _ in range(self.rng.randint(3, 8)):
            self.rng.choices(list(deeds), list(deeds.values()))[0]()
            if not self.sitting.screen.controls():  # All is closed.
                self.open_history()
            if self.rng.random() < 0.8:
                self.answer()
        for _ in range(3):
            self.answer()

    def answer(self):
        """Press a button that the page asks for: it confirms a guess, or settles a refusal."""
        asked = self.sitting.screen.root.findall(".//*[@role='alert']/button")
        asked += [button for button in self.sitting.screen.buttons() if button.get("data-do") == "confirm"][:1]
        if asked:
            self.press(self.rng.choice(asked))

    def press(self, button=None):
        buttons = [each for each in self.sitting.screen.buttons() if each.get("data-do") != "example"]
        if button is not None or buttons:
            button = self.rng.choice(buttons) if button is None else button
            self.log.append(("press", button.get("data-slot"), self.sitting.screen.text(button)))
            self.sitting.press(button)

    def open_history(self):
        self.folder = self.rng.choice([self.folder, *self.folders])
        name = self.rng.choice([next(iter(self.folder)), *sorted(self.folder.keys() & {"both.csv", "saved.json"})])
        chosen = {"baseline": [("part", "=", "past")]} if name == "both.csv" else {}
        self.log.append(("open", name))
        self.sitting.open(self.folder[name], name, **chosen)

    def open_current(self):
        if self.sitting.screen.get("current-file") is not None:
            name = self.rng.choice([name for name in [*self.folder][1:] if name != "saved.json"])
            self.log.append(("open current", name))
            self.sitting.open(self.folder[name], name, "current", confirmed=False)

    def set(self):
        controls = self.sitting.screen.controls()
        if not controls:
            return
        ((slot, name),) = self.rng.choices(list(controls), [12 if name in OFTEN else 1 for _, name in controls])
        before, value = self.sitting.value(slot, name), self.other_value(name, controls[slot, name])
        self.log.append(("set", slot, name, value))
        self.sitting.set(slot, name, value)
        alerts = self.sitting.screen.root.findall(".//*[@role='alert']")
        is_stuck = alerts and alerts[0].find("button") is None and (slot, name) in self.sitting.screen.controls()
        if is_stuck and self.rng.random() < 0.85:
            self.log.append(("set back", slot, name, before))
            self.sitting.set(slot, name, before)

    def set_in_haste(self):
        """Set two controls, the second before the page for the first has come."""
        controls = {key: control for key, control in self.sitting.screen.controls().items() if key[1] in OFTEN}
        for slot, name in self.rng.sample(list(controls), min(2, len(controls))):
            value = self.other_value(name, controls[slot, name])
            self.log.append(("set unseen", slot, name, value))
            self.sitting.set(slot, name, value, unseen=True)
        self.sitting.act(do="again")

    def other_value(self, name, control):
        kind, options = control.get("class").split(), [each.get("value") for each in control.iter("option")]
        if "select" in kind:
            return self.rng.choice(options)
        if "text" in kind:
            return self.rng.choice(TEXTS.get(name, ["2", ""]))
        if "several" in kind:
            toggled = self.rng.choice([*control.iter("input")])
            return [box.get("value") for box in control.iter("input") if ("checked" in box.attrib) != (box is toggled)]
        conditions = [("strain", "=", "TA98"), ("ward", "!=", "Ward 11"), ("dose", "<=", "50"), ("study", "!=", "C1")]
        return self.rng.choice([[], *([each] for each in conditions if each[0] in options)])

    def exclude(self):
        buttons = self.sitting.screen.root.findall(".//button[@data-offer]")
        if buttons:
            button = self.rng.choice(buttons)
            option = self.rng.choice([*self.sitting.screen.get(button.get("data-offer"))])
            self.log.append(("exclude", button.get("data-slot"), option.text))
            reason = self.rng.choice(["a spill", "toxic"])
            self.sitting.act(do="exclude", slot=button.get("data-slot"), value=option.get("value"), reason=reason)

    def type(self):
        if (grid := self.sitting.screen.get("typed")) is None:
            return
        usual = {"name": ["", "", "X"], "study": ["", "", "X"], "bed days": ["850"], "cells scored": ["2000"]}

        def entry(field):
            if field.tag == "select":
                return self.rng.choice([option.get("value") for option in field][1:])
            return self.rng.choice(usual.get(field.get("aria-label").partition(",")[0], ["6", "9", "12", "14", "40"]))

        fields = [cell[0] for cell in grid.find(".//tbody/tr")]
        rows = [[entry(field) for field in fields] for _ in range(self.rng.randint(0, 3))]
        self.log.append(("type", rows))
        self.sitting.type(*rows)


def exclusion_from(screen, item, file):
    """Return an exclusion from the words in which the page lists it."""
    label, reason = screen.text(item.find(".//b")), screen.text(item.find(".//q"))
    if line := re.match(r"Line (\d+)(?: of sheet (\w+))?:", label):
        sheet = line[2] or (openpyxl.load_workbook(file).sheetnames[0] if file.endswith(".xlsx") else "")
        return Exclusion(label, ((file, sheet, int(line[1])),), reason=reason)
    either = label.removeprefix("the rows where ").split(", or ")
    clauses = tuple(tuple(tuple(part.split(" is ")) for part in each.split(" and ")) for each in either)
    return Exclusion(label, ((label, "", 0),), tuple(dict(clauses[0])), reason, clauses)


def given_only(screen, new_sitting):
    """Return a new page that is given the files, the values and the exclusions that a screen shows."""
    fresh = new_sitting()
    opened = {slot: screen.text(screen.root.find(f".//*[@id='{slot}-opened']/b")) for slot in ("history", "current")}
    for slot, file in opened.items():
        if file:
            fresh.open(Path(file).read_bytes(), file, slot, confirmed=False, unseen=True)
    if (grid := screen.get("typed")) is not None and (rows := screen.value(grid)):
        fresh.act(do="type", headings=json.loads(grid.get("data-headings")), value=rows, unseen=True)
    for (slot, name), control in sorted(screen.controls().items(), key=lambda each: each[0][1] != "endpoint"):
        unit = control.get("data-unit", "")
        fresh.act(do="set", slot=slot, name=name, value=screen.value(control), unit=unit, unseen=True)
    for slot, file in opened.items():
        for item in screen.root.findall(f".//*[@id='{slot}-excluded']/li"):
            exclusion = exclusion_from(screen, item, file or opened["history"])
            fresh.desk.choices = excluding(fresh.choices, slot, exclusion)
    fresh.act(do="again")
    if screen.get("confirm") is None and screen.get("history-folded") is not None:
        fresh.act(do="confirm", slot="history")
    return fresh


def lines(content):
    """Return a file's lines without the moment at which it was made."""
    return re.sub(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d)?", "", content.decode("utf-8-sig")).splitlines()


def refusals(screen):
    return [screen.text(box.find("p")) for box in screen.root.findall(".//div[@role='alert']")]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_results_follow_from_the_screen(new_sitting, folders, run_commands, request, seed):
    sitting = new_sitting()
    user = User(sitting, folders, seed)
    try:
        user.sit()
    finally:
        request.node.add_report_section("call", "actions", "\n".join(map(str, user.log)))
    fresh = given_only(sitting.screen, new_sitting)
    assert refusals(fresh.screen) == refusals(sitting.screen)
    assert [*map(fresh.screen.text, RESULTS)] == [*map(sitting.screen.text, RESULTS)]
    assert fresh.tone() == sitting.tone()
    assert fresh.screen.downloads() == sitting.screen.downloads()

    files = {kind: sitting.file(kind) for kind in sitting.screen.downloads()}
    for kind, file in files.items():
        other = fresh.file(kind)
        assert (other.name, lines(other.content)) == (file.name, lines(file.content))
    if not files:
        return

    if sitting.value("display", "shell") != "posix":
        sitting.set("display", "shell", "posix")
    runs = run_commands(sitting)
    for name, kind in {"limits": "limits", "check": "verdicts", "study": "study", "status": "status"}.items():
        if name in runs:
            assert runs[name].out.splitlines() == lines(files[f"{kind}.csv"].content), runs[name].err[-300:]
    if "check" in runs:
        assert runs["check"].status == (sitting.tone() == "alarm")
    if "study" in runs:
        # A conclusion opens with the gravest call of any stratum.
        is_negative = sitting.screen.text(sitting.screen.get("verdict")[0]).startswith("The test item is negative")
        assert runs["study"].status == (0 if is_negative else 1)
    for kind in ("baseline.json", "report.html", "chart.png"):
        if kind in files and files[kind].name in sitting.text("command").split():
            assert lines(Path(files[kind].name).read_bytes()) == lines(files[kind].content), kind
