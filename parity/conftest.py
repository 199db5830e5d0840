import matplotlib
import pytest

import predint_py as pi
from predint_py.validation import r_session

matplotlib.use("agg")


def pytest_addoption(parser):
    parser.addoption(
        "--require-r", nargs="?", const="all", choices=["base", "all"],
        help="Fail, not skip, where R is unusable: 'base' for R, MASS and lme4; 'all' for predint too.",
    )  # fmt: skip


def _session(required, *packages):
    try:
        ro = r_session.require(*packages)
    except pi.RUnavailableError as error:
        (pytest.fail if required else pytest.skip)(str(error))
    with ro.default_converter.context():
        yield ro


@pytest.fixture
def base_r(request):
    """`rpy2.robjects`, with MASS and lme4 attached."""
    yield from _session(request.config.getoption("--require-r"), "MASS", "lme4")


@pytest.fixture
def predint_r(request):
    """The same with predint."""
    yield from _session(request.config.getoption("--require-r") == "all", "predint")
