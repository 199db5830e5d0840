"""How people spell numbers, dates and periods in a single cell."""
