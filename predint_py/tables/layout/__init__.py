"""Finding the table in a file: its sheets, headings and notes, and stacking several tables into one."""
