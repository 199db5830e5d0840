"""The methods by name: the built-in ones, and those that plugins register."""

from collections.abc import Callable

from predint_py._plugins import Registry, has_usable_name, hookimpl
from predint_py.errors import PluginError, refusal
from predint_py.messages import Message
from predint_py.stats.endpoints import Endpoint
from predint_py.stats.methods import heuristics
from predint_py.stats.methods.calibrated import Calibrated
from predint_py.stats.methods.forecast import Method, Options
from predint_py.stats.methods.normal import forecasts as normal
from predint_py.stats.methods.predictive import Predictive
from predint_py.stats.methods.simple import Simple

CALIBRATED = Method(
    name="calibrated",
    title="Calibrated by resampling",
    forecasts={"discrete": Calibrated, "normal": normal.NormalCalibrated},
    needs_seed=True,
    holds_level=True,
    offers_simultaneous=True,
    tails_match_limits=True,
    falls_back=True,
)
PREDICTIVE = Method(
    name="predictive",
    title="Predictive",
    forecasts={"discrete": Predictive, "normal": normal.NormalPredictive},
    reports_seed=False,
    holds_level=True,
    offers_simultaneous=True,
    tails_match_limits=True,
    suits_sparse_histories=True,
)
SIMPLE = Method(name="simple", title="Simple, not calibrated", forecasts={"discrete": Simple})
C_CHART = Method(
    name="c-chart",
    title="c-chart",
    forecasts={"discrete": heuristics.CChart},
    needs_model=False,
    options=("k",),
    allows_chance_alone=True,
)
U_CHART = Method(
    name="u-chart",
    title="u-chart",
    forecasts={"discrete": heuristics.UChart},
    needs_model=False,
    options=("k", "centre"),
    allows_chance_alone=True,
)
LANEY_U_CHART = Method(
    name="laney-u-chart",
    title="Laney’s u-chart",
    forecasts={"discrete": heuristics.LaneyUChart},
    needs_model=False,
    options=("k", "centre", "spread"),
)
MEAN_AND_SD = Method(
    name="mean-sd",
    title="Mean ± 2 SD",
    forecasts={"discrete": heuristics.MeanAndSd, "normal": normal.NormalMeanAndSd},
    needs_model=False,
    options=("k",),
    fixed_k=2.0,
)
INDIVIDUALS = Method(
    name="individuals",
    title="Individuals (XmR) chart",
    forecasts={"normal": normal.Individuals},
    needs_model=False,
    options=("k",),
    customary_k=3.0,
)


@hookimpl
def register_methods(register: Callable[[Method], None]) -> None:
    """Register the built-in methods, through the same hook as any plugin."""
    for method in (CALIBRATED, PREDICTIVE, SIMPLE, C_CHART, U_CHART, LANEY_U_CHART, MEAN_AND_SD, INDIVIDUALS):
        register(method)


def _valid(method: object) -> Method:
    """Return the object if it is a method with a usable name."""
    if not isinstance(method, Method) or not has_usable_name(method):
        text = "A method must come from method_from_function, with a name of letters, digits and hyphens, not {given}."
        raise PluginError(Message("not-a-method", text, given=repr(getattr(method, "name", method))))
    return method


METHODS = Registry("register_methods", "method", register_methods, _valid)


def get_method(name: str) -> Method:
    """Return the method of this name."""
    method = METHODS.find(name)
    if method is None:
        text = "The method {name!r} is not installed. Install the plugin that provides it."
        raise refusal("method-not-installed", text, "method", name=name)
    return method


def method_of(options: Options) -> Method:
    """Return the method that these options are for."""
    return options.plugin or get_method(options.method)


def origin(method: Method) -> str:
    """Return the package and version that a plugin's method comes from, as text."""
    entry = METHODS.entry_of(method)
    if entry is None:
        return "not registered"
    return f"{entry.package} {entry.version}".strip()


def methods_for(endpoint: Endpoint) -> list[Method]:
    """Return the methods that serve an endpoint, with its default first."""
    serving = [method for method in METHODS.items() if method.serves(endpoint)]
    return sorted(serving, key=lambda method: method.name != endpoint.default_method)
