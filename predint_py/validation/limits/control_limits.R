# R's answer to a call of `control_limits`: which method applies, and the quantities that are compared.
#
# `data` is a list of columns, and `options` has the options of the call. `checking` is R's own: its `seed`, its number
# of `resamples`, the `z` of its ranges, and whether it `may_search` for a maximum that glm.nb or lmer misses.
#
# Each method returns a forecast: its `estimates`, the new `offsets` with their `expected` values and `se`, and a
# function `limits(side)`. That gives three matrices with a row for each offset and a column for each level: R's own
# `limit` and, where the other side cannot be expected to give the very same, the range `from` and `to`.
control_limits <- function(data, options, checking, new = NULL) {
  set.seed(checking$seed, kind = "Mersenne-Twister", normal.kind = "Inversion", sample.kind = "Rejection")
  options <- with_defaults(options)
  tryCatch(
    {
      if (is.null(data[["value"]])) {
        forecast <- forecast_of_counts(data, options, checking)
      } else {
        forecast <- forecast_of_measurements(data, options, checking)
      }
      c(list(outcome = "result"), quantities(forecast, options, new))
    },
    # Only a refusal by a documented rule is an answer. Any other error in R stops the run.
    refusal = function(condition) list(outcome = "error")
  )
}

refuse <- function(reason) stop(errorCondition(reason, class = "refusal"))

# Each of two limits may be passed by half of 1 - level, and a single limit by all of it. That is its `share`.
# k is the normal quantile of that share, but 2 for mean-sd and 3 for individuals. Given alone, k sets the level.
with_defaults <- function(given) {
  options <- list(method = "default", side = "both", simultaneous = "pointwise", nboot = 10000, centre = "mean",
                  spread = "sd", transform = "none", add = 0)
  options[names(given)] <- given
  options$sides <- if (options$side == "both") c("lower", "upper") else options$side
  sides <- length(options$sides)
  if (is.null(options$level)) {
    if (is.null(options$k) && options$method == "individuals") options$k <- 3
    options$level <- if (is.null(options$k)) 0.95 else 1 - sides * stats::pnorm(-options$k)
  }
  options$share <- (1 - options$level) / sides
  if (is.null(options$k) && options$method == "mean-sd") options$k <- rep(2, length(options$level))
  if (is.null(options$k)) options$k <- stats::qnorm(1 - options$share)
  options
}

forecast_of_counts <- function(data, options, checking) {
  y <- data$count
  is_proportion <- !is.null(data[["size"]])
  n <- if (is_proportion) data$size else data$offset
  if (length(y) < 2) refuse("Two clusters are needed.")
  offsets <- c(options$new_offset, options$new_size)
  if (is.null(offsets)) offsets <- sort(unique(n))
  model <- options[["model"]]
  if (is.null(model)) model <- if (is_proportion) "quasi-binomial" else "quasi-poisson"
  history <- list(y = y, n = n, is_proportion = is_proportion, model = model,
                  events = if (is_proportion) min(sum(y), sum(n - y)) else sum(y))

  method <- method_for_counts(history, options$method)
  if (history$events == 0 && method != "predictive") refuse("The history lacks an outcome.")
  if (method %in% c("calibrated", "predictive", "simple")) {
    estimates <- fit_history(history, checking$may_search)
    prediction <- predict_counts(history, estimates, offsets)
    forecast <- list(estimates = estimates, expected = drop(prediction$expected), se = drop(prediction$se))
  } else {
    forecast <- chart_of_counts(history, method, offsets, options)
  }
  forecast$method <- method
  forecast$offsets <- offsets
  forecast$most <- if (is_proportion) offsets else Inf
  switch(method,
    calibrated = calibrated_counts(forecast, history, options, checking),
    predictive = predictive_counts(forecast, history, options, checking),
    at_k_standard_errors(forecast, options$k)
  )
}

