# The calibrated interval for negative-binomial counts, written from the box in section 3.3 of Menssen et al. (2025).
# It shares no code with us or with predint. Counts are quantiles of uniform numbers, and the future ones come first.
function(y, offset, new_offset, nboot, alpha, tolerance, seed) {
  fit <- function(y) {
    model <- MASS::glm.nb(y ~ offset(log(offset)), control = glm.control(epsilon = 1e-12, maxit = 100))
    list(lambda = exp(unname(coef(model))), k = 1 / model$theta)
  }
  draw <- function(fit, offset) qnbinom(runif(length(offset)), mu = fit$lambda * offset, size = 1 / fit$k)
  variance <- function(fit, offset) fit$lambda * offset * (1 + fit$k * fit$lambda * offset)
  se <- function(fit) {
    of_rate <- variance(fit, mean(offset)) / (mean(offset) * sum(offset))
    sqrt(new_offset^2 * of_rate + variance(fit, new_offset))
  }
  bisect <- function(needed) {
    bracket <- c(0.01, 10)
    for (step in 1:30) {
      q <- mean(bracket)
      shortfall <- 1 - alpha / 2 - mean(needed < q)
      if (abs(shortfall) < tolerance) return(q)
      bracket[if (shortfall > 0) 1 else 2] <- q
    }
    stop("The search did not end.")
  }

  set.seed(seed)
  history <- fit(y)
  futures <- replicate(nboot, draw(history, new_offset), simplify = FALSE)
  resamples <- replicate(nboot, draw(history, offset), simplify = FALSE)
  errors <- Map(function(future, refit) (future - refit$lambda * new_offset) / se(refit), futures, lapply(resamples, fit))
  q <- c(bisect(sapply(errors, function(error) max(-error))), bisect(sapply(errors, max)))
  list(
    lambda = history$lambda, k = history$k, pred_se = se(history), q = q,
    lower = history$lambda * new_offset - q[1] * se(history), upper = history$lambda * new_offset + q[2] * se(history),
    futures = unlist(futures), resamples = unlist(resamples), next_uniform = runif(1)
  )
}
