# Evaluates `code` while predint's `glm.nb` gives the exact maximum of the negative-binomial likelihood.
# The real one alternates between the rate and theta = 1 / kappa for at most 25 rounds. On sparse or underdispersed
# samples it stops short, or fails. This search shares no code with ours in Python.
function(code, with_stand_ins) {
  # For a given kappa, the rate solves sum((y - mu) / (1 + kappa mu)) = 0 (Lawless 1987, section 2).
  best_rate <- function(kappa, y, n) {
    if (all(n == n[1]) || diff(range(y / n)) == 0) return(sum(y) / sum(n))
    score <- function(rate) sum((y - rate * n) / (1 + kappa * rate * n))
    stats::uniroot(score, range(y / n), tol = 1e-300)$root
  }

  # The slope of the log-likelihood in kappa, at that rate. The log-likelihood of one count is, but for a constant,
  #   sum over j < y of log(1 + kappa j)  +  y log(mu)  -  (y + 1 / kappa) log(1 + kappa mu).
  slope <- function(kappa, y, n) {
    mu <- best_rate(kappa, y, n) * n
    j <- seq_len(max(y)) - 1
    sums <- c(0, cumsum(j / (1 + kappa * j)))[y + 1]
    x <- kappa * mu
    # (log(1 + x) - x / (1 + x)) / x^2 loses its digits near 0, where its series takes over.
    ratio <- ifelse(x < 1e-4, 1 / 2 - 2 * x / 3 + 3 * x^2 / 4, (log1p(x) - x / (1 + x)) / x^2)
    sum(sums - y * mu / (1 + x) + mu^2 * ratio)
  }

  # Each place where the slope falls through 0 is a maximum, and so is kappa = 0 if it falls from there.
  best_kappa <- function(y, n) {
    grid <- c(0, 4^(-8:14) / max(mean(y), 1))
    slopes <- vapply(grid, slope, 0, y, n)
    falls <- which(slopes[-length(grid)] > 0 & slopes[-1] <= 0)
    root <- function(i) stats::uniroot(slope, grid[i + 0:1], y, n, tol = 1e-300)$root
    maxima <- c(if (slopes[1] <= 0) 0, vapply(falls, root, 0))
    height <- function(kappa) sum(stats::dnbinom(y, size = 1 / kappa, mu = best_rate(kappa, y, n) * n, log = TRUE))
    maxima[which.max(vapply(maxima, height, 0))]
  }

  # predint cannot take kappa = 0. So the Poisson model is given as this theta, at which a gamma draw is its mean.
  poisson_theta <- 1e200

  exact_fit <- function(formula) {
    frame <- stats::model.frame(formula)
    y <- stats::model.response(frame)
    n <- exp(stats::model.offset(frame))
    if (sum(y) == 0) stop("A sample without events has no maximum.")
    kappa <- best_kappa(y, n)
    if (kappa == 0) warning("The sample is underdispersed.")
    list(coefficients = log(best_rate(kappa, y, n)), theta = min(1 / kappa, poisson_theta))
  }

  gamma_or_its_mean <- function(n, shape, rate) {
    if (all(shape > poisson_theta / 2)) rep_len(shape / rate, n) else stats::rgamma(n, shape, rate)
  }

  result <- with_stand_ins(list(glm.nb = exact_fit, rgamma = gamma_or_its_mean), code)
  if (result$kappa < 2 / poisson_theta) result$kappa <- 0
  result
}
