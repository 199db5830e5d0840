# `print`, `summary` and `as.data.frame` for predint's objects.

print.predint <- function(x, ...) {
  if (inherits(x, "bootstrap")) {
    cat(length(x$bs_futdat), "bootstrap samples of the future clusters, and as many of the history\n")
  } else {
    cat(heading(x), "\n\n", sep = "")
    print(side_by_side(x$prediction, design_of(x)), ...)
  }
  invisible(NULL)
}

summary.predint <- function(object, ...) {
  if (inherits(object, "bootstrap")) {
    print(object)
    cat("\nThe first histories\n")
    print(utils::head(object$bs_histdat))
    cat("The first future samples\n")
    print(utils::head(object$bs_futdat))
    return(invisible(NULL))
  }
  table <- summary_table(object)
  if (...length()) table <- do.call(data.frame, utils::modifyList(list(table, check.names = FALSE), list(...)))
  cat(heading(object), "\n\n", sep = "")
  print(table)
  cat("\n", paste0(remarks(object), "\n"), sep = "")
  invisible(table)
}

as.data.frame.predint <- function(x, ...) {
  if (inherits(x, "bootstrap")) data.frame() else as.data.frame(x$prediction, ...)
}

summary_table <- function(x) {
  q <- if (length(x$q) == 2) list(ql = x$q[[1]], qu = x$q[[2]]) else list(q = x$q[[1]])
  details <- c(list(y_star_hat = x$y_star_hat), q, list(pred_se = x$pred_se))
  design <- design_of(x)
  if (is.null(x$newdat)) return(side_by_side(x$prediction, design, details))
  side_by_side(x$newdat, design[names(design) == "newsize"], x$prediction, details, list(cover = covered(x)))
}

# The row names are those of the first table.
side_by_side <- function(first, ...) {
  columns <- lapply(c(...), function(column) rep_len(unname(column), nrow(first)))
  structure(c(first, columns), class = "data.frame", row.names = .row_names_info(first, 0L))
}

design_of <- function(x) unclass(x)[intersect(c("newoffset", "newsize"), names(x))]

covered <- function(x) {
  observed <- as_number(x$newdat[[1]])
  above <- if (is.null(x$prediction$lower)) TRUE else x$prediction$lower < observed
  below <- if (is.null(x$prediction$upper)) TRUE else observed < x$prediction$upper
  above & below
}

heading <- function(x) {
  m <- nrow(x$prediction)
  alpha <- attr(x, "alpha")
  paste(c(
    if (m > 1 && !is.null(alpha)) "Simultaneous" else "Pointwise",
    if (!is.null(alpha)) paste(format(100 * (1 - alpha)), "%"),
    paste0(if (x$alternative == "both") "prediction interval" else paste(x$alternative, "prediction limit"), if (m > 1) "s"),
    if (m > 1) paste("for", m, "future values"),
    if (inherits(x, "countPI")) paste0("(", x$model, ")")
  ), collapse = " ")
}

remarks <- function(x) {
  outside <- if (!is.null(x$newdat)) sum(!covered(x))
  c(
    if (isTRUE(outside == 0)) "Every new value lies inside its limits.",
    if (isTRUE(outside > 0)) sprintf("New values on or outside their limits: %d of %d.", outside, nrow(x$newdat)),
    if (is.null(attr(x, "alpha"))) {
      "The coefficient q was given, and not calibrated here."
    } else if (length(x$q) == 2) {
      "Each limit was calibrated by bootstrap on its own (MS22mod)."
    } else {
      "One coefficient was calibrated by bootstrap (Menssen and Schaarschmidt 2022)."
    }
  )
}
