# The posterior of a history's rate and dispersion, on a grid. docs/methods.md, "The prior", has the formulas.

# Returns the grid's points that matter, each with its `rate`, its `excess` x = phi - 1 and its `weight`.
#
# One axis is the log or logit of the rate. The other is log x, or for a proportion the logit of rho. Both span all that
# can matter. Their points crowd around the posterior's centre, which a few coarse grids find first.
posterior_of_counts <- function(history) {
  total <- sum(history$y) + 0.5
  link <- log(total / if (history$is_proportion) sum(history$n - history$y) + 0.5 else sum(history$n))
  rates <- list(centre = link, width = 1 / sqrt(history$events + 1), ends = link + c(-35, 35))
  if (history$is_proportion) rates$ends <- c(-35, 35)
  dispersions <- list(centre = 0, width = 10, ends = if (history$is_proportion) c(-35, log(1e8)) else c(-25, 35))
  for (points in c(rep(31, 5), 101)) {
    rate_axis <- axis_of(rates, points)
    dispersion_axis <- axis_of(dispersions, points)
    grid <- expand.grid(link = rate_axis$at, dispersion = dispersion_axis$at)
    nodes <- posterior_density(history, grid$link, grid$dispersion)
    weight <- exp(nodes$log_density - max(nodes$log_density)) * outer(rate_axis$cell, dispersion_axis$cell)
    rates <- recentred(rates, rate_axis, rowSums(weight))
    dispersions <- recentred(dispersions, dispersion_axis, colSums(weight))
  }
  nodes$weight <- as.vector(weight) / sum(weight)
  nodes[nodes$weight > 1e-11, ]
}

# The midpoint rule in z, where the coordinate is centre + width sinh(z).
axis_of <- function(layout, points) {
  ends <- asinh((layout$ends - layout$centre) / layout$width)
  z <- seq(ends[1], ends[2], length.out = 2 * points + 1)
  coordinate <- layout$centre + layout$width * sinh(z)
  midpoints <- 2 * seq_len(points)
  list(at = coordinate[midpoints], cell = cosh(z[midpoints]), edges = coordinate[c(1, midpoints + 1)])
}

# The next axis has its centre at the median, and half the distance between the quartiles as its width.
recentred <- function(layout, axis, weight) {
  quartiles <- stats::approx(c(0, cumsum(weight)) / sum(weight), axis$edges, 1:3 / 4, ties = "ordered")$y
  list(centre = quartiles[2], width = (quartiles[3] - quartiles[1]) / 2, ends = layout$ends)
}

# The prior and the dispersion refer to the history's mean offset. A proportion's is taken as at least 2.
reference_offset <- function(history) if (history$is_proportion) max(mean(history$n), 2) else mean(history$n)

posterior_density <- function(history, link, dispersion) {
  reference <- reference_offset(history)
  e <- history$events
  w <- e / (e + 3)
  if (history$is_proportion) {
    rate <- stats::plogis(link)
    rho <- stats::plogis(dispersion)
    x <- rho * (reference - 1)
    v <- reference * rate * stats::plogis(-link)
    constants <- list(a = 24, b = 1 + 2 / (1 + e)^2, c = 0)
  } else {
    rate <- exp(link)
    rho <- 0
    x <- exp(dispersion)
    v <- reference * rate
    constants <- list(a = 40, b = 10, c = (e / 4)^2)
  }
  prior <- sqrt(v / (1 + v))
  if (history$model != "poisson") {
    prior <- prior * (1 + x / (8 * (1 + v) + constants$c))^-1.5 * (1 + (1 - 0.75 * w) / x)^0.4 /
      (1 + (x / (12 + constants$a * e))^4) * (1 + constants$b * v) / (1 + v) * (1 - rho)^-w
    prior <- prior * x * (1 - rho) / (1 + x)  # The derivative of log phi along the grid's axis.
  }
  nodes <- data.frame(rate = rate, excess = pmax(x, 1e-6), log_density = log(prior))  # A smaller x only loses digits.
  clusters <- stats::aggregate(list(times = rep(1, length(history$y))), history[c("y", "n")], sum)
  for (h in seq_len(nrow(clusters))) {
    log_likelihood <- log_chance_of_count(history, nodes, clusters$y[h], clusters$n[h])
    nodes$log_density <- nodes$log_density + clusters$times[h] * log_likelihood
  }
  nodes
}

log_chance_of_count <- function(history, nodes, y, offset) {
  spread <- spread_at_nodes(history, nodes, offset)
  if (history$is_proportion) return(log_beta_binomial(y, offset, nodes$rate, spread))
  stats::dnbinom(y, size = nodes$rate * offset / spread, mu = nodes$rate * offset, log = TRUE)
}

# The `spread` of count_models.R at each node, for a cluster of this offset. For a proportion it is the odds of rho.
spread_at_nodes <- function(history, nodes, offset) {
  reference <- reference_offset(history)
  x <- nodes$excess
  odds_at <- function(size) x / pmax(size - 1 - x, 0)
  switch(history$model,
    "poisson" = 0,
    "quasi-poisson" = x,
    "negative-binomial" = x * offset / reference,
    "beta-binomial" = odds_at(reference),
    "quasi-binomial" = if (offset < reference) {
      pmin(odds_at(offset), pmax(odds_at(reference), 1))
    } else {
      pmax(odds_at(offset), odds_at(reference) * (reference / offset)^2)
    }
  )
}
