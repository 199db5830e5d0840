\name{compare}
\alias{compare}
\alias{print.predintpy_comparison}
\alias{as.data.frame.predintpy_comparison}
\alias{[.predintpy_comparison}
\title{Compare Methods and Models on One History}
\description{
Sets the limits of every method and model side by side, and says which model to take. That is the default, unless
another predicts clearly better.
}
\usage{
compare(data, count = NULL, offset = NULL, ...)

\method{print}{predintpy_comparison}(x, ..., details = FALSE)
}
\arguments{
  \item{data, count, offset}{As for \code{\link{control_limits}}: a data frame or the path of a file, and its columns.
    A grouped tibble's groups are its strata.}
  \item{...}{For \code{compare}, options by name. \code{models} names the models, and defaults to all that suit the
    data, with any from \code{\link{register_model}}. The options for the table and for reading a file are those of
    \code{\link{control_limits}}, and so are \code{level}, \code{side}, \code{new_offset}, \code{nboot} and \code{rng}.
    Without \code{rng}, the seed is drawn from R's stream.}
  \item{x}{A result of \code{compare}.}
  \item{details}{Whether to print every model with every method, and all notes.}
}
\value{
A data frame with a row for each stratum, method, model and level. \code{\link{headline}} gives the advice.
\describe{
  \item{\code{lower}, \code{upper}}{The limits, by default for the history's median offset. Where a method does not
    apply they are \code{NA}, and \code{note} says why.}
  \item{\code{share_outside}, \code{cv_outside}}{The share of the history that lies outside its own limits, and outside
    the limits from the rest of it.}
  \item{\code{cv_score}, \code{cv_se}}{The model's mean leave-one-out log score, of which a lower one is better, and the
    standard error of its difference from the best.}
  \item{\code{advised}}{\code{TRUE} for the model to take.}
}
}
\note{
testthat and waldo have a \code{compare} too. If this one masks theirs, a call with two objects in place of a table and
its column is passed on to it. If theirs masks this one, write \code{predintpy::compare}.
}
\seealso{\code{\link{simulate_coverage}}}
\examples{
set.seed(1)
result <- compare(tarone, "revertants", "plates", models = c("poisson", "quasi-poisson"), nboot = 1000)
result
result[result$advised, c("method", "model", "lower", "upper")]
}
