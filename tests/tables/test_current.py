"""New data are held to their baseline, as it is saved, and a pass is earned."""

import contextlib

import pandas as pd
import pytest

import predint_py as pi

HEAD, FINE, HIGH = ["assay", "colonies", "dishes"], ["N1", 108, 3], ["N2", 400, 3]
DISHES = ["Dish A", "Dish B", "Dish C"]


@pytest.fixture
def saved(lab, tmp_path):
    def fit(rows=None, save=lab.csv, **options):
        lab.fit(save(rows or lab.table), **options).save(tmp_path / "baseline.json")
        return pi.load_limits(tmp_path / "baseline.json")

    return fit


def two_kinds(lab, name, low, high):
    return [
        [name, *HEAD],
        *([kind, row[0], row[1] * times, 3] for kind, times in ((low, 1), (high, 4)) for row in lab.rows),
    ]


@pytest.mark.parametrize(
    "rows",
    [
        [HEAD, FINE, ["#N2", 400, 3]],
        [HEAD, FINE, ["// N2", 400, 3], FINE],
        [HIGH, HEAD, FINE],
        [HEAD, FINE, [], ["N2", "lawn", ""]],
        [HEAD, FINE, [], ["N2", ">300", ""]],
        [HEAD, FINE, [], ["N2;400;3"]],
    ],
)
def test_a_row_with_a_count_that_we_left_out_fails_the_check(lab, saved, rows):
    with pytest.warns(pi.DataWarning, match="Not checked, though it may hold a count"):
        check = lab.check(saved(), lab.csv(rows))
    assert ({*lab.verdicts(check)}, check.passed) == ({"inside"}, False)
    assert "N2" in repr(check)


@pytest.mark.parametrize(
    "rows",
    [
        [["Trial 7 of 2024"], ["Run:", 12], HEAD, FINE],
        [HEAD, ["# counted twice"], FINE, [], ["Source: lab book 12, page 40"]],
        [HEAD, FINE, [], ["Signed:", "2024-03-01"], ["Checked by:", "Ann"]],
        [HEAD, FINE, [], ["Checked by", "AB"], ["Operator", "J. Smith"]],
    ],
)
def test_titles_and_notes_do_not(lab, saved, rows):
    assert lab.check(saved(), lab.csv(rows)).passed


@pytest.mark.parametrize(
    ("other", "hide", "passed"),
    [
        ([["assay", "CFU", "dishes"], HIGH], [], False),
        ([["dose", "CFU"], ["top", 400]], [], False),
        ([HEAD, HIGH], ["Other"], False),
        ([["Read me"], ["Version", 3], ["Author", "Ann"], ["Site", "north"]], [], True),
    ],
)
def test_a_sheet_of_numbers_that_we_passed_over_fails_the_check(lab, saved, other, hide, passed):
    book, limits = {"Data": [HEAD, FINE], "Other": other}, saved()
    assert lab.check(limits, lab.xlsx(book, hide=hide)).passed == passed
    assert lab.check(limits, lab.xlsx(book, hide=hide), sheet="Data").passed


def test_the_baselines_sheet_does_not_hide_a_newer_one(lab, saved):
    limits = saved({"2023": lab.table, "About": [["Read me"]]}, lab.xlsx, sheet="2023")
    assert not lab.check(limits, lab.xlsx({"2023": [HEAD, FINE], "2024": [HEAD, HIGH]})).passed


@pytest.mark.parametrize("option", [{"exclude": "assay=N2"}, {"where": "assay=N1"}, {"missing": "drop"}])
def test_rows_that_the_user_left_out_fail_only_a_strict_check(lab, option):
    limits, rows = lab.fit(), [HEAD, FINE, ["N2", "", 3]]
    assert [lab.check(limits, lab.csv(rows), strict, **option).passed for strict in (False, True)] == [True, False]
    assert lab.check(limits, lab.csv(rows[:2]), strict=True).passed


