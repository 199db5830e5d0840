"""The kinds of number that can be judged. Each has one file here, and the rest of the package asks it what to do."""

from predint_py.endpoints.base import Endpoint, Totals
from predint_py.endpoints.count import COUNT
from predint_py.endpoints.measurement import Measurement
from predint_py.endpoints.proportion import PROPORTION

__all__ = ["COUNT", "ENDPOINTS", "PROPORTION", "Endpoint", "Measurement", "Totals", "named"]

ENDPOINTS: dict[str, Endpoint] = {endpoint.name: endpoint for endpoint in (COUNT, PROPORTION, Measurement())}


def named(name: str) -> Endpoint:
    """Return the endpoint of this name. A model's `kind` is such a name."""
    return ENDPOINTS[name]
