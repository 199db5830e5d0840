# The share of a sampler's draws that should lie at or under each of some counts, by R's distribution functions.
# The number of such draws is binomial, and the range leaves out pnorm(-z) of that distribution on each side.
shares_of_draws <- function(model, estimates, offsets, counts, draws, z) {
  rate <- rate_of(estimates)
  at_most <- function(offset, counts) {
    spread <- spread_of_count(model, estimates, offset)
    if (model == "poisson") return(stats::ppois(counts, rate * offset))
    if (is.null(estimates[["pi"]])) return(stats::pnbinom(counts, size = rate * offset / spread, mu = rate * offset))
    if (spread == 0) return(stats::pbinom(counts, offset, rate))
    cumsum(exp(log_beta_binomial(0:max(counts), offset, rate, spread)))[counts + 1]
  }
  share <- unlist(Map(at_most, offsets, counts))
  # qbinom is asked about the rarer side, where it is accurate.
  rarer <- pmin(share, 1 - share)
  fewest <- stats::qbinom(stats::pnorm(-z), draws, rarer) / draws
  most <- stats::qbinom(stats::pnorm(-z), draws, rarer, lower.tail = FALSE) / draws
  list(outcome = "result", share = share, "share from" = ifelse(share <= 0.5, fewest, 1 - most) - 1e-12,
       "share to" = ifelse(share <= 0.5, most, 1 - fewest) + 1e-12)
}