@pytest.mark.parametrize(
    "choice",
    [{"where": "strain=TA97"}, {"where": "strain!=WP2"}, {"exclude": "strain=WP2"}, {"exclude": {"strain": ["WP2"]}},
     {"exclude": [False] * 12 + [True] * 12}],
)  # fmt: skip
def test_a_kind_that_the_history_left_out_has_no_limits(lab, saved, choice):
    limits = saved(two_kinds(lab, "strain", "TA97", "WP2"), **choice)
    check = lab.check(limits, lab.csv([["strain", *HEAD], ["ta 97", *FINE], ["WP2", *FINE], ["wp 2", *FINE]]))
    assert lab.verdicts(check) == ["inside", "no limits", "no limits"]
    assert "WP2" in check.to_frame()["note"][1] or "TA97" in check.to_frame()["note"][1]


def test_a_range_of_doses_is_a_kind_but_a_study_or_a_time_is_not(lab, saved):
    doses = saved(two_kinds(lab, "dose", 0, 50), exclude="dose>0")
    assert lab.verdicts(lab.check(doses, lab.csv([["dose", *HEAD], [0, *FINE], [5, *FINE]]))) == ["inside", "no limits"]
    years = saved(two_kinds(lab, "year", 2020, 2021), where="year<2021")
    assert lab.check(years, lab.csv([["year", *HEAD], [2024, *FINE]])).passed
    assert lab.check(saved(exclude="assay=E03"), lab.csv([HEAD, ["E03", 108, 3]])).passed


@pytest.mark.parametrize(
    ("label", "verdict"),
    [
        ("-S9", "above"),
        ("–S9", "above"),
        ("− s9", "above"),
        ("+ S9", "inside"),
        ("S9", "no limits"),
        ("±S9", "no limits"),
    ],
)
def test_labels_match_apart_from_spelling_and_never_across_a_sign(lab, saved, label, verdict):
    check = lab.check(saved(two_kinds(lab, "mix", "-S9", "+S9"), by="mix"), lab.csv([["mix", *HEAD], [label, *HIGH]]))
    assert lab.verdicts(check) == [verdict]
    assert ("'-S9'" in check.to_frame()["note"][0]) == (verdict == "no limits")


def test_a_label_as_written_comes_before_its_twin(lab, saved):
    limits = saved(two_kinds(lab, "unit", "mM", "MM"), by="unit")
    rows = [["unit", *HEAD], ["mM", *HIGH], ["MM", *HIGH], ["mm", *HIGH]]
    assert lab.verdicts(lab.check(limits, lab.csv(rows))) == ["above", "inside", "no limits"]


@pytest.mark.parametrize(
    ("lots", "label", "verdict"),
    [
        (("3.20", "3.2"), "3.20", "above"), (("3.20", "3.2"), "3.2", "inside"), (("3.20", "3.2"), 3.2, "no limits"),
        (("3.1", "3.2"), "3.20", "no limits"), (("3.1", "3.20"), "3.2", "no limits"),
        (("3.1", "3.20"), "3.20", "inside"),
        (("3.1", "3.20"), 3.2, "inside"), (("3.200", "3.2"), "3.200", "above"), (("1", "2"), "2.0", "inside"),
    ],
)  # fmt: skip
def test_a_code_that_looks_like_a_number(lab, saved, lots, label, verdict):
    limits = saved(two_kinds(lab, "lot", *lots), by="lot")
    assert lab.verdicts(lab.check(limits, lab.xlsx([["lot", *HEAD], [label, *HIGH]]))) == [verdict]


def test_two_spellings_of_a_stratum_in_new_data_are_summed_as_one(lab, saved):
    limits = saved(two_kinds(lab, "strain", "TA97", "WP2"), by="strain", cluster="assay")
    check = lab.check(limits, lab.csv([["strain", *HEAD], ["TA97", "N1", 36, 1], ["ta97", "N1", 72, 2]]))
    assert check.to_frame()[["strain", "count", "offset"]].to_numpy().tolist() == [["TA97", 108, 3]]


