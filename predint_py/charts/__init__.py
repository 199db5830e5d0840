"""Charts. Only this package imports matplotlib."""
