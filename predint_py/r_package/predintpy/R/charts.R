# Charts and reports of results. The engine decides every place, word and colour, and ggplot2 only paints.

report <- function(x, path = NULL, ..., new) {
  path <- if (!is.null(path)) as_paths(path, "path")
  html <- ask_about("report", c(shown(x, new), list(path = path, options = as_options(list(...)))))
  if (is.null(path)) html else invisible(path)
}

autoplot_result <- function(object, new, ...) {
  paint(ask_about("chart", c(shown(object, new), list(options = as_options(list(...))))))
}

plot_result <- function(x, y, ..., new) if (missing(new)) autoplot_result(x, y, ...) else autoplot_result(x, new, ...)

# What to show. A check is shown as the new data beside its limits.
shown <- function(x, new) {
  engine <- engine_of(x, setdiff(names(made_by), "predintpy_assessment"))
  if (inherits(x, "predintpy_limits")) return(list(of = x, new = if (!missing(new)) as_new(new)))
  if (!missing(new)) refuse("Only limits take new data. This result has its own.")
  if (!inherits(x, "predintpy_check")) return(list(of = x, new = NULL))
  handle_of(x)
  list(of = engine$origin$arguments$limits, new = x)
}

shapes <- c(circle = 21, square = 22, diamond = 23, triangle = 24, cross = 4, star = 8)
points_a_mm <- 72.27 / 25.4

# `scene` has the tables of `scene.py`. The plot's own data are its markers: `panel`, `series`, `x` and `y`.
paint <- function(scene) {
  panels <- unname(scene$panels)
  titles <- axis_titles(panels)
  looks <- scene$series
  looks$name <- make.unique(ifelse(nzchar(looks$label), looks$label, "unlabelled"), sep = " ")
  named <- function(table) {
    table$panel <- factor(titles$panels[as.integer(table$panel)], titles$panels)
    if (is.null(table$series)) return(table)
    own <- looks[table$series, c("name", "shape", "size", "width", "opacity")]
    cbind(table[names(table) != "series"], series = factor(own$name, looks$name), own[-1], row.names = NULL)
  }
  marks <- named(scene$marks)
  is_marker <- nzchar(marks$shape)
  ggplot2::ggplot(marks[is_marker & !is.na(marks$y), ], ggplot2::aes(.data$x, .data$y)) +
    area_layers(named(scene$areas)) +
    line_layers(marks[!is_marker, ], named(scene$rules)) +
    ggplot2::geom_point(show.legend = TRUE, ggplot2::aes(
      colour = .data$series, fill = .data$series, shape = .data$series, size = .data$series, alpha = .data$series,
      stroke = .data$width / 2
    )) +
    text_layers(named(scene$texts)) +
    series_scales(looks) +
    panels_with_own_axes(panels) +
    ggplot2::labs(
      title = if (nzchar(scene$title)) scene$title, x = titles$x, y = titles$y,
      caption = if (length(scene$captions)) paste(strwrap(paste(scene$captions, collapse = " "), 110), collapse = "\n")
    ) +
    chart_theme(panels, has_strips = any(nzchar(titles$panels)))
}

# An axis' title that is not the same in all panels moves into each panel's own title.
axis_titles <- function(panels) {
  titles <- list(panels = vapply(panels, `[[`, "", "title"))
  for (axis in c("y", "x")) {
    own <- vapply(panels, function(panel) panel[[axis]]$title, "")
    if (length(unique(own)) == 1) titles[[axis]] <- own[1] else titles$panels <- paste(titles$panels, own, sep = "\n")
  }
  titles$panels <- make.unique(titles$panels, sep = " ")
  titles
}

area_layers <- function(areas) {
  sides <- ggplot2::aes(xmin = .data$xmin, xmax = .data$xmax, ymin = .data$ymin, ymax = .data$ymax)
  lapply(unique(areas$fill), function(fill) {
    own <- areas[areas$fill == fill, ]
    ggplot2::geom_rect(sides, own, fill = fill, alpha = own$opacity[1], inherit.aes = FALSE)
  })
}

line_layers <- function(lines, rules) {
  look <- ggplot2::aes(colour = .data$series, linetype = .data$series, alpha = .data$series)
  # ggplot2 before 3.4 has no width for lines apart from the size of markers.
  if (utils::packageVersion("ggplot2") >= "3.4") look$linewidth <- ggplot2::aes(.data$series)$x
  with_look <- function(mapping) utils::modifyList(look, mapping)
  list(
    if (nrow(rules)) ggplot2::geom_vline(with_look(ggplot2::aes(xintercept = .data$x)), rules, show.legend = FALSE),
    if (nrow(lines)) ggplot2::geom_path(with_look(ggplot2::aes(group = .data$layer)), lines, na.rm = TRUE, show.legend = TRUE)
  )
}

