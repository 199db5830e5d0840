\name{assess}
\alias{assess}
\alias{runs}
\alias{print.predintpy_assessment}
\alias{as.data.frame.predintpy_assessment}
\alias{[.predintpy_assessment}
\title{Is the History Stable?}
\description{
\code{assess} looks for outliers, a step and drift in each history, and for a misfit: a model whose limits are too narrow
or too wide for it. \code{\link{control_limits}} warns of the same findings, with the class
\code{predintpy_history_warning}. \code{runs} looks for a shift that stays inside the limits.
}
\usage{
assess(limits, ...)

runs(limits, new, rules = NULL)
}
\arguments{
  \item{limits}{A result of \code{\link{control_limits}}, with its rows and columns unchanged.}
  \item{...}{\code{per}, to give rates per so many units of offset.}
  \item{new}{A data frame like the history's, a path or a check. Without it, the rows
    after the baseline are used, or else the history.}
  \item{rules}{\code{"anhoej"}, \code{"nelson"} or \code{"nhs"}. The default is that of the limits.}
}
\value{
\code{assess} gives a data frame with a row for each \code{finding}, with \code{where} it is and its \code{p_value}.
Printing it, or \code{\link{headline}}, also says what could not be tested. \code{\link{passed}} is \code{TRUE} if
nothing was found. \code{runs} gives a row for each stratum, with \code{signal},
\code{longest_run} and \code{crossings}.
}
\examples{
limits <- control_limits(tarone, "revertants", "plates")
assess(limits)
runs(limits, data.frame(revertants = 30:41, plates = 3))
}
