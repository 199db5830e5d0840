"""The numbers that the rules depend on, each with its reason.

A "chance" is the probability that rows of ordinary data would agree so well by accident. At most 1 in 100 clean tables
may be troubled by all rules together, and tests/tables/test_clean_tables.py holds them to that.
"""

#: Below this chance, rows are left out or refused. A few rules at this level stay well within the 1 in 100.
BEYOND_CHANCE = 0.001
#: Below this chance, a total or a footer at the end of a table gets a warning. Only the ends are tried at this level.
UNLIKELY_CHANCE = 0.01
#: The chance that is enough where a label, such as "Liver total", already names the statistic and its rows.
CHANCE_WITH_LABEL = 0.1
#: The chance of a fraction under a column of whole numbers. Counts have none, and measurements have them throughout.
CHANCE_OF_FRACTION = 0.0005
#: How many times less a footer counts for each row that is none of the statistics. Few real footers have one.
UNEXPLAINED_ROW = 10
#: How far a sum of fractions may be off, as a share of itself. Its terms are often rounded for display.
SUM_ROUNDING = 0.005
#: The share of a label's rows that must add up for all to count as totals. Suppressed or repeated rows spoil the rest.
SHARE_OF_LABEL = 0.25
#: The share of a table's groups that must have a summary for all to count together, where no label unites them.
SHARE_OF_GROUPS = 0.5
#: A label on more than this share of the rows is a category of the data, even if it reads "Total".
CATEGORY_SHARE = 1 / 3
#: The share of the rows that must have one form of code, such as S01, for other labels to stand out. Three plates
#: with a mean, an SD and a total under them still have one half.
USUAL_SHARE = 0.4
#: A mean or an SD of fewer rows than this proves little.
FEWEST_ROWS = 3
#: Hardly any table has more rows of statistics under it than this.
LONGEST_FOOTER = 12
#: A search that has failed so many times in one table is given up, so that large tables stay quick.
MOST_FAILURES = 30
#: So many rows show how a column is usually written.
SAMPLED_ROWS = 200
