"""Comparing this installation with outside references. Read the files in this order.

case.py         A call as plain data, and the quantities that answer it.
agreement.py    When two answers agree.
reference.py    What a reference provides, and how a case is judged against it. references.py lists them:
predint/        predint's functions, against the R package predint from the same seed.
limits/         `control_limits`, against R code on glm and lme4.
studies/        `evaluate_study`, against R code on glm and multcomp.
recordings.py   R's stored answers. r_session.py asks the installed R instead.
paper.py        The paper's table 1. plugins.py runs each installed plugin's kit.
own_data.py     The cases for a user's own history.
run.py          `validate`. It gathers the `Record` of record.py, which users hold as the `Validation` of result.py.
summary.py      The verdict in words. report.py makes the report to file.
"""
