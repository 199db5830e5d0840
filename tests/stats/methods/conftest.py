import numpy as np
import pytest

import predint_py as pi
from predint_py.stats.endpoints import named
from predint_py.stats.methods import choice
from predint_py.stats.methods.history import History
from predint_py.stats.methods.options import make_options


@pytest.fixture(scope="session")
def fit():
    def fitted(counts, offsets, model="quasi-poisson", method="predictive", *, seed=1, fall_back=False, **options):
        counts, model = np.array(counts, dtype=float), pi.get_model(model)
        offsets = np.broadcast_to(offsets, counts.shape).astype(float)
        options = make_options(method=method, endpoint=named(model.kind), **options)
        given = (History(counts, offsets), model, options, seed)
        return choice.fit_or_fall_back(*given, offsets=[]).forecast if fall_back else choice.fit(*given)

    return fitted
