"""Refreshes the pictures of docs/guide-page.md. Run it by name: pytest browser_tests/pictures.py"""

from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def photograph(user, name, first, last=None):
    """Save the part of the page from the top of one element to the bottom of another."""
    user.page.evaluate("scrollTo(0, 0)")
    wide, top, bottom = (user(selector).bounding_box() for selector in ("#steps", first, last or first))
    clip = {"x": wide["x"], "y": top["y"], "width": wide["width"], "height": bottom["y"] + bottom["height"] - top["y"]}
    user.page.screenshot(path=DOCS / "img" / f"page-{name}.png", clip=clip, full_page=True)


def test_refresh_the_pictures(user):
    user.page.set_viewport_size({"width": 1000, "height": 800})
    user.give("history", DOCS / "examples" / "ames_vehicle_controls.xlsx")
    user.press("Codes for an empty cell: C")
    photograph(user, "table", "#step-2")
    user.press("Yes, that is right")
    user.give("current", DOCS / "examples" / "ames_study_A117.xlsx")
    user.press("Yes, judge the study")
    user.choose("current-criteria", "The fold rule of the Ames test")
    photograph(user, "study", "#step-4", "#dose-buttons")

    user.give("history", DOCS / "examples" / "ward_falls.csv")
    user.press("OK")  # The note of what has lapsed would cover the board.
    user.press("Yes, that is right")
    user.choose("method-per", "Rates per 1,000")
    photograph(user, "board", "#step-3", "#study-buttons")
