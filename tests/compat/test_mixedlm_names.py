"""The names of a MixedLM's terms do not change its interval."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from statsmodels.regression.mixed_linear_model import MixedLM, VCSpec

import predint_py as pi
from predint_py.validation.predint.cases import two_way

pytestmark = pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning")
DATA = pd.DataFrame(two_way(np.random.RandomState(1), (6, 3, 3), 0)["table"])


def pred_se(theirs):
    return pi.lmer_pi_unstruc(theirs.fit(), m=1, nboot=20, rng=1).pred_se[0]


@pytest.mark.parametrize(("groups", "name"), [("a", "a"), (DATA["a"], "Group"), ("a", "Residual")])
def test_a_component_named_like_its_group_or_the_residual(groups, name):
    theirs = smf.mixedlm("y ~ 1", DATA, groups=groups, re_formula="1", vc_formula={name: "0 + C(b)"})
    assert pred_se(theirs) == pytest.approx(pi.lmer("y ~ (1|a/b)", DATA).pred_se)


@pytest.mark.parametrize("name", ["x_re1", "Residual", "other"])
def test_the_same_from_arrays_where_no_column_names_a_term(name):
    blocks = [pd.get_dummies(rows["b"], dtype=float) for _, rows in DATA.groupby("a")]
    spec = VCSpec([name], [[list(block) for block in blocks]], [[block.to_numpy() for block in blocks]])
    ones = np.ones((len(DATA), 1))
    theirs = MixedLM(DATA["y"].to_numpy(), ones, DATA["a"].to_numpy(), exog_re=ones, exog_vc=spec)
    assert pred_se(theirs) == pytest.approx(pi.lmer("y ~ (1|a/b)", DATA).pred_se)


def test_a_component_that_repeats_its_group_is_refused():
    with pytest.raises(pi.InputError, match="group the rows in the same way"):
        pred_se(smf.mixedlm("y ~ 1", DATA, groups="a", re_formula="1", vc_formula={"a": "1"}))