text_layers <- function(texts) {
  words <- ggplot2::aes(label = .data$text, hjust = .data$hjust, vjust = .data$vjust)
  lapply(unique(texts$colour), function(colour) {
    ggplot2::geom_text(words, texts[texts$colour == colour, ], colour = colour, size = 8 / points_a_mm)
  })
}

# All scales have the same breaks, so they share one legend. A line's key has no marker, and a marker's key no line.
series_scales <- function(looks) {
  is_line <- !nzchar(looks$shape)
  values <- list(
    colour = looks$colour, fill = ifelse(looks$fill == "none", "transparent", looks$fill), alpha = looks$opacity,
    shape = ifelse(is_line, 32, shapes[looks$shape]), size = looks$size / points_a_mm,
    linetype = ifelse(is_line, looks$dashes, "blank"), linewidth = looks$width / 2.2
  )
  listed <- looks$name[nzchar(looks$label) & !duplicated(looks$label)]
  Map(function(aesthetic, values) {
    ggplot2::scale_discrete_manual(aesthetic, name = NULL, values = stats::setNames(values, looks$name), limits = looks$name, breaks = listed)
  }, names(values), values)
}

# facet_wrap lets each panel have its own range, but not its own ticks. This gives it both, unless the user adds a scale.
panels_with_own_axes <- function(panels) {
  scales <- lapply(c(x = "x", y = "y"), function(axis) {
    is_log <- all(vapply(panels, function(panel) panel[[axis]]$log, NA))
    scale <- getExportedValue("ggplot2", paste0("scale_", axis, if (is_log) "_log10" else "_continuous"))(
      expand = ggplot2::expansion(if (axis == "y") 0.02 else 0), oob = function(x, range) x, labels = plain_numbers,
      guide = ggplot2::guide_axis(check.overlap = !is_turned(panels))
    )
    scale$axes <- lapply(panels, `[[`, axis)
    scale
  })
  wrap <- ggplot2::facet_wrap(~panel, ncol = if (length(panels) > 10) 3 else if (length(panels) > 2) 2 else 1, scales = "free", drop = FALSE)
  own_scales <- function(scale) lapply(scale$axes, function(axis) {
    own <- scale$clone()
    own$limits <- own$transform(axis$range)
    if (!is.null(axis$ticks)) own$breaks <- axis$ticks
    if (!is.null(axis$labels)) own$labels <- axis$labels
    own
  })
  facet <- ggplot2::ggproto("FacetOwnAxes", wrap, init_scales = function(layout, x_scale = NULL, y_scale = NULL, params) {
    found <- wrap$init_scales(layout, x_scale, y_scale, params)
    if (!is.null(x_scale$axes)) found$x <- own_scales(x_scale)
    if (!is.null(y_scale$axes)) found$y <- own_scales(y_scale)
    found
  })
  c(unname(scales), facet)
}

plain_numbers <- function(x) format(x, big.mark = ",", scientific = FALSE, trim = TRUE, drop0trailing = TRUE)

# Whether the labels along the x axis need more room than they have side by side.
is_turned <- function(panels) {
  letters <- vapply(panels, function(panel) length(panel$x$labels) * (max(0, nchar(panel$x$labels)) + 1), 0)
  max(letters) > if (length(panels) > 2) 50 else 100
}

chart_theme <- function(panels, has_strips) {
  ggplot2::theme_bw() + ggplot2::theme(
    legend.position = "bottom", panel.grid.minor = ggplot2::element_blank(), panel.grid.major.x = ggplot2::element_blank(),
    strip.background = ggplot2::element_blank(),
    strip.text = if (has_strips) ggplot2::element_text(hjust = 0, size = ggplot2::rel(0.95)) else ggplot2::element_blank(),
    axis.text.x = if (is_turned(panels)) ggplot2::element_text(angle = 90, hjust = 1, vjust = 0.5, size = ggplot2::rel(0.9)) else ggplot2::element_text(),
    plot.caption = ggplot2::element_text(colour = "grey40", hjust = 0), plot.title.position = "plot", plot.caption.position = "plot"
  )
}
