# Calibrated limits, by the steps of docs/calibration.md, on R's own resamples.

calibrated_counts <- function(forecast, history, options, checking) {
  resamples <- checking$resamples
  estimates <- forecast$estimates
  draw <- function(offsets, quantile = NULL) {
    vapply(offsets, function(offset) {
      spread <- spread_of_count(history$model, estimates, offset)
      draw_counts(resamples, history$is_proportion, rate_of(estimates), spread, offset, quantile)
    }, numeric(resamples))
  }
  # Steps 2 and 3: histories of the same design, and a new count for each.
  histories <- draw(history$n)
  future <- draw(forecast$offsets, if (options$simultaneous == "within") stats::runif(resamples))
  # Steps 4 and 5: each history's own fit and prediction. Without a standard error, a miss is infinite, and a hit NaN.
  predicted <- predict_counts(history, fit_resamples(history$model, histories, history$n), forecast$offsets)
  misses <- future - predicted$expected
  misses[abs(misses) < 1e-9 * predicted$expected] <- 0
  calibrate(forecast, misses / predicted$se, options, checking$z)
}

calibrated_means <- function(forecast, studies, fit, sizes, options, checking) {
  resamples <- checking$resamples
  normal <- function(variances) vapply(sqrt(variances), stats::rnorm, numeric(resamples), n = resamples, mean = 0)
  # A history enters its fit only through its studies' means and its sum of squares within them.
  means <- fit$mean + normal(fit$between + fit$within / studies$size)
  squares <- fit$within * stats::rchisq(resamples, sum(studies$df))
  study_effects <- normal(rep(fit$between, length(sizes)))
  if (share_a_study(studies, options)) study_effects <- study_effects[, 1]
  future <- fit$mean + study_effects + normal(fit$within / sizes)
  refits <- search_reml(means, squares, studies, step = 0.5, precision = 1e-4)
  calibrate(forecast, (future - refits$mean) / standard_error_of_mean(refits, sizes), options, checking$z)
}

# Steps 6 to 10. `errors` has (new value - expected) / se, with a row for each resample and a column for each offset.
calibrate <- function(forecast, errors, options, z) {
  forecast$limits <- function(side) {
    sign <- if (side == "upper") 1 else -1
    # The q that each resample needs to cover its new value. Any q covers a hit without a standard error.
    needed <- sign * errors
    needed[is.nan(needed)] <- -Inf
    if (options$simultaneous != "pointwise") needed[] <- apply(needed, 1, max)
    q <- lapply(seq_len(ncol(needed)), function(j) coefficients(needed[, j], 1 - options$share, options$nboot, z))
    limits <- function(part) forecast$expected + sign * forecast$se * do.call(rbind, lapply(q, function(x) x[part, ]))
    ends <- list(limits("least"), limits("most"))
    list(limit = limits("q"), from = do.call(pmin, ends), to = do.call(pmax, ends))
  }
  forecast
}

# R's q for each coverage, with the least and the most that another sound calibration on `nboot` resamples gives.
#
# A q that would be infinite is taken from the resamples with a standard error, and is at least that of a lower level.
# Where chance decides whether that happens, the range holds both outcomes.
coefficients <- function(needed, coverages, nboot, z) {
  with_se <- needed[is.finite(needed)]
  q <- vapply(coverages, function(coverage) {
    of_all <- quantile_and_range(needed, coverage, nboot, z)
    if (!any(is.infinite(of_all[["ends"]]))) return(of_all$q)
    of_rest <- quantile_and_range(with_se, coverage, round(nboot * length(with_se) / length(needed)), z)$q
    if (of_all$ends[1] == of_all$ends[2]) return(of_rest)
    c(q = if (is.finite(of_all$q[["q"]])) of_all$q[["q"]] else of_rest[["q"]],
      least = min(of_all$q[["least"]], of_rest[["least"]]), most = max(of_all$q[["most"]], of_rest[["most"]]))
  }, c(q = 0, least = 0, most = 0))
  rising <- order(coverages)
  for (part in rownames(q)) q[part, rising] <- cummax(q[part, rising])
  # Errors of counts have ties, so a q can lie on the very end of its range. The fits' last digits must not decide that.
  q + c(0, -1, 1) * 1e-4 * pmin(1 + abs(q), 1e300)
}

# The value of rank ceiling((B + 1) coverage), and the range of that value in another sample of `nboot`.
#
# Whatever the distribution, the number of R's values under the other sample's value of rank r is beta-binomial, with
# the shapes r and nboot + 1 - r. The range leaves out pnorm(-z) of that on each side. With many resamples, it runs
# between R's quantiles at p +- z sqrt(p (1 - p) (1 / nboot + 1 / B)), for the coverage p. Ties only make it safer.
# Where R's resamples do not reach that far, the range is open.
quantile_and_range <- function(values, coverage, nboot, z) {
  rank_among <- function(number) min(ceiling(round((number + 1) * coverage, 8)), number)
  resamples <- length(values)
  chances <- exp(log_beta_binomial(0:resamples, resamples, rank_among(nboot) / (nboot + 1), 1 / (nboot + 1)))
  fewest_under <- sum(cumsum(chances) <= stats::pnorm(-z))
  most_under <- resamples - sum(cumsum(rev(chances)) <= stats::pnorm(-z))
  sorted <- sort(values)
  bounded <- c(-Inf, sorted, Inf)
  list(q = c(q = sorted[rank_among(resamples)], least = bounded[fewest_under + 1], most = bounded[most_under + 2]),
       ends = sorted[c(max(fewest_under, 1), min(most_under + 1, resamples))])
}
