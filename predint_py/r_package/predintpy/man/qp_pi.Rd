\name{qp_pi}
\alias{qp_pi}
\alias{nb_pi}
\alias{qb_pi}
\alias{bb_pi}
\alias{normal_pi}
\title{Uncalibrated Intervals from Given Estimates}
\description{
Intervals from estimates and a coefficient that you give. With the default coefficient they tend to miss their
level; prefer \code{\link{quasi_pois_pi}} and its relatives.
}
\usage{
qp_pi(newoffset, histoffset, lambda, phi, q = qnorm(1 - 0.05/2),
  alternative = "both", adjust = NULL, newdat = NULL, histdat = NULL,
  algorithm = NULL)

nb_pi(newoffset, histoffset, lambda, kappa, q = qnorm(1 - 0.05/2),
  alternative = "both", newdat = NULL, histdat = NULL, algorithm = NULL)

qb_pi(newsize, histsize, pi, phi, q = qnorm(1 - 0.05/2),
  alternative = "both", newdat = NULL, histdat = NULL, algorithm = NULL)

bb_pi(newsize, histsize, pi, rho, q = qnorm(1 - 0.05/2),
  alternative = "both", newdat = NULL, histdat = NULL, algorithm = NULL)

normal_pi(mu, pred_se, m = 1, q = qnorm(1 - 0.05/2), alternative = "both",
  futmat_list = NULL, futvec = NULL, newdat = NULL, histdat = NULL,
  algorithm = NULL)
}
\arguments{
  \item{newoffset, newsize}{The offset or size of each future cluster.}
  \item{histoffset, histsize}{Those of the history.}
  \item{lambda, pi}{The rate per unit of offset, or the probability.}
  \item{phi, kappa, rho}{The dispersion, the negative binomial's inverse shape, or the correlation within clusters.}
  \item{mu, pred_se, m}{The mean, the standard error of prediction, and the number of future values.}
  \item{q}{The coefficient, or a pair for the lower and the upper limit.}
  \item{alternative}{\code{"both"}, \code{"lower"} or \code{"upper"}.}
  \item{newdat, histdat}{Data for \code{summary} and \code{plot}, with the observed values in the first column.}
  \item{adjust, algorithm, futmat_list, futvec}{Only kept in the result.}
}
\value{
A list of class \code{predint}, with \link[=print.predint]{methods}. \code{prediction} is a data frame of the limits
\code{y_star_hat} minus and plus \code{q * pred_se}. The other fields hold the data, the design and the estimates.
}
\examples{
qp_pi(newoffset = 3, histoffset = rep(3, 20), lambda = 8, phi = 3)
normal_pi(mu = 10, pred_se = 3)
}
