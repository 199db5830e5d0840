"""Tables as laboratories keep them give the clusters of the clean table, or a refusal that names the option."""

import numpy as np
import pandas as pd
import pytest

import predint_py as pi

DISHES = ["Dish A", "Dish B", "Dish C"]


def refusal(call, words):
    with pytest.raises(pi.InputError, match=words) as raised:
        call()
    return raised.value.option


@pytest.mark.parametrize("offset", [None, 3])
def test_a_column_per_plate(lab, offset):
    assert lab.clusters(lab.fit(lab.xlsx(lab.wide), count=DISHES, offset=offset)) == lab.expected


def test_a_lost_plate_is_one_unit_less_and_never_a_zero(lab):
    rows = lab.wide
    rows[1][2] = ""
    with pytest.warns(pi.DataWarning, match="one unit less.*row 1"):
        limits = lab.fit(lab.csv(rows), count=DISHES, offset=None)
    assert lab.clusters(limits) == [[rows[1][1] + rows[1][3], 2], *lab.expected[1:]]
    assert (
        refusal(lambda: lab.fit(lab.csv(rows), count=DISHES, offset=3), "'Dish B', the count is missing") == "missing"
    )
    assert lab.clusters(lab.fit(lab.csv(rows), count=DISHES, offset=3, missing="drop")) == lab.expected[1:]


def test_a_plate_that_could_not_be_counted_is_no_lost_plate(lab):
    rows = lab.wide
    rows[4][3] = "TNTC"
    refusal(lambda: lab.fit(lab.csv(rows), count=DISHES, offset=None, missing="drop"), "'TNTC' is not a number")


def test_a_column_is_not_counted_twice_nor_forgotten(lab):
    assert refusal(lambda: lab.fit(lab.csv(lab.wide), count=["Dish A", "dish_a"], offset=None), "twice") == "count"
    with pytest.warns(pi.DataWarning, match="'Dish C' is named like"):
        lab.fit(lab.csv(lab.wide), count=DISHES[:2], offset=None)


@pytest.mark.parametrize(
    ("top", "count"),
    [
        ([["assay", "colonies", "", ""], ["", *DISHES]], DISHES),
        ([["", "colonies", "", ""], ["assay", *DISHES]], DISHES),
        ([["assay", "colonies", "colonies", "colonies"], ["", *DISHES]], [f"colonies {name}" for name in DISHES]),
        ([["assay", "colonies", "", ""], ["", 1, 2, 3]], ["colonies 1", "colonies 2", "colonies 3"]),
    ],
)
@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_a_heading_of_two_rows(lab, top, count, kind):
    save = getattr(lab, kind)
    rows = [["Vehicle controls"], *top, *lab.wide[1:]]
    limits = lab.fit(save(rows), count=count, offset=None, cluster="assay")
    assert lab.clusters(limits) == lab.expected
    assert limits.ledger["fate"].tolist()[:4] == ["note", "heading", "heading", "used"]
    refusal(lambda: lab.fit(save(rows), offset=3), "stands over several columns|3 columns are called")


def test_the_upper_row_tells_columns_of_one_name_apart(lab):
    rows = [["assay", "TA98", "", "TA100", ""], ["", "P1", "P2", "P1", "P2"], ["a", 1, 2, 30, 40], ["b", 3, 4, 50, 60]]
    assert pi.read_table(lab.xlsx(rows, merge=["B1:C1", "D1:E1"])).to_dict("list") == {
        "assay": ["a", "b"], "TA98 P1": [1, 3], "TA98 P2": [2, 4], "TA100 P1": [30, 50], "TA100 P2": [40, 60],
    }  # fmt: skip


def test_one_heading_over_unnamed_columns_is_not_read_as_the_first(lab):
    rows = [["assay", "colonies", "", ""], *lab.wide[1:]]
    assert refusal(lambda: lab.fit(lab.xlsx(rows, merge=["B1:D1"]), offset=3), "'column_3'.*no heading") == "count"


@pytest.mark.parametrize("name", [lambda number: f"E{number}", lambda number: 2000 + number])
def test_merged_labels_hold_for_each_of_their_rows(lab, name):
    rows = [
        ["" if place else name(number), int(x)] for number, row in enumerate(lab.plates) for place, x in enumerate(row)
    ]
    book = lab.xlsx([["assay", "colonies"], *rows], merge=[f"A{line}:A{line + 2}" for line in range(2, 38, 3)])
    assert lab.clusters(lab.fit(book, offset=None, cluster="assay")) == lab.expected


