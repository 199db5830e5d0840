"""A row is a summary if its numbers say so. The expected statistics come from Python's own module."""

import contextlib
import statistics

import pytest

import predint_py as pi


def footer(lab, labels, digits=0):
    counts = [row[1] for row in lab.rows]
    mean, sd = statistics.mean(counts), statistics.stdev(counts)
    values = [mean, sd, mean - 2 * sd, mean + 2 * sd, min(counts), max(counts), len(counts)]
    return [[label, round(value, digits or None)] for label, value in zip(labels, values, strict=False)]


@pytest.mark.parametrize(
    "labels",
    [
        ["Mean", "SD"],
        ["Átlag", "Szórás", "Alsó határ", "Felső határ"],
        ["x̄", "s", "x̄ − 2s", "x̄ + 2s", "fewest", "most", "studies"],
        ["", ""],
    ],
)
@pytest.mark.parametrize("digits", [0, 2])
def test_statistics_under_the_table_whatever_they_are_called(lab, labels, digits):
    limits = lab.fit(lab.csv([row[:2] for row in lab.table] + footer(lab, labels, digits)), offset=3)
    assert lab.clusters(limits) == lab.expected
    assert limits.ledger["fate"].tolist()[13:] == ["summary"] * len(labels)


def test_statistics_under_free_names_are_refused(lab):
    names = "Oak Elm Ash Yew Fir Box Bay Fig Gum Lime Pine Teak".split()  # noqa: SIM905
    rows = [["ward", "colonies"], *([name, row[1]] for name, row in zip(names, lab.rows, strict=True))]
    with pytest.raises(pi.InputError, match="Row 13.*'Keskiarvo'.*totals='drop'"):
        lab.fit(lab.csv(rows + footer(lab, ["Keskiarvo", "Hajonta"])), offset=3)
    assert (
        lab.clusters(lab.fit(lab.csv(rows + footer(lab, ["Keskiarvo", "Hajonta"])), offset=3, totals="drop"))
        == lab.expected
    )


def test_a_row_among_statistics_that_is_none_of_them_is_not_used_or_dropped_in_silence(lab):
    rows = [row[:2] for row in lab.table] + footer(lab, ["Átlag", "Szórás"]) + [["Küszöb", 400]]
    with pytest.raises(pi.InputError, match="Küszöb"):
        lab.fit(lab.csv(rows), offset=3)
    assert lab.verdicts(lab.check(lab.fit(offset=3), lab.csv(rows)))[-1] == "above"


@pytest.mark.parametrize("label", ["Total", "Samtals", "All assays", "Σ", "Total colonies, 2024"])
@pytest.mark.parametrize("on_top", [False, True])
def test_a_total_that_adds_up_is_left_out_and_the_check_passes(lab, label, on_top):
    rows = [["N1", 105, 3], ["N2", 111, 3], ["N3", 98, 3]]
    rows.insert(0 if on_top else 3, [label, 314, 9])
    check = lab.check(lab.fit(), lab.csv([lab.table[0], *rows]), strict=False)
    assert (lab.verdicts(check), check.passed) == (["inside"] * 3, True)
    assert check.ledger.query("fate == 'summary'")[["line", "inferred"]].to_numpy().tolist() == [
        [2 if on_top else 5, True]
    ]


@pytest.mark.parametrize("label", ["Subtotal", "Delsumma"])
def test_subtotals_and_their_total(lab, label):
    def total(name, rows):
        return [name, sum(row[1] for row in rows), 3 * len(rows)]

    blocks = [lab.rows[start : start + 4] for start in (0, 4, 8)]
    rows = [row for block in blocks for row in [*block, total(label, block)]]
    assert lab.clusters(lab.fit(lab.csv([lab.table[0], *rows, total(f"{label} 1-3", lab.rows)]))) == lab.expected


def test_totals_of_strata_at_the_end(lab):
    rows = [[strain, *row] for strain, row in zip(["TA97", "WP2"] * 6, lab.rows, strict=True)]
    totals = [[f"{name} total", "", sum(row[2] for row in rows if row[0] == name), 18] for name in ("TA97", "WP2")]
    limits = lab.fit(lab.csv([["strain", *lab.table[0]], *rows, *totals]), by="strain")
    assert limits.estimates["clusters"].tolist() == [6, 6]


def test_a_formula_over_its_own_column_is_a_summary_even_uncalculated(lab):
    assert lab.clusters(lab.fit(lab.xlsx([*lab.table, ["Kopā", "=SUM(B2:B13)", "=SUM(C2:C13)"]]))) == lab.expected


@pytest.mark.parametrize(
    "name", ["Total knee replacement", "Sum of parts", "Mean arterial", "Overall survival", "Max", "SD"]
)
@pytest.mark.parametrize("place", [1, 6, 12])
def test_a_name_that_sounds_like_a_summary_is_data(lab, name, place):
    rows = lab.table
    rows[place][0] = name
    assert lab.clusters(lab.fit(lab.csv(rows))) == lab.expected


def test_a_total_that_does_not_add_up_is_left_out_of_a_history_and_checked_in_new_data(lab):
    rows = [*lab.table, ["Total", 999, 3]]
    with pytest.warns(pi.DataWarning, match="'Total'.*though it is not the sum"):
        assert lab.clusters(lab.fit(lab.csv(rows))) == lab.expected
    with pytest.raises(pi.InputError, match="'Total'.*though it is not the sum") as found:
        lab.fit(lab.csv(rows), totals="error")
    assert (found.value.option, found.value.fields["row"].line) == ("totals", 14)
    for totals in (None, "drop"):
        assert lab.verdicts(lab.check(lab.fit(), lab.csv(rows), totals=totals))[-1] == "above"


