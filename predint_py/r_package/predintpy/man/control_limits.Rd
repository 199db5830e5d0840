\name{control_limits}
\alias{control_limits}
\alias{list_models}
\alias{print.predintpy_limits}
\alias{summary.predintpy_limits}
\alias{coef.predintpy_limits}
\alias{predict.predintpy_limits}
\alias{save_limits}
\alias{load_limits}
\alias{as.data.frame.predintpy_limits}
\alias{[.predintpy_limits}
\title{Control Limits for a Table}
\description{
Limits within which a new count is in line with the historical ones, for each stratum of a table. This is the better
choice for new work, but does not give predint's numbers. \code{list_models} names the models, with those of
installed Python plugins.
}
\usage{
control_limits(data, count = NULL, offset = NULL, ...)

list_models()

\method{print}{predintpy_limits}(x, ...)

\method{summary}{predintpy_limits}(object, ...)

\method{coef}{predintpy_limits}(object, ...)

\method{predict}{predintpy_limits}(object, new_offset, ...)

save_limits(limits, path)

load_limits(path)
}
\arguments{
  \item{data}{A data frame, or a vector of counts.}
  \item{count}{The name of the column of counts, or of several to sum.}
  \item{offset}{The name of the column of exposures, or one number for all rows.}
  \item{...}{For \code{control_limits}, any option of the Python function, by name; see below.}
  \item{x, object, limits}{A result of \code{control_limits} or \code{load_limits}, with its rows and columns
    unchanged.}
  \item{new_offset}{Offsets or sizes to give limits for, from the same resamples.}
  \item{path}{A baseline file, which Python and the command \code{predint} also read and write.}
}
\value{
\code{control_limits}, \code{load_limits} and \code{predict} give a data frame with a row for each stratum, level
and offset. \code{lower} and \code{upper} are the limits; \code{lowest_count} and \code{highest_count} are the whole
counts inside them. \code{note} has each stratum's warnings and findings, and \code{method} says where predictive
limits stand in for calibrated ones. \code{coef} gives the estimates of each stratum, and \code{summary} its mean, SD,
range and limits as rates. Limits survive \code{saveRDS}.
}
\section{Options}{
The shell command \code{predint limits --help} lists them all. Columns are named in quotes.
\describe{
  \item{\code{size}}{For proportions, in place of \code{offset}: the column with the number of trials.}
  \item{\code{by}, \code{cluster}, \code{time}, \code{group}}{Columns that split the table into strata, sum its rows
    into clusters, order those, and split the summaries.}
  \item{\code{where}, \code{baseline}, \code{exclude}}{The rows to keep, those of the history, and rows to leave out:
    conditions such as
    \code{"date<2024-01-01"}, a named list of values, or a logical vector. \code{"row=3"} is the third row,
    whatever its name.}
  \item{\code{period}, \code{phase}}{Sum the rows of each \code{"day"}, \code{"week"}, \code{"month"}, \code{"quarter"}
    or \code{"year"}; and a column that splits the history into phases with limits of their own.}
  \item{\code{count_as}, \code{per}}{\code{"mean"} or \code{"percent"} where the column holds those; and the number of
    units to give rates for.}
  \item{\code{assess}}{\code{FALSE} skips the search for outliers, a step and drift.}
  \item{\code{missing}}{\code{"drop"} leaves out rows without a count, which are otherwise an error.}
  \item{\code{model}, \code{method}}{A name from \code{list_models()}; and \code{"calibrated"}, \code{"predictive"},
    \code{"simple"} or a heuristic such as \code{"laney-u-chart"}.}
  \item{\code{level}, \code{side}, \code{simultaneous}}{One or more levels; \code{"both"}, \code{"lower"} or
    \code{"upper"}; and \code{"within"} or \code{"between"} to cover all new clusters at once.}
  \item{\code{nboot}, \code{rng}}{The number of resamples, and a seed. The default seed is drawn from R's stream.}
}
}
\seealso{\code{\link{check}}, \code{\link{assess}}}
\examples{
limits <- control_limits(tarone, "revertants", "plates", level = c(0.95, 0.99))
limits
predict(limits, new_offset = 1:2)[c("level", "offset", "lower", "upper")]
list_models()$model
}
