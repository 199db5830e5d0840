"""A cell means what a person sees in it, in every format of workbook."""

import io
import warnings
from datetime import date, time

import pandas as pd
import pytest
from workbooks import WRITERS, Book, Cell, unzipped, zipped

import predint_py as pi

DISHES = ["Dish A", "Dish B", "Dish C"]
CALCULATING = ["xlsx", "xlsb", "xls", "xml"]

every_format = pytest.mark.parametrize("kind", WRITERS)


def saved(kind, rows, **about):
    return io.BytesIO(WRITERS[kind](Book({"Data": rows}, **about)))


def struck(row):
    return [Cell(value, struck=True) for value in row]


def refusal(call, code):
    with pytest.raises(pi.InputError) as raised:
        call()
    assert raised.value.code == code
    return raised.value


def read_quietly(source, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error", pi.DataWarning)
        return pi.read_table(source, recipe=pi.Recipe(**options))


@every_format
def test_a_raised_mark_is_no_digit(lab, kind):
    rows = lab.table
    rows[3][1] = [("10", ""), ("2", "raised")]
    error = refusal(lambda: lab.fit(saved(kind, rows)), "not-a-number")
    assert (error.fields["row"].line, error.fields["column"], error.fields["value"]) == (4, "colonies", "'10²'")
    assert "footnote" in str(error)


@every_format
def test_a_footnote_does_not_hide_a_heading_or_a_label(kind):
    marked = [[("CFU", ""), ("a", "raised")], "line", [("mm", ""), ("3", "raised")]]
    rows = [marked, [1, "V79", 5], [2, [("V79", ""), ("1", "raised")], 5], [3, [("L5178Y", ""), ("+/-", "raised")], 5]]
    with pytest.warns(pi.DataWarning, match="row 2.*footnote to 'V79'"):
        table = pi.read_table(saved(kind, rows), columns=["cfu", "line"])
    assert table.to_dict("list") == {"CFU": [1, 2, 3], "line": ["V79", "V79", "L5178Y+/-"], "mm3": [5, 5, 5]}
    assert len(read_quietly(saved(kind, rows), count="CFU")) == 3


@every_format
def test_a_correction_is_read_without_what_it_strikes_out(lab, kind):
    rows = lab.table
    rows[2][1] = [("88", "struck"), (str(rows[2][1]), "")]
    with pytest.warns(pi.DataWarning, match="Line 3: a part of a cell is struck out"):
        assert lab.clusters(lab.fit(saved(kind, rows))) == lab.expected
    assert read_quietly(saved(kind, rows), struck="drop")["colonies"][1] == lab.expected[1][0]


def test_a_run_without_a_font_of_its_own_has_that_of_its_cell():
    """This is how Excel stores a correction whose first part is the struck one."""
    parts = unzipped(saved("xlsx", [["y"], [Cell("first", struck=True)], [Cell("9", struck=True)]]).getvalue())
    runs = b'<r><t>7</t></r><r><rPr><sz val="11"/></rPr><t>4</t></r>'
    parts["xl/sharedStrings.xml"] = parts["xl/sharedStrings.xml"].replace(b"<t>first</t>", runs)
    assert read_quietly(io.BytesIO(zipped(parts)), struck="drop")["y"].tolist() == [4]


def test_a_paragraph_of_an_ods_cell_may_be_struck_out_by_itself():
    parts = unzipped(saved("ods", [["y"], [7], [8], [Cell(9, struck=True)]]).getvalue())
    parts["content.xml"] = parts["content.xml"].replace(b"<te:p>7", b'<te:p te:style-name="struck">7')
    assert read_quietly(io.BytesIO(zipped(parts)), struck="drop")["y"].tolist() == [8]


@every_format
@pytest.mark.parametrize("void", [struck(["X", 400, 3]), [*struck(["X"]), 400, 3]], ids=["row", "name"])
def test_a_struck_row_is_used_only_by_choice(lab, kind, void):
    rows = [*lab.table, void]
    error = refusal(lambda: lab.fit(saved(kind, rows)), "struck-number")
    assert (error.option, [row.line for row in error.fields["rows"].items]) == ("struck", [14])
    limits = lab.fit(saved(kind, rows), struck="drop")
    assert lab.clusters(limits) == lab.expected
    assert limits.ledger[["fate", "reason"]].iloc[-1].tolist() == ["not selected", "it is struck out"]


def test_a_struck_row_can_be_kept_or_excluded_and_is_never_lost_sight_of(lab):
    rows = [*lab.table, struck(["X", 400, 3])]
    assert lab.clusters(lab.fit(saved("xlsx", rows), struck="keep")) == [*lab.expected, [400, 3]]
    assert lab.clusters(lab.fit(saved("xlsx", rows), exclude="assay=X")) == lab.expected
    with pytest.warns(pi.DataWarning, match="Line 14: struck out"):
        table = pi.read_table(saved("xlsx", rows))
    shuffled = table.sort_values("colonies").reset_index(drop=True)
    refusal(lambda: pi.control_limits(shuffled, "colonies", "dishes"), "struck-number")


def test_a_struck_plate_is_one_plate_less_and_a_struck_remark_is_nothing(lab):
    rows = [[*row, "remark"] for row in lab.wide]
    rows[5][4] = Cell("check again", struck=True)
    assert len(read_quietly(saved("xlsx", rows), count=DISHES)) == 12
    assert lab.clusters(lab.fit(saved("xlsx", rows), count=DISHES, offset=None)) == lab.expected
    rows[1][1] = Cell(900, struck=True)
    assert refusal(lambda: lab.fit(saved("xlsx", rows), count=DISHES, offset=None), "struck-number")
    limits = lab.fit(saved("xlsx", rows), count=DISHES, offset=None, struck="drop")
    assert lab.clusters(limits) == [[rows[1][2] + rows[1][3], 2], *lab.expected[1:]]


@every_format
def test_hidden_rows_are_named_and_can_be_left_out(lab, kind):
    def book():
        return saved(kind, lab.table, hidden_lines=[12, 13])

    with pytest.warns(pi.DataWarning, match="Lines 12, 13: hidden.*hidden='drop'"):
        assert len(pi.read_table(book())) == 12
    assert len(read_quietly(book(), hidden="keep")) == 12
    assert read_quietly(book(), hidden="drop")["colonies"].tolist() == [count for count, _ in lab.expected[:10]]


@pytest.mark.parametrize("kind", [*CALCULATING, "ods"])
def test_a_hidden_column_is_named_only_if_it_is_used(kind):
    with pytest.warns(pi.DataWarning, match="The column 'old' is hidden"):
        pi.read_table(saved(kind, [["old", "y"], [1, 2]], hides_first_column=True), columns=["old"])
    assert len(read_quietly(saved(kind, [["old", "y"], [1, 2]], hides_first_column=True), count="y")) == 1
    table = read_quietly(saved(kind, [["y", "y"], [1, 2]], hides_first_column=True), hidden="drop")
    assert table.to_dict("list") == {"y": [2]}


def test_a_strict_check_does_not_pass_over_hidden_rows(lab):
    rows, limits = [*lab.table[:2], ["X", 900, 3]], lab.fit()
    assert not lab.check(limits, saved("xlsx", rows, hidden_lines=[3])).passed
    assert lab.check(limits, saved("xlsx", rows, hidden_lines=[3]), hidden="drop").passed
    assert not lab.check(limits, saved("xlsx", rows, hidden_lines=[3]), hidden="drop", strict=True).passed


def test_a_hidden_row_still_lends_its_merged_label():
    book = saved("xlsx", [["g", "y"], ["a", 1], ["", 2]], hidden_lines=[2], merged=[(2, 3, 0, 0)])
    assert read_quietly(book, hidden="drop").to_dict("list") == {"g": ["a"], "y": [2]}


@every_format
def test_what_lies_under_a_merged_cell_is_not_seen(kind):
    rows = [["g", "y", "n"], ["new", 1, 5], ["old", 2, 5], ["void", 3, 5]]
    table = pi.read_table(saved(kind, rows, merged=[(2, 3, 0, 0), (4, 4, 0, 1)]))
    assert (table["g"].tolist(), table["y"].isna().tolist()) == (["new", "new", "void"], [False, False, True])


@pytest.mark.parametrize("kind", CALCULATING)
def test_the_formulas_of_a_workbook_that_was_saved_half_calculated_are_refused(lab, kind):
    rows = [*lab.table, ["X", Cell(100, formula="200+200"), 3]]
    error = refusal(lambda: lab.fit(saved(kind, rows, calculation="unfinished")), "stale-formula")
    assert error.fields["row"].line == 14
    assert lab.clusters(lab.fit(saved(kind, lab.table, calculation="unfinished"))) == lab.expected


@pytest.mark.parametrize("kind", [*CALCULATING, "ods"])
def test_manual_calculation_is_named_only_for_formulas_in_use(kind):
    rows = [["y", "twice"], [4, Cell(8, formula="4*2")]]
    with pytest.warns(pi.DataWarning, match="Line 2: formulas .* calculated only on request"):
        pi.read_table(saved(kind, rows, calculation="manual"), columns=["twice"])
    assert len(read_quietly(saved(kind, rows, calculation="manual"), count="y")) == 1
    assert len(read_quietly(saved(kind, rows), count="twice")) == 1


@pytest.mark.parametrize("code", ['[=0]"-";0.00%', '[<0]"n.d.";0.00%;@', "[<0.5]0.00%;0.0%", '[>1]">100%";0.00%'])
def test_any_section_of_a_format_may_show_per_cent(lab, code):
    rows = [["share", "n"], *([Cell(count / 2000, code), 2000] for count, _ in lab.expected)]
    limits = lab.fit(saved("xlsx", rows), count="share", offset=None, size="n", count_as="percent")
    assert lab.clusters(limits) == [[count, 2000] for count, _ in lab.expected]


def test_the_decimals_that_a_percentage_shows_tell_its_count(lab):
    rows = [["share", "n"], *([Cell(count / 1000, "0.00%"), 10_000] for count, _ in lab.expected)]
    limits = lab.fit(saved("xlsx", rows), count="share", offset=None, size="n", count_as="percent")
    assert not [warning for warning in limits.warnings if "digits" in warning]


@pytest.mark.parametrize(("cell", "shown"), [(Cell(300, '">"0'), ">300"), (Cell(999, '[=999]"lawn";0'), "lawn")])
def test_a_number_that_its_format_shows_as_a_bound_or_a_word_is_no_count(lab, cell, shown):
    error = refusal(lambda: lab.fit(saved("xlsx", [*lab.table, ["X", cell, 3]])), "not-a-number")
    assert error.fields["value"] == repr(shown)


def test_ordinary_formats_leave_a_number_as_it_is():
    codes = [
        '#,##0;-#,##0;"-"',
        '0" per plate"',
        "[Red][>5]0;0",
        "0.00E+00",
        "_-* #,##0\\ [$€-407]_-",
        '[=0]"-";0',
        "@",
    ]
    rows = [["y"], *([Cell(value, code)] for code in codes for value in (0, 12))]
    assert read_quietly(saved("xlsx", rows))["y"].tolist() == [0, 12] * len(codes)


def test_a_number_that_its_format_makes_invisible_is_hidden():
    with pytest.warns(pi.DataWarning, match="Line 3: hidden"):
        pi.read_table(saved("xlsx", [["id", "y"], ["a", 1], ["b", Cell(9, ";;;")]]))


@pytest.mark.parametrize("kind", [*CALCULATING, "ods"])
@pytest.mark.parametrize(("from_1904", "serial"), [(False, 45_323), (True, 43_861)])
def test_a_date_that_lost_its_format_counts_from_its_workbooks_first_day(kind, from_1904, serial):
    table = pi.read_table(saved(kind, [["day", "y"], [date(2024, 1, 1), serial], [serial, 2]], from_1904=from_1904))
    assert table.to_dict("list") == {"day": [*pd.to_datetime(["2024-01-01", "2024-02-01"])], "y": [serial, 2]}


@every_format
def test_a_duration_is_the_hours_that_it_shows(lab, kind):
    minutes = [450 + 330 * number for number in range(12)]
    cells = [Cell(length / 1440, "[h]:mm", shown=f"{length // 60}:{length % 60:02}") for length in minutes]
    rows = [["colonies", "time"], *([count, cell] for (count, _), cell in zip(lab.expected, cells, strict=True))]
    assert [offset for _, offset in lab.clusters(lab.fit(saved(kind, rows), offset="time"))] == [
        m / 60 for m in minutes
    ]


@pytest.mark.parametrize("kind", ["xlsx", "ods"])
def test_new_durations_are_converted_to_the_unit_of_the_history(lab, kind):
    hours, minutes = Cell(2, "[h]:mm", shown="48:00"), Cell(1 / 24, "[mm]:ss", shown="60:00")
    limits = lab.fit(saved(kind, [["colonies", "time"], *([count, hours] for count, _ in lab.expected)]), offset="time")
    check = limits.check(pi.read_table(saved(kind, [["colonies", "time"], [110, minutes], [110, minutes]])))
    assert (check.to_frame()["offset"].tolist(), lab.verdicts(check)) == ([1, 1], ["above"] * 2)
    assert limits.check({"colonies": [5], "time": pd.to_timedelta(["90min"])}).to_frame()["offset"].item() == 1.5


def test_clock_times_are_offsets_only_where_their_unit_is_plain(lab):
    rows = [["colonies", "time"], *([count, time(7, 30)] for count, _ in lab.expected)]
    assert lab.clusters(lab.fit(lab.xlsx(rows), offset="time"))[0][1] == 7.5
    refusal(lambda: lab.fit(lab.csv([*rows, [100, "45:30"]]), offset="time"), "not-a-number")


@pytest.mark.parametrize("spelling", ["format", "sign", "comma"])
def test_a_measurement_is_the_number_that_is_shown(lab, spelling):
    shares = [count / 20 for count, _ in lab.expected]
    spell = {
        "format": lambda share: Cell(share / 100, "0.00%"),
        "sign": lambda share: f"{share} %".replace(".", ","),
        "comma": lambda share: f"{share}".replace(".", ","),
    }[spelling]
    table = pi.read_table(saved("xlsx", [["id", "tail"], *([f"R{at}", spell(x)] for at, x in enumerate(shares))]))
    assert pi.control_limits(table, value="tail").estimates["mean"].item() == pytest.approx(sum(shares) / 12)


@pytest.mark.parametrize("below", [1, 5])
def test_a_measurement_below_detection_is_refused_in_every_row_that_has_it(lab, below):
    values = ["0,4", "1,25", "0,7", *["<0,1"] * below]
    table = pi.read_table(lab.csv([["id", "level"], *([f"R{at}", x] for at, x in enumerate(values))], delimiter=";"))
    error = refusal(lambda: pi.control_limits(table, value="level", missing="drop"), "not-a-number")
    assert ([row.number for row in error.fields["rows"].items], "bound" in str(error)) == ([*range(4, 4 + below)], True)


@pytest.mark.parametrize(
    ("kind", "part"),
    [("xlsx", "xl/worksheets/sheet2.xml"), ("xlsb", "xl/worksheets/sheet2.bin"), ("ods", "content.xml")],
)
def test_a_damaged_sheet_blocks_no_other_but_is_named(lab, kind, part):
    parts = unzipped(WRITERS[kind](Book({"Data": lab.table, "Old": [["y"], [123_456]]})))
    parts[part] = parts[part].replace(b'"123456"', b'"x"') if kind == "ods" else parts[part][:-40]
    limits = lab.fit()

    def book():
        return io.BytesIO(zipped(parts))

    with pytest.warns(pi.DataWarning, match="'Old' is damaged"):
        assert lab.clusters(lab.fit(book())) == lab.expected
    assert refusal(lambda: pi.read_table(book(), sheet="Old"), "damaged-sheet")
    assert refusal(lambda: pi.read_table(book(), all_sheets=True), "damaged-sheet")
    assert not lab.check(limits, book()).passed
    assert lab.check(limits, book(), sheet="Data").passed
