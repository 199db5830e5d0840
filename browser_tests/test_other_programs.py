"""One journey in Firefox, and the copied commands in PowerShell. `.ci/app` gets both from conda-forge."""

import base64
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "docs" / "examples"
ODD_WORDS = "it's $HOME; “1,5” & `more` (50 %)"


def program(name):
    """Return a program's path. Without it the test is skipped, unless CI has said that it must run."""
    if (path := shutil.which(name)) is None:
        (pytest.fail if os.environ.get("PREDINT_REQUIRE_PROGRAMS") else pytest.skip)(f"{name} is not on the PATH.")
    return path


@pytest.fixture
def firefox(tmp_path):
    binary, driver = Path(program("firefox")).resolve(), program("geckodriver")
    webdriver = pytest.importorskip("selenium.webdriver")  # Playwright only drives a Firefox of its own making.
    options = webdriver.FirefoxOptions()
    options.binary_location = str(binary)
    options.add_argument("-headless")
    options.set_preference("browser.download.folderList", 2)
    options.set_preference("browser.download.dir", str(tmp_path))
    with webdriver.Firefox(options, webdriver.FirefoxService(driver)) as browser:
        browser.set_window_size(1200, 900)
        yield browser


def test_two_workbooks_go_to_the_printed_report_in_firefox(firefox, server, tmp_path, eventually):
    pypdf, select = pytest.importorskip("pypdf"), pytest.importorskip("selenium.webdriver.support.select")

    def find(selector):
        """Return a part of the page once it has settled."""
        eventually(lambda: firefox.find_elements("css selector", f"#steps[aria-busy=false] :is({selector})"))
        element = firefox.find_element("css selector", selector)
        firefox.execute_script("arguments[0].scrollIntoView({block: 'center'})", element)
        return element

    firefox.get(server.address)
    find("#history-file").send_keys(str(EXAMPLES / "ames_vehicle_controls.xlsx"))
    find("button.remedy").click()
    find("#confirm").click()
    find("#current-file").send_keys(str(EXAMPLES / "ames_study_A117.xlsx"))
    find("#study-question .primary").click()
    select.Select(find("#current-criteria")).select_by_value("fold")
    assert find("#folds").is_displayed()
    assert find("#current-chart svg").is_displayed()
    conclusion = find("#verdict.alarm h3").text
    assert "is positive" in conclusion

    find("#display-title").send_keys("Ames test of A117")
    firefox.find_element("css selector", "#files [data-download='report.html']").click()
    report = tmp_path / "ames_study_A117-report.html"
    eventually(lambda: report.exists() and report.read_bytes().rstrip().endswith(b"</html>"))
    firefox.get(report.as_uri())
    (printed := tmp_path / "printed.pdf").write_bytes(base64.b64decode(firefox.print_page()))
    pages = [re.sub(r"\s", "", page.extract_text()) for page in pypdf.PdfReader(printed).pages]
    for words in ("Ames test of A117", conclusion):
        assert words.replace(" ", "") in pages[0]
    assert any("Signature" in page for page in pages)


def test_the_copied_commands_run_in_powershell(user):
    powershell = program("pwsh")
    history = user.folder / "source" / "-the lab's controls (2024).xlsx"
    history.parent.mkdir()
    shutil.copy(EXAMPLES / "ames_vehicle_controls.xlsx", history)
    user.give("history", history)
    user.press("Codes for an empty cell: C")
    user.press("Yes, that is right")
    user("#history-chart [data-row]").first.click()
    user.type("Reason", ODD_WORDS)
    user.give("current", EXAMPLES / "ames_study_A117.xlsx")
    user.press("Yes, judge the study")
    user.type("Title of the report and the chart", ODD_WORDS)
    user.choose("display-shell", "PowerShell")

    (script := user.folder / "copied.ps1").write_text(user.copy_commands(), "utf-8-sig")
    quiet = {"POWERSHELL_TELEMETRY_OPTOUT": "1", "POWERSHELL_UPDATECHECK": "Off"}
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    command = [powershell, "-NoProfile", "-NonInteractive", "-File", script]
    run = subprocess.run(command, cwd=user.folder, env=os.environ | quiet | path, capture_output=True, text=True)
    assert "is positive" in run.stdout, run.stderr

    report = user.download("report.html")
    made_here, made_there = (
        re.sub(r"\d{4}-\d\d-\d\d \d\d:\d\d", "", file.read_text("utf-8")).splitlines()
        for file in (report, user.folder / report.name)
    )
    assert made_there == made_here
    assert user.read(report).locator("h1").first.text_content() == ODD_WORDS
