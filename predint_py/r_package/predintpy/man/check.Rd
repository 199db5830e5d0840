\name{check}
\alias{check}
\alias{passed}
\alias{unqualified}
\alias{failures}
\alias{headline}
\alias{ledger}
\alias{print.predintpy_check}
\alias{summary.predintpy_check}
\alias{as.data.frame.predintpy_check}
\alias{[.predintpy_check}
\title{Check New Results Against Control Limits}
\description{
Gives each new cluster limits for its own offset, and a verdict. The limits never move.
}
\usage{
check(limits, new, ...)

passed(x)

unqualified(x)

failures(x)

headline(x)

ledger(x)

\method{summary}{predintpy_check}(object, ...)
}
\arguments{
  \item{limits}{A result of \code{\link{control_limits}}, with its rows and columns unchanged.}
  \item{new}{A data frame like the history's, or the path of a file. Without it, the rows after the baseline are
    checked, or else the history.}
  \item{...}{For \code{check}, the options for the table and for reading a file of \code{\link{control_limits}}, where
    they differ from the history's; also \code{simultaneous}, \code{rules} and \code{per}. With \code{strict = TRUE},
    a row that you left out, a finding about the history and a shift fail the check too.}
  \item{x, object}{A result of \code{check}. \code{passed}, \code{failures} and \code{headline} also take a result of
    \code{\link{assess}}, \code{\link{status}} or \code{\link{evaluate_study}}. \code{headline} gives the advice of
    \code{\link{compare}}, and \code{ledger} also takes limits or a study.}
}
\value{
\code{check} gives a data frame with a row for each level and cluster, and its \code{verdict}. \code{passed} is
\code{TRUE} if something was checked, and every cluster that was not left out is inside at every level.
\code{unqualified} is \code{TRUE} only if, besides, the results are current, the history was assessed, and there is no
finding, shift or gap. \code{failures} says why a check did not pass, and \code{headline} gives the verdict in
sentences.

\code{summary} counts the clusters outside, and says where there is a \code{shift}. \code{ledger} has a row for each
row of the data, with its \code{fate} and the \code{reason}; its attribute \code{"account"} says the same in one line.
}
\seealso{\code{\link{report}}, for the report and the chart of a check.}
\examples{
limits <- control_limits(tarone, "revertants", "plates")
result <- check(limits, data.frame(revertants = c(21, 60), plates = 3))
result$verdict
passed(result)
headline(result)
}
