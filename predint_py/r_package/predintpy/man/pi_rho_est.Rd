\name{pi_rho_est}
\alias{pi_rho_est}
\title{Estimate a Probability and the Correlation Within Clusters}
\description{
The pooled probability, and the ANOVA estimate of the correlation (Lui and others, 2000).
}
\usage{
pi_rho_est(dat)
}
\arguments{
  \item{dat}{Two columns: successes and failures.}
}
\value{
A vector with the names \code{pi_hat} and \code{rho_hat}.
}
\examples{
pi_rho_est(mortality_HCD)
}
