\name{lmer_pi_unstruc}
\alias{lmer_pi_unstruc}
\alias{lmer_pi_futvec}
\alias{lmer_pi_futmat}
\alias{lmer_bs}
\alias{lmer_pi}
\title{Calibrated Intervals from Random-Effects Models}
\description{
The three intervals differ in the design of the future values. \code{lmer_pi_unstruc} places them at random in the
historical design, \code{lmer_pi_futvec} in the rows that you name, and \code{lmer_pi_futmat} in a design of their
own. \code{lmer_bs} only draws such values. \code{lmer_pi} is an error that points to the others.
}
\usage{
lmer_pi_unstruc(model, newdat = NULL, m = NULL, alternative = "both",
  alpha = 0.05, nboot = 10000, delta_min = 0.01, delta_max = 10, tolerance = 1e-3,
  traceplot = TRUE, n_bisec = 30, algorithm = "MS22")

lmer_pi_futvec(model, futvec, newdat = NULL, alternative = "both",
  alpha = 0.05, nboot = 10000, delta_min = 0.01, delta_max = 10, tolerance = 1e-3,
  traceplot = TRUE, n_bisec = 30, algorithm = "MS22")

lmer_pi_futmat(model, newdat = NULL, futmat_list = NULL, alternative = "both",
  alpha = 0.05, nboot = 10000, delta_min = 0.01, delta_max = 10, tolerance = 1e-3,
  traceplot = TRUE, n_bisec = 30, algorithm = "MS22")

lmer_bs(model, newdat = NULL, futmat_list = NULL, nboot)

lmer_pi(model, newdat = NULL, m = NULL, alternative = "both", alpha = 0.05,
  nboot = 10000, lambda_min = 0.01, lambda_max = 10, traceplot = TRUE,
  n_bisec = 30)
}
\arguments{
  \item{model}{A fit from \code{\link[lme4]{lmer}} with an intercept and random intercepts, and without weights or
    an offset.}
  \item{newdat}{The future rows, with the columns of \code{model.frame(model)}. For \code{lmer_pi_futmat}, 1 means a
    single value.}
  \item{m}{The number of future values.}
  \item{futvec}{The rows of the history whose design the future values have.}
  \item{futmat_list}{A list with a matrix of 0s and 1s for each random term and for \code{Residual}, by name. Each
    has a row for each future value and a column for each level.}
  \item{alternative}{\code{"both"}, \code{"lower"} or \code{"upper"}.}
  \item{alpha}{One minus the level.}
  \item{nboot}{The number of resamples.}
  \item{delta_min, delta_max}{The bracket in which the coefficient is sought.}
  \item{tolerance}{How near to its target the bootstrap coverage must come.}
  \item{traceplot}{Whether to draw the search.}
  \item{n_bisec}{The most steps of the search.}
  \item{algorithm}{\code{"MS22mod"} calibrates each limit at \code{alpha / 2}; \code{"MS22"} finds one coefficient
    for both.}
  \item{lambda_min, lambda_max}{Not used.}
}
\value{
A list of class \code{predint}, with \link[=print.predint]{methods}. \code{prediction} is a data frame of the limits
\code{y_star_hat} minus and plus \code{q * pred_se}. The other fields hold the data, the design and the estimates.
\code{lmer_bs} gives a list of \code{nboot} vectors.
}
\note{
Where the history puts a variance just above 0, lme4's \code{refit}, on which predint relies, stops short of the optimum
in many resamples. These functions reach it, so \code{q} then differs from predint's by a few per cent.
}
\examples{
fit <- lmer(Yield ~ (1 | Batch), Dyestuff)
lmer_pi_unstruc(fit, m = 3, traceplot = FALSE)
}
