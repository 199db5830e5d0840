# Maximum likelihood for the negative binomial.

# The estimates of glm.nb. It cannot reach kappa = 0, and can stop short elsewhere. Where a direct search of the same
# likelihood ends higher, that is taken, but only if the case allows it.
fit_negative_binomial <- function(y, n, may_search) {
  by_glm <- function() {
    fit <- suppressWarnings(MASS::glm.nb(y ~ offset(log(n)), control = stats::glm.control(1e-12, maxit = 100)))
    list(lambda = exp(stats::coef(fit)[[1]]), kappa = 1 / fit$theta)
  }
  if (!may_search) return(by_glm())
  searched <- search_negative_binomial(rbind(y), n, step = 0.02, precision = 1e-9)
  fitted <- tryCatch(by_glm(), error = function(condition) searched)
  height <- function(fit) negative_binomial_log_likelihood(rbind(y), n, fit)
  # Where glm.nb ends very near kappa = 0, it was on its way there, and rounding spoils the likelihood.
  is_at_maximum <- fitted$kappa * mean(y) > 1e-4 && height(fitted) > height(searched) - 1e-11
  if (isTRUE(is_at_maximum)) fitted else searched
}

negative_binomial_log_likelihood <- function(y, n, fit) {
  terms <- stats::dnbinom(y, size = 1 / fit$kappa, mu = outer(fit$lambda, n), log = TRUE)
  rowSums(matrix(terms, nrow(y)))
}

# The maximum for each row of `y`. The score of lambda is sum((y - n lambda) / (1 + kappa lambda n)).
# For a given product kappa lambda, it is 0 at a weighted rate. So only that product is searched for, as the log of
# the largest cluster's dispersion.
search_negative_binomial <- function(y, n, step, precision) {
  fit_at <- function(log_dispersion) {
    product <- expm1(log_dispersion) / max(n)
    weights <- 1 / (1 + outer(product, n))
    lambda <- as.vector(rowSums(weights * y) / (weights %*% n))
    list(lambda = lambda, kappa = ifelse(lambda > 0, product / lambda, 0))
  }
  grid <- seq(0, log(100 * (max(y) + 1) * max(n) / min(n)), by = step)
  fit_at(maximise(function(x) negative_binomial_log_likelihood(y, n, fit_at(x)), grid, nrow(y), precision))
}