@pytest.mark.parametrize("cells", ["B2:B3", "C2:C13"])
def test_a_merged_number_is_not_repeated(lab, cells):
    refusal(lambda: lab.fit(lab.xlsx(lab.table, merge=[cells])), "merged over several cells")


@pytest.mark.parametrize(
    "units", [["", "n", "n"], ["[id]", "[cfu]", "[-]"], ["", "Kolonien", "Stück"], ["", "per plate", ""]]
)
@pytest.mark.parametrize("exclude", [None, "row=1"])
def test_a_row_of_units(lab, units, exclude):
    limits = lab.fit(lab.csv([lab.table[0], units, *lab.rows]), cluster="assay", exclude=exclude)
    assert lab.clusters(limits) == lab.expected
    assert limits.ledger["fate"][1] == ("excluded" if exclude else "heading")


@pytest.mark.parametrize(
    "first", [["E00", "TNTC", "n"], ["", "TNTC", "TNTC"], ["E00", "(lost)", ""], ["", "lawn", "all"]]
)
def test_a_first_result_without_a_number_is_no_row_of_units(lab, first):
    new = lab.csv([lab.table[0], first, *lab.rows])
    refusal(lambda: lab.check(lab.fit(), new), "row 1.*is not a number")


def test_sheets_and_files_are_stacked_by_heading(lab):
    head, rows = lab.table[0], lab.rows
    book = {
        "About": [["Vehicle controls"]],
        "2022": [head, *rows[:4]],
        "2023": [row[::-1] for row in [head, *rows[4:8]]],
    }
    files = [
        lab.xlsx(book),
        lab.csv([["Dishes", "COLONIES", "assay"], *(row[::-1] for row in rows[8:])], delimiter=";"),
    ]
    table = pi.read_table(files, all_sheets=True)
    assert table[["colonies", "dishes"]].to_numpy().tolist() == lab.expected
    assert table["file"].tolist() == ["data.xlsx"] * 8 + ["data.csv"] * 4
    assert table["sheet"].tolist()[:8] == ["2022"] * 4 + ["2023"] * 4
    assert pi.read_table(lab.xlsx(book), sheet=[3, "2022"])["assay"].tolist()[::4] == ["E05", "E01"]


def test_each_file_has_its_own_decimal_mark_and_codes_stay_apart(lab):
    german = lab.csv([["lot", "y", "days"], ["2.10", "1.500", "2,5"]], "a.csv", ";")
    english = lab.csv([["lot", "y", "days"], ["2.1", "7", "1.500"]], "b.csv")
    table = pi.read_table([german, english])
    assert table[["lot", "y", "days"]].to_numpy().tolist() == [["2.10", 1500, 2.5], ["2.1", 7, 1.5]]


def test_nothing_is_stacked_twice_or_in_part(lab):
    refusal(lambda: pi.read_table([lab.csv(lab.table), lab.csv(lab.table, "copy.csv")]), "same content")
    refusal(lambda: pi.read_table(lab.xlsx(lab.table), sheet=["Data", 1]), "twice")
    book = {"2022": lab.table, "2023": [["assay", "CFU", "dishes"], *lab.rows]}
    assert (
        refusal(lambda: lab.fit(lab.xlsx(book), all_sheets=True, missing="drop"), "'colonies' in sheet '2023'")
        == "sheet"
    )
    with pytest.warns(pi.DataWarning, match="'2023' has numbers but was not read"):
        lab.fit(lab.xlsx(book))


def test_a_hidden_sheet_is_named_when_it_is_read(lab):
    with pytest.warns(pi.DataWarning, match="'Old' was read, which the workbook hides"):
        limits = lab.fit(lab.xlsx({"Old": lab.table, "New": lab.table[:5]}, hide=["Old"]), sheet=1)
    assert "(sheet 'Old')" in limits.ledger.attrs["account"]


@pytest.mark.parametrize("between", [[[], ["# WP2"]], [["WP2"]], [[], ["Strain:", "WP2"], []], [[]], []])
def test_a_second_table_is_not_pooled_with_the_first(lab, between):
    rows = [["TA97"], *lab.table, *between, lab.table[0], *([name, 5 * count, 3] for name, count, _ in lab.rows)]
    assert refusal(lambda: lab.fit(lab.csv(rows)), "second table starts in line") == "sheet"
    assert lab.clusters(lab.fit(lab.csv(rows), sheet="TA97")) == lab.expected
    assert lab.fit(lab.xlsx(rows), all_sheets=True, by="sheet").estimates["clusters"].tolist() == [12, 12]


