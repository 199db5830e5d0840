\name{status}
\alias{status}
\alias{print.predintpy_status}
\alias{as.data.frame.predintpy_status}
\alias{[.predintpy_status}
\title{Which Strata Need Attention?}
\description{
Gives a row for each stratum, such as a ward, with the most urgent first. A lasting change often leaves every single
result inside its limits, so the latest periods are also judged together. Where nothing has changed, about one board in
twenty has any signal, however many strata it has.
}
\usage{
status(limits, new, ...)
}
\arguments{
  \item{limits}{A result of \code{\link{control_limits}}, with its rows and columns unchanged.}
  \item{new}{A data frame like the history's, the path of a file, or a result of \code{\link{check}}. Without it, the
    rows after the baseline are used, or else the history.}
  \item{...}{\code{target} is a goal for the rate, in the units of \code{per}. \code{better} says whether
    \code{"lower"} or \code{"higher"} is good, and a target needs it. Either may be a vector named after the strata.
    \code{per}, \code{rules}, \code{where} and the options for the table are as for \code{\link{check}}.}
}
\value{
A data frame. \code{state} sums up each row. \code{signal} is empty, or tells every change, the latest first. \code{since}
says when the change began that the state rests on.
With a target, \code{target_verdict} says whether it is met consistently, missed consistently or either, and
\code{target_chance} is the chance of meeting it next time.

\code{\link{passed}} is \code{TRUE} if every stratum was judged, and none is "worse" or "changed". \code{\link{headline}}
gives the conclusion in words.
}
\seealso{\code{\link{report}}, for the report and the chart of a board.}
\examples{
limits <- control_limits(ward_falls, "falls", "bed_days", by = "ward", time = "month",
  baseline = 24, per = 1000, rng = 1)
board <- status(limits, target = 10, better = "lower")
board
board[c("ward", "state", "since")]
plot(board)
}
