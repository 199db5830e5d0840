# Predictive limits for measurements, as docs/measurements.md gives them: Student's t, averaged over the ratio gamma.
# The range holds the limits of all shares within `TAIL_ACCURACY_OF_MEANS` of the stated one.
TAIL_ACCURACY_OF_MEANS <- 0.001

predictive_means <- function(forecast, studies, sizes, options, checking) {
  nodes <- posterior_of_ratio(studies)
  tail <- function(value, size, side) {
    scores <- (value - nodes$mean) / drop(standard_error_of_mean(nodes, size))
    sum(nodes$weight * stats::pt(scores, nodes$df, lower.tail = side == "lower"))
  }
  pointwise <- function(share, side) {
    sign <- if (side == "upper") 1 else -1
    if (share == 0) return(rep(sign * Inf, length(sizes)))
    mapply(function(size, expected, se) {
      excess <- function(q) tail(expected + sign * q * se, size, side) - share
      expected + sign * se * stats::uniroot(excess, c(0, 5), extendInt = "downX", tol = 1e-9)$root
    }, sizes, forecast$expected, forecast$se)
  }
  at_share <- function(share, side) {
    ends <- lapply(share * (1 + c(-1, 1) * TAIL_ACCURACY_OF_MEANS), pointwise, side)
    list(limit = pointwise(share, side), from = do.call(pmin, ends), to = do.call(pmax, ends))
  }
  if (options$simultaneous != "pointwise" && length(sizes) > 1) {
    trials <- trials_of_means(nodes, sizes, share_a_study(studies, options))
    at_share <- function(share, side) simultaneous_means(trials, pointwise, share, side, checking$z)
  }
  forecast$limits <- function(side) by_level(options$share, at_share, side)
  forecast$tail <- tail
  forecast
}

# Returns the fit at each gamma of a plain, fine grid in log gamma, with its posterior weight.
# Single values have no gamma, and give Student's prediction interval.
posterior_of_ratio <- function(studies) {
  df <- sum(studies$df + 1) - 1
  if (sum(studies$df) == 0) return(data.frame(fit_studies(studies), df = df, weight = 1))
  gamma <- exp(seq(-40, 90, by = min(0.05, 0.5 / sqrt(nrow(studies)))))
  means <- matrix(studies$mean, length(gamma), nrow(studies), byrow = TRUE)
  nodes <- data.frame(given_ratio(gamma, means, sum(studies$squares), studies), df = df)
  # Jeffreys' prior times the restricted likelihood. The last term makes it a density in log gamma.
  log_density <- log(nodes$information) / 2 + nodes$log_likelihood + log(gamma)
  nodes$weight <- exp(log_density - max(log_density))
  nodes$weight <- nodes$weight / sum(nodes$weight)
  nodes[nodes$weight > 1e-13, ]
}