def test_pages_are_one_table(lab):
    rows = [["Controls, page 1 of 2"], *lab.table[:7], [], ["Controls, page 2 of 2"], lab.table[0], *lab.table[7:]]
    assert lab.clusters(lab.fit(lab.csv(rows))) == lab.expected


@pytest.mark.parametrize("digits", [1, 2, 12])
def test_means_give_their_counts_back(lab, digits):
    rows = [lab.table[0], *([name, round(count / 3, digits), 3] for name, count, _ in lab.rows)]
    assert lab.clusters(lab.fit(lab.xlsx(rows), count_as="mean")) == lab.expected
    assert refusal(lambda: lab.fit(lab.csv(rows)), "not a whole number") == "count_as"
    rows[3][1] = 20.5
    assert (
        refusal(lambda: lab.fit(lab.csv(rows), count_as="mean"), "row 3.*no whole count gives the mean 20.5")
        == "count_as"
    )


@pytest.mark.parametrize("spelling", ["number", "sign", "comma", "format"])
def test_percentages_give_their_counts_back(lab, spelling):
    spell = {
        "number": lambda count: count / 20,
        "sign": lambda count: f"{count / 20:.2f} %",
        "comma": lambda count: f"{count / 20:.2f}%".replace(".", ","),
        "format": lambda count: count / 2000,
    }[spelling]
    rows = [["assay", "mn", "cells"], *([name, spell(count), 2000] for name, count, _ in lab.rows)]
    book = lab.xlsx(rows, formats={"B": "0.00%"} if spelling == "format" else ())
    limits = lab.fit(book, count="mn", offset=None, size="cells", count_as="percent")
    assert lab.clusters(limits) == [[count, 2000] for count, _ in lab.expected]


def test_a_value_too_rough_to_place_is_not_passed():
    history = {"share": [3.0, 3.1, 2.9, 3.2, 2.8, 3.0], "n": [1000] * 6}
    limits = pi.control_limits(history, "share", size="n", count_as="percent", method="simple")
    assert limits.at(100_000)["highest_count"].item() in range(3000, 3499)
    assert limits.check({"share": [3.01], "n": [100_000]}).passed
    with pytest.warns(pi.DataWarning, match="too few digits"):
        assert not limits.check({"share": [3], "n": [1_000_000]}).passed


@pytest.mark.parametrize("words", [("TRUE", "FALSE"), (True, False), ("yes", "no"), (1, 0)])
def test_a_row_per_patient_summed_by_month(lab, words):
    days, died = pd.date_range("2023-01-01", "2023-06-30"), np.arange(181) % 7 == 0
    rows = [["date", "died"], *([day.to_pydatetime(), words[not dead]] for day, dead in zip(days, died, strict=True))]
    limits = lab.fit(lab.xlsx(rows), count="died", offset=None, size=1, time="date", period="month")
    assert lab.clusters(limits) == [[5, 31], [4, 28], [4, 31], [5, 30], [4, 31], [4, 30]]
    assert limits.data["cluster"].tolist()[:2] == ["2023-01", "2023-02"]


@pytest.mark.parametrize("cell", [True, False, "#DIV/0!", "=B2+B3", "4/2000"])
def test_a_cell_that_is_no_count_is_quoted_as_written(lab, cell):
    rows = lab.table
    rows[1][1], rows[5][1] = 1, cell
    with pytest.raises(pi.InputError) as raised:
        lab.fit(lab.xlsx(rows))
    assert all(text in str(raised.value) for text in ("row 5 (line 6", repr(str(cell))))


def test_a_column_of_fractions_is_not_quoted_as_dates(lab):
    refusal(lambda: lab.fit(lab.csv([["colonies"], ["4/2000"], ["7/2000"]]), offset=None), "'4/2000' is not a number")


def test_a_row_without_observation_is_missing(lab):
    rows = [*lab.table, ["shut", 0, 0]]
    assert refusal(lambda: lab.fit(lab.csv(rows)), "Nothing was observed") == "missing"
    assert lab.clusters(lab.fit(lab.csv(rows), missing="drop")) == lab.expected
    refusal(lambda: lab.fit(lab.csv([*lab.table, ["shut", 4, 0]]), missing="drop"), "not greater than 0")


