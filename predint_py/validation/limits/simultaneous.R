# Predictive limits for several new clusters at once. All get their pointwise limits at one tail probability, which is
# chosen so that the trial as a whole passes them with the stated share.
#
# R finds it on trials that it draws from the predictive distribution. So its range allows for z Monte Carlo errors of
# that share.
TRIALS_OF_COUNTS <- 200000
TRIALS_OF_MEANS <- 1000000

monte_carlo_margin <- function(share, trials, z) z * sqrt(share * (1 - share) / trials)

# Returns a matrix with a row for each trial and a column for each new cluster.
trials_of_counts <- function(history, nodes, offsets, share_a_draw) {
  number <- TRIALS_OF_COUNTS
  drawn <- sample.int(nrow(nodes), number, replace = TRUE, prob = nodes$weight)
  truth <- list(rate = nodes$rate[drawn], excess = nodes$excess[drawn])
  quantile <- if (share_a_draw) stats::runif(number)
  vapply(offsets, function(offset) {
    draw_counts(number, history$is_proportion, truth$rate, spread_at_nodes(history, truth, offset), offset, quantile)
  }, numeric(number))
}

share_of_trials_beyond <- function(trials, limits, side) {
  is_beyond <- logical(nrow(trials))
  for (j in seq_along(limits)) {
    is_beyond <- is_beyond | if (side == "upper") trials[, j] > limits[j] else trials[, j] < limits[j]
  }
  mean(is_beyond)
}

# A trial is as extreme as its smallest pointwise tail probability. A count is inside if the trials that are more
# extreme than it, and half of those just as extreme, make up at least the share.
simultaneous_counts <- function(trials, tails, pointwise, share, side, z) {
  least_tail_inside <- function(tail) min(mapply(function(f, y) f(y, side), tails, pointwise(tail, side)))
  adjusted <- function(tail) {
    without_the_furthest <- pointwise(least_tail_inside(tail) * (1 + 1e-9), side)
    mean(c(share_of_trials_beyond(trials, pointwise(tail, side), side),
           share_of_trials_beyond(trials, without_the_furthest, side)))
  }
  # Returns the tail probability of the first count that is outside, or just over it.
  threshold <- function(share) {
    low <- share / (10 * ncol(trials))
    high <- min(3 * share, 1)
    while (high / low > 1 + 1e-4) {
      middle <- sqrt(low * high)
      if (adjusted(middle) >= share) high <- middle else low <- middle
    }
    high
  }
  # Counts of two offsets whose tail probabilities are all but equal may also change places.
  margin <- share * TAIL_ACCURACY + monte_carlo_margin(share, nrow(trials), z)
  narrow <- pointwise(threshold(share + margin) * (1 + TAIL_ACCURACY), side)
  wide <- pointwise(least_tail_inside(threshold(max(share - margin, 1e-12))) * (1 - TAIL_ACCURACY), side)
  list(limit = pointwise(threshold(share), side), from = pmin(narrow, wide), to = pmax(narrow, wide))
}

# Given the ratio gamma, the variance within studies is S over a chi-square, and the true mean is normal.
trials_of_means <- function(nodes, sizes, share_a_study) {
  number <- TRIALS_OF_MEANS
  truth <- lapply(nodes, `[`, sample.int(nrow(nodes), number, replace = TRUE, prob = nodes$weight))
  inflation <- truth$df / stats::rchisq(number, truth$df)
  normal <- function(variance) stats::rnorm(number, sd = sqrt(variance * inflation))
  mean <- truth$mean + normal(truth$variance_of_mean)
  study_effect <- normal(truth$between)
  vapply(sizes, function(size) {
    if (!share_a_study) study_effect <- normal(truth$between)
    mean + study_effect + normal(truth$within / size)
  }, numeric(number))
}

simultaneous_means <- function(trials, pointwise, share, side, z) {
  limits_at <- function(share) {
    excess <- function(log_tail) share_of_trials_beyond(trials, pointwise(exp(log_tail), side), side) - share
    bracket <- log(c(share / ncol(trials), share))
    pointwise(exp(stats::uniroot(excess, bracket, extendInt = "upX", tol = 1e-4)$root), side)
  }
  margin <- share * TAIL_ACCURACY_OF_MEANS + monte_carlo_margin(share, nrow(trials), z)
  ends <- list(limits_at(share + margin), if (margin < share) limits_at(share - margin) else pointwise(0, side))
  list(limit = limits_at(share), from = do.call(pmin, ends), to = do.call(pmax, ends))
}
