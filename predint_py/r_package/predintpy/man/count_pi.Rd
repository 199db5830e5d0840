\name{count_pi}
\alias{count_pi}
\title{Calibrated Intervals for Any Model}
\description{
\code{\link{quasi_pois_pi}} for any model in \code{\link{list_models}}, such as one from \code{\link{register_model}}.
For each of predint's four models, it gives the object and takes the random numbers of that model's own function.
}
\usage{
count_pi(histdat, model, newdat = NULL, newoffset = NULL, alternative = "both",
  adjust = "within", alpha = 0.05, nboot = 10000, delta_min = 0.01,
  delta_max = 10, tolerance = 1e-3, traceplot = TRUE, n_bisec = 30,
  algorithm = "MS22mod", newsize = NULL)
}
\arguments{
  \item{histdat, newdat}{Data frames of two columns, taken by position: counts and their offsets, or for a model of
    proportions, successes and failures.}
  \item{model}{The name of a model.}
  \item{newoffset, newsize}{The offset of each future cluster, or for proportions its size, in place of \code{newdat}.}
  \item{adjust}{Whether several future counts lie \code{"within"} one trial, or vary \code{"between"} trials. A model
    from \code{register_model} needs \code{"between"} for them. Proportions are always independent.}
  \item{alternative, alpha, nboot, delta_min, delta_max, tolerance, traceplot, n_bisec, algorithm}{As for
    \code{\link{quasi_pois_pi}}.}
}
\details{
A count from a registered model or a plugin is the quantile of one of R's uniform numbers, as in
\code{qnbinom(runif(n), ...)}: exactly up to 511, and closely beyond. For a plugin without probabilities, and for its
clusters within a trial, R's stream seeds NumPy's instead,
so that result stays the same only for one version of NumPy.

Resamples that the model cannot fit are left out with a warning, and over 10 \% of them are an error.
}
\value{
A list of class \code{predint}, with \link[=print.predint]{methods}. For a model that predint lacks, \code{model} is its
name and \code{estimates} is a list of its estimates. Each of those is also a field, unless another field has its name.
\code{\link{boot_predint}} draws from the model that is registered under that name.
}
\examples{
set.seed(123)
count_pi(qp_dat1, "poisson", newoffset = 1, traceplot = FALSE)
count_pi(mortality_HCD, "beta-binomial", newsize = 50, traceplot = FALSE)
}
