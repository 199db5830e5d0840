"""What new data are held to is at home in `precedent.py`."""

from predint_py.tables.new_data.precedent import of_other_kind as of_other_kind