@pytest.mark.parametrize("name", ["dishes", "Schälchen"])
def test_a_column_that_contradicts_the_assumed_offset_is_an_error(lab, saved, name):
    limits, head = saved([["assay", "colonies", name], *lab.rows], offset=3), ["assay", "colonies", name]
    with pytest.raises(pi.InputError, match=f"assumed to be 3, but the column '{name}' has 2") as found:
        lab.check(limits, lab.csv([head, FINE, ["N2", 125, 2]]))
    assert found.value.option == "offset"
    assert lab.check(limits, lab.csv([head, FINE])).passed
    assert lab.verdicts(lab.check(limits, lab.csv([head, ["N2", 125, 2]]), offset=name)) == ["above"]


@pytest.mark.parametrize("name", ["plates", "Schälchen"])
def test_totals_are_not_judged_as_single_plates(lab, saved, name):
    plates = [[f"E{number}", place, int(x)] for number, own in enumerate(lab.plates) for place, x in enumerate(own, 1)]
    limits = saved([["assay", "plate", "colonies"], *plates], offset=None, cluster="assay")
    with pytest.raises(pi.InputError, match=f"column '{name}' has 3"):
        lab.check(limits, lab.csv([["assay", "colonies", name], ["N1", 36, 3]]))
    assert lab.check(limits, lab.csv([["assay", "colonies", name], *[["N1", 36, 3]] * 3])).passed
    assert lab.check(limits, lab.csv([["assay", "plate", "colonies"], ["N1", 2, 36], ["N1", 3, 37]])).passed


def test_other_columns_of_counts_are_not_taken_on_trust(lab, saved):
    wide = saved(lab.wide, count=DISHES, offset=None)
    with pytest.raises(pi.InputError, match="'Dish D'.*unchecked"):
        lab.check(wide, lab.csv([[*lab.wide[0], "Dish D"], ["N1", 36, 36, 36, 400]]))
    with pytest.raises(pi.InputError, match="3 columns and the new ones are in 1"):
        lab.check(wide, lab.csv([["assay", "sum"], ["N1", 36]]), count="sum")
    means = saved([HEAD, *([name, count / 3, 3] for name, count, _ in lab.rows)], count_as="mean")
    assert lab.verdicts(lab.check(means, lab.csv([HEAD, ["N1", 108, 3]]))) == ["above"]
    with pytest.raises(pi.InputError, match="count_as"):
        lab.check(means, lab.csv([["y", "dishes"], [108, 3]]), count="y")


@pytest.mark.parametrize("cell", [False, "no"])
def test_a_lone_logical_is_no_count_of_zero(lab, saved, cell):
    with pytest.raises(pi.InputError, match="true or false"):
        lab.check(saved(), lab.xlsx([HEAD, ["N1", cell, 3]]))


def test_a_dose_of_two_trials_is_not_summed_into_a_pass(lab, saved):
    book = lab.xlsx({"First": [HEAD, ["top", 170, 3]], "Second": [HEAD, ["top", 70, 3]]})
    assert lab.verdicts(lab.check(saved(), book, cluster="assay", all_sheets=True))[0] == "above"


@pytest.mark.parametrize(("day", "options"), [(1, {"dayfirst": True}), (25, {})])
def test_dates_are_read_as_the_historys_were(lab, saved, day, options):
    rows = [[*row, f"{day:02}/{month:02}/2023"] for month, row in enumerate(lab.rows, 1)]
    limits = saved([[*HEAD, "date"], *rows], time="date", **options)
    for date, expected in (("02/06/2024", "2024-06-02"), ("06/17/2024", "2024-06-17")):
        new = [[*HEAD, "date"], [*FINE, date]]
        for check in (lab.check(limits, lab.csv(new)), limits.check(pi.read_table(lab.csv(new)))):
            assert check.to_frame()["time"].tolist() == [pd.Timestamp(expected)]