@pytest.mark.parametrize("last", [["N4", 314, "total"], ["high", 314, "sum"], ["Total hip", 314, ""], ["", 314, ""]])
def test_a_high_count_that_happens_to_be_the_sum_never_passes(lab, last):
    rows = [["assay", "colonies", "remark"], ["N1", 105, ""], ["N2", 111, ""], ["N3", 98, ""], last]
    passed = False
    with contextlib.suppress(pi.InputError):
        passed = lab.check(lab.fit(offset=3), lab.csv(rows)).passed
    assert not passed


def test_an_unproven_row_dropped_among_later_rows_fails_their_check(lab):
    rows = [*lab.table, ["E13", 108, 3], ["Total", 999, 3]]
    limits = lab.fit(lab.csv(rows), baseline=12, totals="drop")
    with pytest.warns(pi.DataWarning, match="Not checked.*line 15"):
        assert not limits.check().passed


def test_a_stratum_of_totals_is_not_passed_over_in_new_data(lab):
    history = [
        ["organ", "colonies"],
        *([organ, row[1] * times] for row in lab.rows for organ, times in (("lung", 1), ("total", 2))),
    ]
    limits = lab.fit(lab.csv(history), offset=None, by="organ")
    new = [["organ", "colonies"], ["lung", 100], ["lung", 110], ["lung", 120], ["total", 330]]
    assert not lab.check(limits, lab.csv(new)).passed
    assert lab.verdicts(lab.check(limits, lab.csv(new), totals="keep"))[-1] == "above"


def test_names_that_share_their_words_with_others_are_data(lab):
    names = [
        f"{extent} {joint}" for extent in ("Partial", "Revised", "Total") for joint in ("hip", "knee", "ankle", "elbow")
    ]
    rows = [[name, *row[1:]] for name, row in zip(names, lab.rows, strict=True)]
    assert lab.clusters(lab.fit(lab.csv([lab.table[0], *rows]))) == lab.expected


@pytest.mark.parametrize(
    ("counts", "offsets"),
    [
        ([0, 0, 1, 0, 0], [0.25, 0.25, 1, 0.25, 0.25]),
        ([0, 1, 0, 2, 0, 0], [3.55, 2.55, 0.98, 2.44, 3.18, 2.99]),
        ([8, 5, 0, 13, 6, 3], [3.31, 1.55, 1.12, 3.49, 1.5, 1.4]),
    ],
)
def test_small_counts_that_round_to_a_mean_are_data(counts, offsets):
    limits = pi.control_limits({"y": counts, "n": offsets}, "y", "n", method="simple")
    assert limits.data["count"].tolist() == counts


@pytest.mark.parametrize(
    "rows",
    [
        lambda counts: [["Max", max(counts)]],
        lambda counts: [["n", len(counts)]],
    ],
)
def test_words_under_a_column_of_codes_are_not_taken_for_studies(lab, rows):
    table = [row[:2] for row in lab.table] + rows([row[1] for row in lab.rows])
    with pytest.raises(pi.InputError, match="looks like a totals row"):
        lab.fit(lab.csv(table), offset=3)
    assert lab.clusters(lab.fit(lab.csv(table), offset=3, totals="drop")) == lab.expected


def test_other_labels_under_an_empty_line_get_a_warning(lab):
    with pytest.warns(pi.DataWarning, match="'Accept from'.*empty line"):
        lab.fit(lab.csv([*lab.table, [], ["Accept from", 80, 3], ["Accept to", 160, 3]]))


@pytest.mark.parametrize("word", ["MW", "Ø", "Snitt"])
def test_a_mean_in_each_study_is_no_further_plate(lab, word):
    rows = [["assay", "plate", "colonies"]]
    for number, plates in enumerate(lab.plates.tolist()):
        rows += [[f"E{number}", *each] for each in [*enumerate(plates, 1), (word, round(statistics.mean(plates)))]]
    with pytest.raises(pi.InputError, match=f"labelled '{word}'"):
        lab.fit(lab.csv(rows), offset=None, cluster="assay")


def test_statistics_above_the_data_or_under_each_stratum_are_noticed(lab):
    counts = [row[1] for row in lab.rows]
    figures = [["Keskiarvo", round(statistics.mean(counts))], ["Hajonta", round(statistics.stdev(counts))]]
    head, *rows = (row[:2] for row in lab.table)
    for table in ([head, *figures, *rows], [head, *rows, *figures, *rows]):
        assert lab.fit(lab.csv(table), offset=3).ledger.query("fate == 'summary'").shape[0] == 2


def test_a_place_that_is_named_like_a_statistic_is_data(lab):
    rows = [[name, *row[1:]] for name, row in zip(["Soma", *"BCDEFGHIJKL"], lab.rows, strict=True)]
    assert lab.clusters(lab.fit(lab.csv([lab.table[0], *rows]))) == lab.expected


@pytest.mark.parametrize("counts", [[0, 0, 0, 1, 0, 0, 0, 1], [12, 11, 8, 10, 3, 7, 17, 9, 10, 14]])
def test_long_names_after_codes_are_data_though_small_counts_equal_some_statistic(lab, counts):
    names = [*(f"S{number}" for number in range(len(counts) - 2)), "Total hip replacement", "Total knee replacement"]
    table = [lab.table[0], *([name, count, 3] for name, count in zip(names, counts, strict=True))]
    assert lab.fit(lab.csv(table)).data["count"].tolist() == counts
