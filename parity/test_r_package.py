"""R scripts of our own, under `library(predint)` and under `library(predintpy)`."""


def tolerance(path):
    """As in docs/validation.md: fits that R finds by iteration have wider ones."""
    return 1e-4 if "lmer_" in path else 1e-5 if "neg_bin_pi" in path else 1e-9


def test_a_script_gives_the_same_objects_and_ends_on_the_same_stream(rscript, differences, tmp_path):
    for package in ("predint", "predintpy"):
        assert (
            rscript("r_package_script.R", package, tmp_path / package)
            == "21 exports called, 69 steps, 3 of them errors"
        )
    found = differences(tmp_path / "predint", tmp_path / "predintpy")
    assert {path: gap for path, gap in found.items() if gap > tolerance(path)} == {}


def test_validate_runs_predint_in_another_r_without_rpy2(rscript):
    shipped, own_data = (line.split("\t") for line in rscript("validate_live.R").splitlines())
    for headline, _ in (shipped, own_data):
        assert headline.startswith("PASSED")
        assert headline.endswith("none differs unexplained.")  # It would go on to say what was left out.
    assert int(shipped[1]) > 100
    assert int(own_data[1]) == 2