def test_numbers_are_read_as_the_historys_were(lab, saved):
    def german(rows):
        return lab.csv(rows, delimiter=";")

    limits = saved([HEAD, *([name, count, "2,5"] for name, count, _ in lab.rows)], german)
    assert lab.check(limits, german([HEAD, ["N1", "1.200", "3"]])).to_frame()["count"].tolist() == [1200]
    assert lab.check(limits, lab.csv([HEAD, ["N1", "120", "1.200"]])).to_frame()["offset"].tolist() == [1.2]


def test_another_strain_than_the_whole_history_has_gets_a_warning(lab, saved):
    limits = saved([["strain", *HEAD], *(["TA97", *row] for row in lab.rows)])
    with pytest.warns(pi.DataWarning, match="whole history has 'TA97', and the new data 'WP2'"):
        check = lab.check(limits, lab.csv([["strain", *HEAD], ["WP2", *FINE]]))
    assert "may not be of the history's kind" in check.headline[0]


@pytest.mark.parametrize("choice", [{"sheet": "TA97"}, {"all_sheets": True, "where": "sheet=TA97"}])
def test_a_sheet_that_the_history_left_out_is_not_judged_by_the_other(lab, saved, choice):
    limits, passed = saved({"TA97": lab.table, "WP2": lab.table[:9]}, lab.xlsx, **choice), False
    with contextlib.suppress(pi.InputError):
        passed = lab.check(limits, lab.xlsx({"WP2": [HEAD, FINE]})).passed
    assert not passed
    assert lab.check(limits, lab.xlsx({"TA97": [HEAD, FINE]})).passed


def test_the_strata_of_sheets_can_be_a_column_of_new_data(lab, saved):
    limits = saved({"TA97": lab.table, "WP2": lab.table[:9]}, lab.xlsx, all_sheets=True, by="sheet")
    new = [["strain", *HEAD], ["WP2", *FINE], ["TA97", *HIGH]]
    assert lab.verdicts(lab.check(limits, lab.csv(new), by="strain")) == ["inside", "above"]
    with pytest.raises(pi.InputError, match="column 'sheet', the value is missing.*another column with by"):
        lab.check(limits, lab.csv(new))


@pytest.mark.parametrize(
    ("rows", "words"),
    [([HEAD, FINE, ["N2", "2.000", 3]], "could mean 2 or 2000"), ([[*HEAD, "colonies 2"], [*FINE, 400]], "unchecked")],
)
def test_a_high_count_in_disguise_is_refused(lab, saved, rows, words):
    with pytest.raises(pi.InputError, match=words):
        lab.check(saved(), lab.csv(rows))


def never_passes(lab, limits, source, **options):
    with contextlib.suppress(pi.InputError):
        assert not lab.check(limits, source, **options).passed


@pytest.mark.parametrize("lots", [("3,10", "3,1"), ("1E3", "1000"), ("+1", "1"), ("3.0", "3"), ("3", "3.0")])
def test_two_spellings_of_one_number_are_two_lots(lab, lots):
    limits = pi.control_limits(
        pi.read_table(lab.csv(two_kinds(lab, "lot", *lots), delimiter=";")), "colonies", by="lot"
    )
    for label, verdict in zip(lots, ("above", "inside"), strict=True):
        assert lab.verdicts(lab.check(limits, lab.csv([["lot", "colonies"], [label, 400]], delimiter=";"))) == [verdict]


def test_two_files_may_spell_a_dose_differently(lab):
    files = [lab.csv([["dose", *HEAD], *([dose, *row] for row in lab.rows)], f"{dose}.csv") for dose in ("5", "5.0")]
    assert lab.fit(files, by="dose").to_frame()["clusters"].tolist() == [24]


