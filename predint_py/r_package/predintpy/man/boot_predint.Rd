\name{boot_predint}
\alias{boot_predint}
\alias{bisection}
\title{The Two Steps of a Calibration}
\description{
\code{boot_predint} draws future samples and histories from an interval's estimates. \code{bisection} finds the
coefficient at which a share \code{1 - alpha} of resamples have all their future values strictly inside the limits.
}
\usage{
boot_predint(pred_int, nboot, adjust = "within")

bisection(y_star_hat, pred_se, y_star, alternative, quant_min,
  quant_max, n_bisec, tol, alpha, traceplot = TRUE)
}
\arguments{
  \item{pred_int}{An interval for counts or proportions.}
  \item{nboot}{The number of resamples.}
  \item{adjust}{Whether several future clusters lie \code{"within"} one trial, or vary \code{"between"} trials.
    predint 2.2.1 always drew them as for \code{"between"}.}
  \item{y_star_hat, pred_se, y_star}{Lists with an entry for each resample: the expected future values, their
    standard errors, and the values drawn.}
  \item{alternative}{\code{"both"}, \code{"lower"} or \code{"upper"}.}
  \item{quant_min, quant_max}{The bracket in which the coefficient is sought.}
  \item{n_bisec}{The most steps of the search.}
  \item{tol}{How near to its target the bootstrap coverage must come.}
  \item{alpha}{One minus the level.}
  \item{traceplot}{Whether to draw the search.}
}
\value{
\code{boot_predint} gives \code{bs_futdat} and \code{bs_histdat}, each a list of data frames. \code{bisection} gives
the coefficient.
}
\examples{
samples <- boot_predint(qp_pi(3, rep(3, 10), lambda = 8, phi = 3), nboot = 1000)
expected <- lapply(samples$bs_histdat, function(history) mean(history$y))
errors <- lapply(samples$bs_histdat, function(history) sd(history$y) * sqrt(1.1))
future <- lapply(samples$bs_futdat, `[[`, "y")
bisection(expected, errors, future, "upper", 0.01, 10, 30, 0.002, 0.05)
}
