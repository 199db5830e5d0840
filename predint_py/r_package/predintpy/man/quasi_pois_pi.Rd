\name{quasi_pois_pi}
\alias{quasi_pois_pi}
\alias{neg_bin_pi}
\alias{quasi_bin_pi}
\alias{beta_bin_pi}
\title{Calibrated Intervals for Counts and Proportions}
\description{
Prediction intervals from a quasi-Poisson, negative-binomial, quasi-binomial or beta-binomial fit to the history. A
parametric bootstrap sets the coefficients. Several future clusters are covered all at once. Limits are not clipped
at 0.
}
\usage{
quasi_pois_pi(histdat, newdat = NULL, newoffset = NULL, alternative = "both",
  adjust = "within", alpha = 0.05, nboot = 10000, delta_min = 0.01,
  delta_max = 10, tolerance = 1e-3, traceplot = TRUE, n_bisec = 30,
  algorithm = "MS22mod")

neg_bin_pi(histdat, newdat = NULL, newoffset = NULL, alternative = "both",
  adjust = "within", alpha = 0.05, nboot = 10000, delta_min = 0.01,
  delta_max = 10, tolerance = 1e-3, traceplot = TRUE, n_bisec = 30,
  algorithm = "MS22mod")

quasi_bin_pi(histdat, newdat = NULL, newsize = NULL, alternative = "both",
  alpha = 0.05, nboot = 10000, delta_min = 0.01, delta_max = 10, tolerance = 1e-3,
  traceplot = TRUE, n_bisec = 30, algorithm = "MS22mod")

beta_bin_pi(histdat, newdat = NULL, newsize = NULL, alternative = "both",
  alpha = 0.05, nboot = 10000, delta_min = 0.01, delta_max = 10, tolerance = 1e-3,
  traceplot = TRUE, n_bisec = 30, algorithm = "MS22mod")
}
\arguments{
  \item{histdat}{A data frame of two columns, taken by position: counts and their offsets, or successes and
    failures. A history without successes may be corrected by moving half a unit from the failures of one cluster.}
  \item{newdat}{The future clusters, with the same columns as \code{histdat}.}
  \item{newoffset, newsize}{The offset or size of each future cluster, in place of \code{newdat}.}
  \item{alternative}{\code{"both"}, \code{"lower"} or \code{"upper"}.}
  \item{adjust}{Whether several future clusters lie \code{"within"} one trial, or vary \code{"between"} trials.}
  \item{alpha}{One minus the level.}
  \item{nboot}{The number of resamples.}
  \item{delta_min, delta_max}{The bracket in which the coefficient is sought.}
  \item{tolerance}{How near to its target the bootstrap coverage must come.}
  \item{traceplot}{Whether to draw the search: \code{TRUE} or \code{FALSE}.}
  \item{n_bisec}{The most steps of the search.}
  \item{algorithm}{\code{"MS22mod"} calibrates each limit at \code{alpha / 2}; \code{"MS22"} finds one coefficient
    for both.}
}
\value{
A list of class \code{predint}, with \link[=print.predint]{methods}. \code{prediction} is a data frame of the limits
\code{y_star_hat} minus and plus \code{q * pred_se}. The other fields hold the data, the design and the estimates.
}
\section{Scripts for predint 2.2.1}{
These are the numbers of predint 2.3.0. From one seed, its version 2.2.1 gave others in two cases.
\itemize{
  \item \code{quasi_pois_pi} for several future counts took them to lie in separate trials.
    \code{adjust = "between"} restores its numbers, and those of \code{\link{boot_predint}}.
  \item \code{neg_bin_pi} fitted a quasi-Poisson model to the resamples. predint has corrected that, and no argument
    restores it.
}
Version 2.2.1 had no \code{adjust}, so name any argument that follows \code{alternative}.
}
\note{
\code{neg_bin_pi} keeps predint's standard error, which depends on the unit of the offsets, and warns when that matters.
\code{\link{control_limits}} has the corrected formula.
}
\examples{
set.seed(123)
quasi_pois_pi(tarone, newoffset = 3)
summary(neg_bin_pi(qp_dat1, newdat = qp_dat2, traceplot = FALSE))
beta_bin_pi(mortality_HCD, newsize = 50, alternative = "upper", traceplot = FALSE)
}
