"""The printed report of a validation."""

import io

import pypdf

import predint_py as pi


def test_the_verdict_every_function_and_the_signatures_are_on_the_first_page(browser, tmp_path):
    report = tmp_path / "validation.html"
    pi.validate().report(report)
    page = browser.new_page()
    page.goto(report.as_uri())
    for paper in ("A4", "Letter"):
        first, second, *_ = [
            sheet.extract_text() for sheet in pypdf.PdfReader(io.BytesIO(page.pdf(format=paper))).pages
        ]
        assert all(words in first for words in ("PASSED", "control_limits", "evaluate_study", "rqpois", "Reviewed by"))
        assert second.startswith("Record of the run")
    page.close()
