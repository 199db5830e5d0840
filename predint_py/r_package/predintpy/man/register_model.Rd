\name{register_model}
\alias{register_model}
\alias{check_model}
\title{A Model from an R Function}
\description{
\code{register_model} makes a model of counts or proportions from a function that gives their log-probabilities. Its
name then serves as \code{model} in \code{\link{count_pi}} and \code{\link{control_limits}}. The fit is maximum
likelihood, and the draws and the variance follow from the probabilities.

\code{check_model} runs the conformance kit, which tests a model's draws, moments, fits and coverage.
}
\usage{
register_model(name, distribution = log_pmf, parameters = list(), log_pmf = NULL,
  kind = NULL, description = NULL)

check_model(model, ...)
}
\arguments{
  \item{name}{The model's name, of letters, digits and hyphens. It replaces a model that was registered under that name
    in this session. The name of a built-in or installed model is refused.}
  \item{distribution, log_pmf}{The function, under either name. See the details.}
  \item{parameters}{The lower and upper bound of each parameter besides the mean, as in \code{list(k = c(0, Inf))}.}
  \item{kind}{\code{"count"} or \code{"proportion"}. By default, a function that needs a \code{size} besides its mean
    and its parameters is for proportions.}
  \item{description}{One line for \code{\link{list_models}}.}
  \item{model}{The name of a model.}
  \item{...}{\code{params} and \code{offsets} say where to test the model, and \code{rng} is the seed. With
    \code{raise_on_failure = FALSE}, a failed check is a row of the table and no error.}
}
\details{
The function's arguments get these values:
\tabular{ll}{
  The first \tab The counts \cr
  \code{mean} or \code{mu}, or else the first that is left \tab The expected counts \cr
  Each parameter's name \tab Its values \cr
  \code{size}, for proportions \tab The numbers of trials \cr
  \code{prob}, for proportions, in place of the mean \tab The mean divided by the size \cr
  \code{log}, if there is one \tab \code{TRUE}
}
The expected count is the offset times the rate \code{lambda}, or the size times the proportion \code{pi}. A function
whose probabilities do not sum to 1, or do not have that mean, is refused.

The function is fastest if all its arguments may be vectors, and is otherwise called with single numbers. The search for
a fit also tries values far from the data. An error or \code{NaN} there counts as no probability, and warnings are not
shown.

A model lasts for the session. Saved limits keep their numbers without it, but anything new from them needs the same
call of \code{register_model} first.
}
\value{
\code{register_model} gives the name, invisibly. \code{check_model} gives a data frame with a row for each check.
}
\examples{
register_model("nb", dnbinom, parameters = list(size = c(0, Inf)))
set.seed(1)
count_pi(tarone, "nb", newoffset = 3, traceplot = FALSE)

# The same, with the dispersion k = 1 / size.
register_model("nb", function(y, mean, k) dnbinom(y, mu = mean, size = 1 / k, log = TRUE),
  parameters = list(k = c(0, Inf)))
coef(control_limits(tarone, "revertants", "plates", model = "nb"))
}
