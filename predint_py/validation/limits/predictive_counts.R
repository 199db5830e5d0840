# Predictive limits for counts and proportions, as docs/methods.md gives them.
#
# Limits are whole counts, and a count whose tail probability is all but its share could fall on either side. So the
# range holds the limits of all shares within `TAIL_ACCURACY` of the stated one.
TAIL_ACCURACY <- 0.01

predictive_counts <- function(forecast, history, options, checking) {
  offsets <- forecast$offsets
  distribution <- predictive_distribution(history, offsets, options, checking$z)
  neighbours <- lapply(with_one_trial_changed(history, options), predictive_distribution, offsets, options, checking$z)
  forecast$limits <- function(side) {
    limits <- distribution$limits(side)
    for (neighbour in neighbours) {
      if (side == "upper" && all(history$y == 0)) limits <- Map(pmin, limits, neighbour$limits(side))
      if (side == "lower" && all(history$y > 0)) limits <- Map(pmax, limits, neighbour$limits(side))
    }
    limits
  }
  forecast$tail <- function(count, offset, side) tails_of_count(history, distribution$nodes, offset)(count, side)
  forecast
}

# For groups without an outcome, up to a mean size of 100, the default caps the limit at that of one such outcome.
# That may be in a group of any size, or of 12 evenly chosen sizes where there are more.
with_one_trial_changed <- function(history, options) {
  if (!(options$method == "default" && history$is_proportion && history$events == 0 && mean(history$n) <= 100)) {
    return(list())
  }
  sizes <- sort(unique(history$n))
  sizes <- sizes[1 + round(seq(0, length(sizes) - 1, length.out = min(length(sizes), 12)))]
  lapply(match(sizes, history$n), function(h) {
    history$y[h] <- if (history$y[h] == 0) 1 else history$y[h] - 1
    history$events <- 1
    history
  })
}

predictive_distribution <- function(history, offsets, options, z) {
  nodes <- posterior_of_counts(history)
  distinct <- unique(offsets)
  tails <- lapply(distinct, function(offset) tails_of_count(history, nodes, offset))[match(offsets, distinct)]
  most <- if (history$is_proportion) offsets else rep(2^52, length(offsets))
  pointwise <- function(share, side) mapply(furthest_count, tails, most, MoreArgs = list(share = share, side = side))
  at_share <- function(share, side) {
    ends <- list(pointwise(share * (1 + TAIL_ACCURACY), side), pointwise(share * (1 - TAIL_ACCURACY), side))
    list(limit = pointwise(share, side), from = do.call(pmin, ends), to = do.call(pmax, ends))
  }
  if (options$simultaneous != "pointwise" && length(offsets) > 1) {
    trials <- trials_of_counts(history, nodes, offsets, options$simultaneous == "within")
    at_share <- function(share, side) simultaneous_counts(trials, tails, pointwise, share, side, z)
  }
  list(nodes = nodes, limits = function(side) by_level(options$share, at_share, side))
}

# Joins the limits of each level, and the ends of their ranges, into a matrix each.
by_level <- function(shares, at_share, side) {
  levels <- lapply(shares, at_share, side)
  sapply(c("limit", "from", "to"), function(part) do.call(cbind, lapply(levels, `[[`, part)), simplify = FALSE)
}

# Returns the function that gives a count's tail probability: P(Y > y) + P(Y = y) / 2 above, and likewise below.
tails_of_count <- function(history, nodes, offset) {
  if (history$is_proportion) {
    chances <- chances_of_successes(history, nodes, offset)
    tails <- list(lower = cumsum(chances) - chances / 2, upper = rev(cumsum(rev(chances))) - chances / 2)
    return(function(y, side) tails[[side]][y + 1])
  }
  mu <- nodes$rate * offset
  size <- pmin(mu / spread_at_nodes(history, nodes, offset), 1e9 * (1 + mu))  # pnbinom needs a finite size.
  known <- new.env()  # The searches ask about the same counts again and again.
  beyond <- function(y, side) {
    key <- sprintf("%s %.0f", side, y)
    if (is.null(known[[key]])) {
      known[[key]] <- sum(nodes$weight * stats::pnbinom(y, size, mu = mu, lower.tail = side == "lower"))
    }
    known[[key]]
  }
  function(y, side) (beyond(y, side) + beyond(y - 1, side)) / 2
}

# The predictive probabilities of 0 to `size` successes. R has no beta-binomial distribution function, so they are
# averaged count by count. In a large group, that is done for the counts at both ends and for 150 more that crowd around
# the centre, and a spline through their logarithms gives the others.
chances_of_successes <- function(history, nodes, size) {
  spread <- spread_at_nodes(history, nodes, size)
  chance_of <- function(y) sum(nodes$weight * exp(log_beta_binomial(y, size, nodes$rate, spread)))
  if (size <= 200) return(vapply(0:size, chance_of, 0))
  logit <- function(y) stats::qlogis((y + 0.5) / (size + 1))
  centre <- size * nodes$rate[which.max(nodes$weight)]
  layout <- list(centre = logit(centre), width = 2 / sqrt(1 + min(centre, size - centre)), ends = logit(c(0, size)))
  counts <- unique(c(0:20, size - 0:20, floor((size + 1) * stats::plogis(axis_of(layout, 150)$at))))
  log_chances <- log(pmax(vapply(counts, chance_of, 0), 1e-300))
  chances <- exp(stats::splinefun(logit(counts), log_chances)(logit(0:size)))
  stopifnot(abs(sum(chances) - 1) < 1e-3)
  chances
}

# The furthest count from 0 to `most` whose tail probability is at least the share, by doubling and then bisection.
furthest_count <- function(tail, most, share, side) {
  is_past <- function(y) if (side == "upper") tail(y, side) < share else tail(y, side) >= share
  low <- -1
  high <- 0
  while (high <= most && !is_past(high)) {
    low <- high
    high <- min(2 * high + 1, most + 1)
  }
  while (high - low > 1) {
    middle <- floor((low + high) / 2)
    if (is_past(middle)) high <- middle else low <- middle
  }
  if (side == "upper") max(low, 0) else min(high, most)
}