@pytest.mark.parametrize("label", ["WP-2", "WP2 uvrA", "TA1535", ""])
def test_an_exclusion_that_leaves_one_kind_has_chosen_it(lab, saved, label):
    limits = saved(two_kinds(lab, "strain", "TA97", "WP2"), exclude="strain=WP2")
    assert lab.verdicts(lab.check(limits, lab.csv([["strain", *HEAD], [label, *FINE]]))) == ["no limits"]


def test_an_exclusion_among_many_bars_only_its_own_kind(lab, saved):
    rows = [["by", *HEAD], *([name, *row] for name, row in zip(["AB1", "CD2", "EF3"] * 4, lab.rows, strict=True))]
    check = lab.check(saved(rows, exclude="by=AB1"), lab.csv([rows[0], ["AB-1", *FINE], ["GH4", *FINE]]))
    assert lab.verdicts(check) == ["no limits", "inside"]


@pytest.mark.parametrize(
    ("name", "value", "refused"),
    [("IV", 400, True), ("Repeat", 40, True), ("Sum", 108, False), ("Mittel", 36, False), ("dose", 400, False)],
)
def test_whole_numbers_after_the_plates_must_follow_from_them(lab, saved, name, value, refused):
    limits, new = saved(lab.wide, count=DISHES, offset=None), [[*lab.wide[0], name], ["N1", 35, 36, 37, value]]
    with pytest.raises(pi.InputError, match="unchecked") if refused else contextlib.nullcontext():
        assert lab.check(limits, lab.csv(new)).passed


@pytest.mark.parametrize("name", ["corrected colonies", "colonies (recount)"])
def test_a_second_reading_beside_the_count_is_not_passed_over(lab, saved, name):
    with pytest.raises(pi.InputError, match="would go unchecked"):
        lab.check(saved(), lab.csv([[*HEAD, name], [*FINE, ""], ["N2", 110, 3, 400]]))


def test_a_plate_that_the_history_never_filled_is_not_passed_over(lab, saved):
    head = [*lab.wide[0], "Dish D"]
    limits = saved([head, *([*row, ""] for row in lab.wide[1:])], count=DISHES, offset=None)
    with pytest.raises(pi.InputError, match="'Dish D'"):
        lab.check(limits, lab.csv([head, ["N1", 36, 36, 36, 400]]))


@pytest.mark.parametrize(
    "rows",
    [
        [["N2", 400], HEAD, FINE],
        [["Retest:", 400, 3], HEAD, FINE],
        [["top", "TNTC", 3], HEAD, FINE],
        [["assay", "colonies"], ["top", 400], [], HEAD, FINE],
        [HEAD, ["top", "400 per plate", ""], FINE, ["N3", 110, 3]],
        [HEAD, ["5000 ug", "(toxic)", ""], FINE, ["N3", 110, 3]],
        [HEAD, FINE, ["Total", "TNTC", 3]],
        [HEAD, FINE, [], ["5000 µg per plate", "lawn", ""]],
        [HEAD, FINE, ["", "#####", ""]],
        [HEAD, FINE, ["top dose 400 3"]],
    ],
)
def test_a_result_in_disguise_never_passes(lab, saved, rows):
    never_passes(lab, saved(), lab.csv(rows))


@pytest.mark.parametrize(
    "book",
    [
        {"Data": [HEAD, FINE, ["N3", 110, 3], ["N2", "=SUM(B2:B3)+400", 3]]},
        {"Data": [HEAD, FINE], "Form": [["Assay:", "N2"], ["Colonies:", 400]]},
        {"Data": [HEAD, FINE], "More": [["assay", "colonies"], ["N2", "TNTC"]]},
    ],
)
def test_nor_in_a_workbook(lab, saved, book):
    never_passes(lab, saved(), lab.xlsx(book))


