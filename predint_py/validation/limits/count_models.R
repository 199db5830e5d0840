# The five models of counts and proportions: their fits, their variances and their draws.
# The formulas are those of docs/control-limits.md, "Models for counts", and of docs/calibration.md.

# The estimates from the history, by R's own glm, glm.nb and anova.
fit_history <- function(history, may_search) {
  if (history$events == 0) return(estimates_without_an_outcome(history))
  glm <- fit_glm(history)
  phi <- if (signif(glm$phi, 10) > 1) glm$phi else 1.001
  switch(history$model,
    "poisson" = list(lambda = glm$rate),
    "quasi-poisson" = list(lambda = glm$rate, phi = phi),
    "negative-binomial" = fit_negative_binomial(history$y, history$n, may_search),
    "quasi-binomial" = list(pi = glm$rate, phi = phi),
    "beta-binomial" = list(pi = glm$rate, rho = fit_anova(history$y, history$n))
  )
}

fit_glm <- function(history) {
  y <- history$y
  n <- history$n
  control <- stats::glm.control(epsilon = 1e-14, maxit = 100)
  # So small an epsilon can lie under the rounding of the deviance. glm then runs all its steps, and warns.
  if (history$is_proportion) {
    fit <- suppressWarnings(stats::glm(cbind(y, n - y) ~ 1, stats::quasibinomial(), control = control))
  } else {
    fit <- suppressWarnings(stats::glm(y ~ 1, stats::quasipoisson(), offset = log(n), control = control))
  }
  list(rate = fit$family$linkinv(stats::coef(fit)[[1]]),
       phi = sum(stats::residuals(fit, "pearson")^2) / fit$df.residual)
}

# The mean squares of the one-way analysis of variance of the single trials, as zeros and ones, give rho.
fit_anova <- function(y, n) {
  if (all(n == 1)) return(0)
  trials <- data.frame(outcome = rep(1:0, each = length(y)), cluster = factor(seq_along(y)), times = c(y, n - y))
  fit <- stats::lm(outcome ~ cluster, trials, weights = trials$times)
  squares <- suppressWarnings(stats::anova(fit))[["Sum Sq"]]  # It warns of all-or-none clusters, which fit perfectly.
  correlation(squares[1], squares[2], n)
}

# The estimator of Lui et al. (2000), from the sums of squares between and within clusters. It stops at 0.
correlation <- function(squares_between, squares_within, n) {
  between <- squares_between / (length(n) - 1)
  within <- squares_within / (sum(n) - length(n))
  typical_size <- (sum(n)^2 - sum(n^2)) / ((length(n) - 1) * sum(n))
  pmax((between - within) / (between + (typical_size - 1) * within), 0)
}

# Such a history gets half an event, and for a proportion half a non-event, and the dispersion 1.001 at its mean offset.
estimates_without_an_outcome <- function(history) {
  n <- history$n
  rate <- (sum(history$y) + 0.5) / if (history$is_proportion) sum(n) + 1 else sum(n)
  switch(history$model,
    "poisson" = list(lambda = rate),
    "quasi-poisson" = list(lambda = rate, phi = 1.001),
    "negative-binomial" = list(lambda = rate, kappa = 0.001 / (rate * mean(n))),
    "quasi-binomial" = list(pi = rate, phi = 1.001),
    "beta-binomial" = list(pi = rate, rho = 0.001 / (max(mean(n), 2) - 1))
  )
}

# The same estimates for many resamples, which are the rows of `y`. A call of glm for each would take minutes, so these
# are the closed forms. A phi under 1 stays as it is, and a resample without an outcome has no dispersion.
fit_resamples <- function(model, y, n) {
  if (model == "negative-binomial") return(search_negative_binomial(y, n, step = 1, precision = 1e-4))
  rate <- rowSums(y) / sum(n)
  squares <- drop((y - outer(rate, n))^2 %*% (1 / n))
  squares[squares < 1e-20 * rate^2 * sum(n)] <- 0  # What is left of 0 by rounding.
  or_zero <- function(x) ifelse(is.finite(x), x, 0)
  switch(model,
    "poisson" = list(lambda = rate),
    "quasi-poisson" = list(lambda = rate, phi = or_zero(squares / rate / (length(n) - 1))),
    "quasi-binomial" = list(pi = rate, phi = or_zero(squares / (rate * (1 - rate)) / (length(n) - 1))),
    "beta-binomial" = list(pi = rate, rho = or_zero(correlation(squares, sum(n) * rate * (1 - rate) - squares, n)))
  )
}

rate_of <- function(estimates) c(estimates[["lambda"]], estimates[["pi"]])

# The variance of a count at one offset.
variance_of_count <- function(model, estimates, offset) {
  mu <- rate_of(estimates) * offset
  switch(model,
    "poisson" = mu,
    "quasi-poisson" = estimates$phi * mu,
    "negative-binomial" = mu * (1 + estimates$kappa * mu),
    "quasi-binomial" = estimates$phi * mu * (1 - estimates$pi),
    "beta-binomial" = mu * (1 - estimates$pi) * (1 + (offset - 1) * estimates$rho)
  )
}

# The expected counts and their standard errors of prediction, with a row for each fit and a column for each offset.
predict_counts <- function(history, estimates, offsets) {
  n <- history$n
  variances <- function(at) do.call(cbind, lapply(at, variance_of_count, model = history$model, estimates = estimates))
  if (history$model == "negative-binomial") {
    variance_of_rate <- estimates$lambda * (1 + estimates$kappa * mean(n) * estimates$lambda) / sum(n)
  } else {
    variance_of_rate <- rowSums(variances(n)) / sum(n)^2
  }
  list(expected = outer(rate_of(estimates), offsets),
       se = sqrt(variances(offsets) + outer(variance_of_rate, offsets^2)))
}

# A count is Poisson with a gamma-distributed mean, or binomial with a beta-distributed chance. Its `spread` is the
# scale of that gamma distribution, or 1 / (a + b) of that beta distribution. It follows from the model's variance.
spread_of_count <- function(model, estimates, offset) {
  if (model == "quasi-binomial" && offset <= estimates$phi) refuse("A size must exceed phi.")
  switch(model,
    "poisson" = 0,
    "quasi-poisson" = estimates$phi - 1,
    "negative-binomial" = estimates$kappa * estimates$lambda * offset,
    "quasi-binomial" = (estimates$phi - 1) / (offset - estimates$phi),
    "beta-binomial" = estimates$rho / (1 - estimates$rho)
  )
}

# So many counts at one offset. The clusters of one trial share the `quantile` of their gamma or beta draw.
draw_counts <- function(number, is_proportion, rate, spread, offset, quantile = NULL) {
  least <- if (is_proportion) 1e-9 / offset else 1e-9
  spread <- pmin(pmax(spread, least), 1e12)  # The two distributions need shapes that are positive and finite.
  if (is_proportion) {
    a <- rate / spread
    b <- (1 - rate) / spread
    # qbeta warns of its last digits where nearly all chances are 0 or 1.
    chance <- if (is.null(quantile)) stats::rbeta(number, a, b) else suppressWarnings(stats::qbeta(quantile, a, b))
    return(as.numeric(stats::rbinom(number, offset, chance)))
  }
  shape <- rate * offset / spread
  gamma <- if (is.null(quantile)) stats::rgamma(number, shape) else stats::qgamma(quantile, shape)
  as.numeric(stats::rpois(number, gamma * spread))
}

log_beta_binomial <- function(y, size, chance, spread) {
  a <- chance / spread
  b <- (1 - chance) / spread
  lchoose(size, y) + lbeta(y + a, size - y + b) - lbeta(a, b)
}
