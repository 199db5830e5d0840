"""An evaluation as frames for programs, and as tables, charts and a report for people."""
