"""Reading the cells of a column as numbers, dates or labels."""
