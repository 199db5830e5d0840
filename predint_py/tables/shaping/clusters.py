"""The clusters are at home in `observations.py`."""

from predint_py.tables.observations import Clusters as Clusters
from predint_py.tables.observations import Key as Key
from predint_py.tables.observations import Replicates as Replicates
from predint_py.tables.observations import labelled as labelled
from predint_py.tables.observations import stratum_name as stratum_name
from predint_py.tables.observations import value_column as value_column
from predint_py.tables.observations import whole_numbers as whole_numbers
from predint_py.tables.observations import with_strata as with_strata
