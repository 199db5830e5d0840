# The classical charts, and the simple interval: the expected value +- k standard errors.
# The formulas are those of docs/control-limits.md, "Methods for counts", and of docs/measurements.md, "Methods".

at_k_standard_errors <- function(forecast, k) {
  forecast$limits <- function(side) {
    sign <- if (side == "upper") 1 else -1
    list(limit = forecast$expected + sign * outer(forecast$se, k))
  }
  forecast
}

# `unit_sd` is the standard deviation of a count at an offset of 1.
chart_of_counts <- function(history, method, offsets, options) {
  y <- history$y
  n <- history$n
  offsets_differ <- diff(range(n, offsets)) > 1e-9 * n[1]
  if (method %in% c("c-chart", "mean-sd") && offsets_differ) refuse("This chart needs equal offsets.")
  rate <- if (options$centre == "pooled") sum(y) / sum(n) else mean(y / n)
  chance_sd <- sqrt(if (history$is_proportion) rate * (1 - rate) else rate)
  estimates <- list(rate = rate, unit_sd = chance_sd)
  if (method == "mean-sd") estimates$unit_sd <- stats::sd(y) / sqrt(n[1])
  if (method == "laney-u-chart") {
    estimates$sigma_z <- spread_of_scores((y / n - rate) / (chance_sd / sqrt(n)), options$spread)
    estimates$unit_sd <- chance_sd * estimates$sigma_z
  }
  list(estimates = estimates, expected = rate * offsets, se = estimates$unit_sd * sqrt(offsets))
}

# The mean range of two normal values is 1.128 standard deviations.
spread_of_scores <- function(z, spread) {
  if (spread == "sd") return(sqrt(mean((z - mean(z))^2)))
  ranges <- abs(diff(z))
  if (spread == "screened-moving-range" && any(ranges > 0)) ranges <- ranges[ranges < 3.267 * mean(ranges)]
  mean(ranges) / 1.128
}

chart_of_measurements <- function(studies, method, sizes, knows_subjects) {
  refuse_equal_means(studies)
  estimates <- list(mean = mean(studies$mean), sd = stats::sd(studies$mean))
  if (method == "individuals") estimates$sd <- spread_of_scores(studies$mean, "moving-range")
  expected <- rep(estimates$mean, length(sizes))
  se <- rep(estimates$sd, length(sizes))
  if (knows_subjects) {
    estimates$subject_mean <- stats::weighted.mean(studies$mean, studies$size)
    squares <- sum(studies$squares, studies$size * (studies$mean - estimates$subject_mean)^2)
    estimates$subject_sd <- sqrt(squares / (sum(studies$df + 1) - 1))
    expected[sizes == 1] <- estimates$subject_mean
    se[sizes == 1] <- estimates$subject_sd
  }
  list(estimates = estimates, expected = expected, se = se)
}
