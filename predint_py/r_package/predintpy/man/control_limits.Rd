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
Gives the limits within which a new count, proportion or measurement is in line with the historical ones, for each
stratum of a table. This is the better choice for new work, but does not give predint's numbers.

Name a column of counts with \code{count}, and add \code{size} if they are proportions. Name a column of measurements
with \code{value}. Unless you give \code{method}, it is chosen for each history, and the result names it.
}
\usage{
control_limits(data, count = NULL, offset = NULL, ...)

\method{summary}{predintpy_limits}(object, ...)

\method{coef}{predintpy_limits}(object, ...)

\method{predict}{predintpy_limits}(object, new_offset = new_size, ..., new_size = NULL)

save_limits(limits, path)

load_limits(path, ...)

list_models()
}
\arguments{
  \item{data}{A data frame, a vector of counts, or the path of a file such as a workbook or a CSV file. Several paths
    are stacked. Limits from a file can name the line of each row, and their report has the file's checksum.}
  \item{count}{The name of the column of counts, or of several to sum.}
  \item{offset}{The name of the column of exposures, or one number for all rows.}
  \item{...}{For \code{control_limits}, any of the options below, by name. \code{summary} and \code{predict} take
    \code{per}, and \code{load_limits} takes \code{where} to pick strata.}
  \item{object, limits}{A result of \code{control_limits} or \code{load_limits}, with its rows and columns unchanged.}
  \item{new_offset, new_size}{Offsets, sizes or numbers of subjects to give limits for, from the same fit.}
  \item{path}{A baseline file, which Python and the command \code{predint} also read and write.}
}
\details{
Columns are named in quotes. An option that takes conditions takes text such as \code{"date<2024-01-01"}, a named list
or vector such as \code{c(strain = "TA98")}, or a logical vector with a value for each row. \code{"row=3"} is the third
row, whatever its name. An option that is \code{NULL} counts as not given. Without \code{rng}, the seed is drawn from
R's stream, so \code{set.seed} makes the limits repeatable.
}
\value{
\code{control_limits}, \code{load_limits} and \code{predict} give a data frame with a row for each stratum, level and
offset. \code{lower} and \code{upper} are the limits, and for counts \code{lowest_count} and \code{highest_count} are
the whole numbers inside them. \code{note} has each stratum's warnings and findings. Printing shows a rounded table,
and \code{as.data.frame} every row and digit. Limits survive \code{saveRDS}.

\code{coef} gives the estimates of each stratum, and \code{summary} its mean, SD, range and limits as rates.
\code{list_models} names the models, with those of installed Python plugins.
}
\section{Options for the table}{
% options: table
}
\section{Options for the limits}{
% options: limits
}
\section{Options for reading a file}{
% options: file
}
\seealso{\code{\link{check}}, \code{\link{status}}, \code{\link{evaluate_study}}, \code{\link{report}},
\code{\link{assess}}}
\examples{
set.seed(1)
limits <- control_limits(tarone, "revertants", "plates", level = c(0.95, 0.99))
limits
predict(limits, new_offset = 1:2)[c("level", "offset", "lower", "upper")]

# Measurements: limits for one animal, and for the mean of a group.
control_limits(comet_history, value = "tail_intensity", cluster = "study", transform = "log")

# A file, in which C marks a contaminated plate.
path <- tempfile(fileext = ".csv")
write.csv(transform(tarone, revertants = replace(revertants, 5, "C")), path, row.names = FALSE)
control_limits(path, "revertants", "plates", missing_value = "C", missing = "drop")
}
