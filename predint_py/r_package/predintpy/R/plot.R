# `plot` for predint's objects: the history in one panel, and the limits with any new data in another.
# The plot's data have the columns that predint's have, so that a script can add layers and facets that name them.

plot.predint <- function(x, ..., size = 4, width = 0.05, alpha = 0.5) {
  if (inherits(x, "bootstrap")) refuse("Bootstrap samples have no plot. Plot the interval that they come from.")
  if (is.null(x$algorithm)) {
    caution("These limits are not calibrated, and may miss their level.", class = "predintpy_calibration_warning")
  }
  family <- family_of(x)
  columns <- plot_columns[[if (is.null(family)) "normal" else family$word]]
  place <- columns$place
  points <- rbind(plot_points(x$histdat, family, columns, "histdat"), plot_points(x$newdat, family, columns, "predint"))
  limits <- plot_limits(x, family, place)
  places <- sort(unique(c(points[[place]], limits[[place]])))
  labels <- make.unique(format_places(places))
  limits[[place]] <- factor(limits[[place]], places, labels)
  if (!is.null(points)) points[[place]] <- factor(points[[place]], places, labels)
  at <- function(height) ggplot2::aes(y = .data[[height]])
  ticks <- lapply(names(x$prediction), function(end) ggplot2::geom_point(at(end), limits, shape = 95, size = 9))
  jittered <- ggplot2::geom_jitter(size = size, alpha = alpha, height = 0, width = width, colour = "#0072B2")
  observed <- names(if (is.null(x$histdat)) x$newdat else x$histdat)[1]
  value <- if (is.null(points)) "y_star_hat" else columns$values[1]
  ggplot2::ggplot(if (is.null(points)) limits else points, ggplot2::aes(.data[[place]], .data[[value]])) +
    # One jittered layer takes from the random stream what predint's plot takes.
    (if (!is.null(points)) jittered) +
    ggplot2::geom_linerange(ggplot2::aes(y = .data$y_star_hat, ymin = .data$lower, ymax = .data$upper), limits) +
    ggplot2::geom_point(at("y_star_hat"), limits, size = 2) +
    ticks +
    ggplot2::facet_grid(~data, labeller = ggplot2::as_labeller(c(histdat = "History", predint = "Prediction"))) +
    ggplot2::guides(x = ggplot2::guide_axis(check.overlap = TRUE)) +
    ggplot2::labs(title = heading(x), x = columns$title, y = observed) +
    ggplot2::theme_bw()
}

autoplot.predint <- function(object, ...) plot.predint(object, ...)

# For each kind of interval: what the first columns of its tables are called in the plot, and the column on the x axis.
plot_columns <- list(
  offset = list(values = "y", place = "off_set", title = "Offset"),
  size = list(values = c("succ", "fail"), place = "n_clust", title = "Cluster size"),
  normal = list(values = "y", place = "obs", title = NULL)
)

plot_points <- function(table, family, columns, panel) {
  if (is.null(table)) return(NULL)
  first <- seq_along(columns$values)
  points <- stats::setNames(lapply(table[first], function(column) as.numeric(as_number(column))), columns$values)
  more <- if (is.null(family)) {
    c(table[setdiff(names(table)[-first], c("y", "obs", "data"))], data = panel, obs = "observations")
  } else {
    stats::setNames(list(as.numeric(exposures(table, family)), panel), c(columns$place, "data"))
  }
  data.frame(c(points, more), check.names = FALSE)
}

# An open side runs to the edge of the panel, and counts end at 0.
plot_limits <- function(x, family, place) {
  floor <- if (is.null(family)) -Inf else 0
  limits <- data.frame(
    lower = pmax(if (is.null(x$prediction$lower)) -Inf else x$prediction$lower, floor),
    upper = if (is.null(x$prediction$upper)) Inf else x$prediction$upper,
    y_star_hat = unname(x$y_star_hat),
    data = "predint"
  )
  limits[[place]] <- if (is.null(family)) "observations" else as.numeric(design_of(x)[[1]])
  unique(limits)
}

format_places <- function(places) if (is.numeric(places)) vapply(places, format, "", digits = 4) else places