# The rule of docs/methods.md, "How the default chooses".
method_for_counts <- function(history, asked) {
  if (!asked %in% c("default", "calibrated")) return(asked)
  if (history$events == 0) return("predictive")
  if (asked == "calibrated") return("calibrated")
  clusters <- length(history$y)
  effective_events <- history$events / max(fit_glm(history)$phi, 1)
  if (signif(effective_events, 9) < signif(max(400 / clusters, 3), 9)) return("predictive")
  if (history$model == "negative-binomial" && clusters < 20) return("predictive")
  "calibrated"
}

forecast_of_measurements <- function(data, options, checking) {
  to_scale <- if (options$transform == "log") function(x) log(x + options$add) else identity
  from_scale <- if (options$transform == "log") function(x) exp(x) - options$add else identity
  studies <- studies_of(data, options, to_scale)
  if (nrow(studies) < 2) refuse("Two studies are needed.")
  method <- if (options$method == "default") "predictive" else options$method
  knows_subjects <- sum(studies$df) > 0 && method != "individuals"
  sizes <- new_sizes(studies, options$new_size, knows_subjects)

  if (method %in% c("mean-sd", "individuals")) {
    forecast <- at_k_standard_errors(chart_of_measurements(studies, method, sizes, knows_subjects), options$k)
  } else {
    studies <- without_spread_as_single_values(studies)
    fit <- fit_studies(studies, checking$may_search)
    forecast <- list(estimates = reported_estimates(fit, knows_subjects), expected = rep(fit$mean, length(sizes)),
                     se = drop(standard_error_of_mean(fit, sizes)))
    if (method == "calibrated") {
      forecast <- calibrated_means(forecast, studies, fit, sizes, options, checking)
    } else {
      forecast <- predictive_means(forecast, studies, sizes, options, checking)
    }
  }
  forecast$method <- method
  forecast$offsets <- sizes
  on_original_scale(forecast, to_scale, from_scale)
}

# Means and limits are shown on the original scale. There, `se` is half the width of expected +- se.
on_original_scale <- function(scaled, to_scale, from_scale) {
  forecast <- scaled
  means <- intersect(c("mean", "subject_mean"), names(scaled$estimates))
  forecast$estimates[means] <- lapply(scaled$estimates[means], from_scale)
  forecast$expected <- from_scale(scaled$expected)
  forecast$se <- (from_scale(scaled$expected + scaled$se) - from_scale(scaled$expected - scaled$se)) / 2
  forecast$limits <- function(side) lapply(scaled$limits(side), from_scale)
  forecast$tail <- function(value, size, side) scaled$tail(to_scale(value), size, side)
  forecast
}

# The columns of the table of limits: all offsets at the first level, then at the next.
quantities <- function(forecast, options, new) {
  levels <- length(options$level)
  answer <- c(forecast$estimates, list(
    method = forecast$method, level = rep(options$level, each = length(forecast$offsets)),
    offset = rep(forecast$offsets, levels), expected = rep(forecast$expected, levels), se = rep(forecast$se, levels)
  ))
  suffixes <- c(limit = "", from = " from", to = " to")
  for (side in options$sides) {
    limits <- forecast$limits(side)
    for (part in names(limits)) {
      limit <- as.vector(limits[[part]])
      if (!is.null(forecast[["most"]])) {
        # No upper limit is under 0, and no lower one above the size. A count on a limit is inside.
        limit <- if (side == "upper") pmax(limit, 0) else pmin(limit, forecast$most)
        inside <- if (side == "upper") floor(limit + 1e-9) else ceiling(limit - 1e-9)
        name <- if (side == "upper") "highest_count" else "lowest_count"
        answer[[paste0(name, suffixes[[part]])]] <- finite(pmin(pmax(inside, 0), forecast$most))
      }
      answer[[paste0(side, suffixes[[part]])]] <- finite(limit)
    }
  }
  if (!is.null(new)) {
    values <- c(new[["count"]], new[["value"]])
    offsets <- c(new[["offset"]], new[["size"]])
    if (is.null(offsets)) offsets <- 1
    tails <- lapply(options$sides, function(side) mapply(forecast$tail, values, offsets, side))
    answer$tail_probability <- do.call(pmin, tails)
  }
  answer
}

# An answer holds no infinity, so 1e300 stands for it.
finite <- function(x) pmin(pmax(x, -1e300), 1e300)
