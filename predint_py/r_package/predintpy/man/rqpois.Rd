\name{rqpois}
\alias{rqpois}
\alias{rnbinom}
\alias{rqbinom}
\alias{rbbinom}
\title{Draw Overdispersed Counts}
\description{
Quasi-Poisson, negative-binomial, quasi-binomial and beta-binomial clusters.
}
\usage{
rqpois(n, lambda, phi, offset = NULL)

rnbinom(n, lambda, kappa, offset = NULL)

rqbinom(n, size, prob, phi)

rbbinom(n, size, prob, rho)
}
\arguments{
  \item{n}{The number of clusters.}
  \item{lambda, prob}{The rate per unit of offset, or the probability of a success.}
  \item{phi}{The variance over that of a Poisson or binomial count. It must be above 1, and below each size.}
  \item{kappa}{The variance is \code{mean * (1 + kappa * mean)}.}
  \item{rho}{The correlation within clusters.}
  \item{offset, size}{One value, or one for each cluster. The default offset is 1.}
}
\value{
A data frame with the columns \code{y} and \code{offset}, or \code{succ} and \code{fail}.
}
\examples{
rqpois(5, lambda = 8, phi = 3, offset = 1:5)
rbbinom(5, size = 50, prob = 0.2, rho = 0.05)
}