@pytest.mark.parametrize(
    ("offset", "name", "cell"), [(None, "dishes", 1), (3, "dishes", "2 (one lost)"), (3, "płytki", 2)]
)
def test_further_contradictions_of_an_assumed_offset(lab, saved, offset, name, cell):
    limits = saved(offset=offset)
    with pytest.raises(pi.InputError, match=f"column '{name}' has"):
        lab.check(limits, lab.csv([["assay", "colonies", name], ["N1", 108, cell]]))
    assert lab.check(limits, lab.csv([[*HEAD, "dose"], [*FINE, 5]])).passed


def test_the_doses_of_a_study_are_not_summed_as_the_historys_plates_were(lab, saved):
    limits = saved(cluster="assay")
    doses = [[*HEAD, "dose"], *(["N1", count, 3, dose] for dose, count in enumerate([95, 95, 95, 95, 170]))]
    with pytest.raises(pi.InputError, match="column 'dose' they may be several doses") as found:
        lab.check(limits, lab.csv(doses))
    assert found.value.option == "cluster"
    assert lab.verdicts(lab.check(limits, lab.csv(doses), cluster="dose"))[-1] == "above"
    with pytest.raises(pi.InputError, match="column 'dose' they may be several doses"):
        lab.check(limits, lab.csv(doses), cluster="assay")


def test_plates_that_are_numbered_from_the_start_again_are_two_trials(lab, saved):
    plates = [[f"E{number}", place, int(x)] for number, own in enumerate(lab.plates) for place, x in enumerate(own, 1)]
    head = ["assay", "plate", "colonies"]
    limits = saved([head, *plates], offset=None, cluster="assay")
    with pytest.raises(pi.InputError, match="several doses or trials"):
        lab.check(limits, lab.csv([head, *(["top", place, count] for count in (60, 12) for place in (1, 2, 3))]))
    assert lab.check(limits, lab.csv([head, *(["N1", place, 36] for place in range(1, 7))])).passed


def test_an_empty_mask_is_an_error(lab):
    with pytest.raises(pi.InputError, match="where"):
        lab.fit().check(dict(zip(HEAD, FINE, strict=True)), where=pd.Series([], dtype=bool))


def test_the_rows_of_several_files_can_each_be_judged_alone(lab, saved):
    files = [lab.csv([HEAD[1:], row[1:]], f"{row[0]}.csv") for row in (FINE, HIGH)]
    assert lab.verdicts(lab.check(saved(cluster="assay"), files, cluster="row")) == ["inside", "above"]


def test_round_thousands_are_not_read_by_the_historys_decimal_mark(lab, saved):
    limits = saved([[*HEAD, "pH"], *([*row, 7.4] for row in lab.rows)], lambda rows: lab.csv(rows, delimiter=";"))
    with pytest.raises(pi.InputError, match="could mean 2 or 2000"):
        lab.check(limits, lab.csv([HEAD, FINE, ["N2", "2.000", 3]], delimiter=";"))


def test_another_upper_heading_is_in_the_headline(lab, saved):
    limits = saved([["", "TA97", "", ""], *lab.wide], count=DISHES, offset=None)
    checks = [lab.check(limits, lab.csv([["", name, "", ""], *lab.wide[:3]])) for name in ("TA97", "WP2")]
    assert [check.unqualified for check in checks] == [True, False]


@pytest.mark.parametrize(("where", "passed"), [("colonies<300", False), ("year>=2002", True), ("lab=A", True)])
def test_a_later_row_that_where_removed_fails_a_strict_check(lab, saved, where, passed):
    rows = [[*row, 2000 + place, "A"] for place, row in enumerate([*lab.rows, FINE])]
    rows += [[*(FINE if "year" in where else HIGH), 2013, "B"], [*FINE, 2001, "B"]][:: -1 if "year" in where else 1]
    limits = saved([[*HEAD, "year", "lab"], *rows], time="year", baseline="year<2012", where=where)
    assert (limits.check().passed, limits.check(strict=True).passed) == (True, passed)
