# `plot` for predint's objects: the history in one panel, and the limits with any new data in another.

plot.predint <- function(x, ..., size = 4, width = 0.05, alpha = 0.5) {
  if (inherits(x, "bootstrap")) refuse("Bootstrap samples have no plot. Plot the interval that they come from.")
  if (is.null(x$algorithm)) {
    caution("These limits are not calibrated, and may miss their level.", class = "predintpy_calibration_warning")
  }
  family <- family_of(x)
  points <- rbind(plot_points(x$histdat, family, "History"), plot_points(x$newdat, family, "Prediction"))
  limits <- plot_limits(x, family)
  places <- sort(unique(c(points$place, limits$place)))
  discrete <- length(places) <= 12
  if (discrete) {
    limits$place <- factor(limits$place, places, make.unique(format_places(places)))
    if (!is.null(points)) points$place <- factor(points$place, places, levels(limits$place))
  }
  ends <- if (is.null(x$prediction$upper)) "lower" else if (is.null(x$prediction$lower)) "upper" else c("lower", "upper")
  ticks <- lapply(ends, function(end) ggplot2::geom_point(ggplot2::aes(y = .data[[end]]), limits, shape = 95, size = 9))
  ggplot2::ggplot(if (is.null(points)) limits else points, ggplot2::aes(.data$place, .data$value)) +
    # One jittered layer takes from the random stream what predint's plot takes.
    (if (!is.null(points)) {
      ggplot2::geom_jitter(size = size, alpha = alpha, height = 0, width = if (discrete) width else 0, colour = "#0072B2")
    }) +
    ggplot2::geom_linerange(ggplot2::aes(ymin = .data$lower, ymax = .data$upper), limits) +
    ggplot2::geom_point(data = limits, size = 2) +
    ticks +
    ggplot2::facet_grid(cols = ggplot2::vars(.data$panel)) +
    ggplot2::labs(title = heading(x), x = axis_title(family), y = names(if (is.null(x$histdat)) x$newdat else x$histdat)[1]) +
    ggplot2::theme_bw()
}

plot_points <- function(table, family, panel) {
  if (is.null(table)) return(NULL)
  place <- if (is.null(family)) "" else as.numeric(exposures(table, family))
  data.frame(place = place, value = as.numeric(as_number(table[[1]])), panel = panel)
}

# An open side runs to the edge of the panel, and counts end at 0.
plot_limits <- function(x, family) {
  floor <- if (is.null(family)) -Inf else 0
  unique(data.frame(
    place = if (is.null(family)) "" else as.numeric(design_of(x)[[1]]),
    value = unname(x$y_star_hat),
    lower = pmax(if (is.null(x$prediction$lower)) -Inf else x$prediction$lower, floor),
    upper = if (is.null(x$prediction$upper)) Inf else x$prediction$upper,
    panel = "Prediction"
  ))
}

format_places <- function(places) if (is.numeric(places)) vapply(places, format, "", digits = 4) else places

axis_title <- function(family) if (!is.null(family)) c(offset = "Offset", size = "Cluster size")[[family$word]]
