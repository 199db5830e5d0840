# What all calibrated intervals share, and `bisection`.

settings_of <- function(frame) {
  search <- c("delta_min", "delta_max", "tolerance", "traceplot", "n_bisec", "algorithm")
  mget(c("alternative", "alpha", "nboot", search), frame)
}

# Asks the engine's function `question`, and draws the search.
calibrate <- function(question, given, settings, histdat) {
  traceplot <- as_flag(settings$traceplot, "traceplot")
  check_tolerance(settings$tolerance)
  found <- ask_drawing(question, c(given, settings[names(settings) != "traceplot"]), NROW(histdat))
  if (traceplot) draw_traces(found$searches)
  found
}

bisection <- function(y_star_hat, pred_se, y_star, alternative, quant_min, quant_max, n_bisec, tol, alpha,
                      traceplot = TRUE) {
  resamples <- list(y_star_hat = y_star_hat, pred_se = pred_se, y_star = y_star)
  for (name in names(resamples)) resamples[[name]] <- resample_rows(resamples[[name]], name)
  traceplot <- as_flag(traceplot, "traceplot")
  check_tolerance(tol)
  if (is.data.frame(y_star[[1]]) && ncol(y_star[[1]]) > 1) {
    caution(
      "Every column of the tables in y_star is taken for future values, as in predint. ",
      "For the counts alone, pass lapply(y_star, `[[`, 1)."
    )
    for (name in c("y_star_hat", "pred_se")) {
      rows <- resamples[[name]]
      if (ncol(rows) == nrow(y_star[[1]])) resamples[[name]] <- matrix(rows, nrow(rows), ncol(resamples$y_star))
    }
  }
  found <- ask("r_door", "bisection", c(resamples, list(
    alternative = alternative, quant_min = quant_min, quant_max = quant_max, n_bisec = n_bisec, tol = tol, alpha = alpha
  )))
  if (traceplot) draw_traces(found$searches)
  found$q
}

# One row for each resample.
resample_rows <- function(entries, name) {
  if (!is.list(entries) || !length(entries)) refuse(name, " must be a list with one entry for each resample.")
  entries <- lapply(entries, unlist, use.names = FALSE)
  values <- unlist(entries, use.names = FALSE)
  if (!is.numeric(values) || any(lengths(entries) != length(entries[[1]]))) {
    refuse(name, " must hold equally many numbers for each resample.")
  }
  matrix(values, length(entries), byrow = TRUE)
}

check_tolerance <- function(tolerance) {
  if (!is.numeric(tolerance) || !isTRUE(tolerance > 0)) refuse("The tolerance must be one number greater than 0.")
  if (tolerance > 0.01) {
    caution(
      "With a tolerance of ", tolerance, ", the coverage may be that far from its level. 0.001 is usual.",
      class = "predintpy_calibration_warning"
    )
  }
}

draw_traces <- function(searches) {
  for (side in names(searches)) {
    search <- searches[[side]]
    steps <- if (nrow(search$trace) > 2) search$trace[-(1:2), , drop = FALSE] else search$trace  # without the bracket
    gap <- steps[, 2] - search$target
    graphics::plot(
      steps[, 1], gap, type = "b", pch = 20, ylim = range(gap, -search$tolerance, search$tolerance),
      main = paste("Search for", if (side == "both") "both limits" else paste("the", side, "limit")),
      xlab = "Coefficient", ylab = "Bootstrap coverage minus its target"
    )
    graphics::abline(h = c(-1, 0, 1) * search$tolerance, lty = c(3, 2, 3), col = "grey50")
    graphics::points(steps[nrow(steps), 1], gap[nrow(steps)], cex = 2, col = "#D55E00")
  }
}
