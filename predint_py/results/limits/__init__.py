"""Control limits from a table: fitting each stratum, assessing its history, and the result that users hold."""