@pytest.mark.parametrize("leave_out", [{"exclude": "assay=void"}, {"where": "lab=north"}])
def test_a_row_that_is_left_out_is_not_validated(lab, leave_out):
    rows = [[*row, f"2024-{month:02}-15", "north", "x"] for month, row in enumerate(lab.rows, 1)]
    rows.insert(3, ["void", "lost", -1, "called off", "", ""])
    limits = lab.fit(
        lab.csv([[*lab.table[0], "date", "lab", "kit"], *rows]),
        **{"time": "date", "by": "kit", "baseline": "date<2024-11-01", **leave_out},
    )
    assert lab.clusters(limits) == lab.expected[:10]


def test_a_selection_takes_every_spelling_and_no_other_sign(lab):
    signs = ["-S9", "–S9", "− s9", "+S9", "S9", "-S9"] * 2
    rows = [[*row, sign] for row, sign in zip(lab.table, ["mix", *signs], strict=True)]
    assert lab.fit(lab.csv(rows), where="mix=-S9").data["row"].tolist() == [1, 2, 3, 6, 7, 8, 9, 12]
    assert refusal(lambda: lab.fit(lab.csv(rows), where="mix=-S8"), "Did you mean '-S9'") == "where"


def test_a_name_that_comes_again_a_year_later_is_another_study(lab):
    rows = [[*row, f"{year}-03-01"] for year in (2023, 2024) for row in lab.rows]
    with pytest.warns(pi.DataWarning, match="'E01', 'E02'.*different years"):
        lab.fit(lab.csv([[*lab.table[0], "date"], *rows]), cluster="assay", time="date")


@pytest.mark.parametrize("upper", [[], [["", "Colonies", "", ""]]])
def test_plates_that_are_headed_by_numbers(lab, upper):
    book = lab.xlsx([*upper, ["assay", 1, 2, 3], *lab.wide[1:]])
    assert lab.clusters(lab.fit(book, count=["1", "2", "3"], offset=None)) == lab.expected


def test_a_second_table_shows_by_its_level_too(lab):
    other = [[f"F{row[0]}", 4 * row[1], 3] for row in lab.rows]
    with pytest.raises(pi.InputError, match="second table"):
        lab.fit(lab.csv([*lab.table, [], lab.table[0], *other]))
    assert lab.clusters(lab.fit(lab.csv([*lab.table[:7], [], lab.table[0], *lab.rows[6:]]))) == lab.expected


def test_a_missing_count_is_quoted_as_its_cell_has_it(lab):
    with pytest.raises(pi.InputError, match="missing, as the cell has '#N/A'"):
        lab.fit(lab.csv([*lab.table, ["E13", "#N/A", 3]]))


def test_what_would_count_twice_is_named(lab):
    with pytest.warns(pi.DataWarning, match="read twice: lines 2, 3, 4 of b.csv"):
        lab.fit([lab.csv(lab.table[:9], "a.csv"), lab.csv([lab.table[0], *lab.rows[5:]], "b.csv")])
    table = [[*lab.wide[0], "All"], *([*row, sum(row[1:])] for row in lab.wide[1:])]
    with pytest.raises(pi.InputError, match="'All' is the sum"):
        lab.fit(lab.csv(table), count=table[0][1:], offset=None)


@pytest.mark.parametrize("mark", ['"', "〃"])
def test_a_ditto_mark_is_no_name(lab, mark):
    with pytest.raises(pi.InputError, match="ditto mark"):
        lab.fit(lab.xlsx([*lab.table, [mark, 110, 3]]), cluster="assay")


def test_a_condition_says_which_spellings_it_missed(lab):
    rows = [[*row, state] for row, state in zip(lab.table, ["state", "void", "Void", *["ok"] * 10], strict=True)]
    with pytest.warns(pi.DataWarning, match="state=void was taken as written, and so not for 'Void'"):
        lab.fit(lab.csv(rows), exclude="state=void")


@pytest.mark.parametrize(("between", "rows"), [(["# repeated"], 13), ([], 12)])
def test_only_an_empty_line_sets_a_last_row_of_words_apart_as_a_note(lab, between, rows):
    assert len(pi.read_table(lab.csv([*lab.table, between, ["E13", "lawn", "lost"]]))) == rows
