# Charts and reports of results. The engine decides every place, word and colour, and ggplot2 only paints.

report <- function(x, path = NULL, ..., new) {
  engine_of(x, c("predintpy_limits", with_verdict))
  path <- if (!is.null(path)) as_paths(path, "path")
  if (inherits(x, "predintpy_validation") && missing(new)) return(report_validation(x, path, ...))
  html <- ask_about("report", c(shown(x, new), list(path = path, options = as_options(list(...)))))
  if (is.null(path)) html else invisible(path)
}

autoplot_result <- function(object, new, ...) {
  paint(ask_about("chart", c(shown(object, new), list(options = as_options(list(...))))))
}

plot_result <- function(x, y, ..., new) if (missing(new)) autoplot_result(x, y, ...) else autoplot_result(x, new, ...)

# What to show. A check is shown as the new data beside its limits, and an assessment as the limits that it is of.
shown <- function(x, new) {
  engine <- engine_of(x)
  if (inherits(x, "predintpy_limits")) return(list(of = x, new = if (!missing(new)) as_new(new)))
  if (!missing(new)) refuse("Only limits take new data. This result has its own.")
  if (inherits(x, c("predintpy_status", "predintpy_study", "predintpy_simulation"))) return(list(of = x, new = NULL))
  handle_of(x)
  list(of = engine$origin$arguments$limits, new = if (inherits(x, "predintpy_check")) x)
}

shapes <- c(circle = 21, square = 22, diamond = 23, triangle = 24, "triangle down" = 25, cross = 4, star = 8)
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
    look <- looks[table$series, c("name", "shape", "size", "width", "opacity")]
    cbind(table[names(table) != "series"], series = factor(look$name, looks$name), look[-1], row.names = NULL)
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
    panels_with_own_axes(panels, scene$across) +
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
    by_panel <- vapply(panels, function(panel) panel[[axis]]$title, "")
    if (length(unique(by_panel)) == 1) {
      titles[[axis]] <- by_panel[1]
    } else {
      titles$panels <- paste(titles$panels, by_panel, sep = "\n")
    }
  }
  titles$panels <- make.unique(titles$panels, sep = " ")
  titles
}

# A layer for each colour at each depth, from the back to the front.
area_layers <- function(areas) {
  if (!nrow(areas)) return(list())
  sides <- ggplot2::aes(xmin = .data$xmin, xmax = .data$xmax, ymin = .data$ymin, ymax = .data$ymax)
  lapply(unname(split(areas, areas[c("fill", "opacity", "depth")], drop = TRUE)), function(alike) {
    ggplot2::geom_rect(sides, alike, fill = alike$fill[1], alpha = alike$opacity[1], inherit.aes = FALSE)
  })
}

line_layers <- function(lines, rules) {
  look <- ggplot2::aes(colour = .data$series, linetype = .data$series, alpha = .data$series)
  # ggplot2 before 3.4 has no width for lines apart from the size of markers.
  if (utils::packageVersion("ggplot2") >= "3.4") look$linewidth <- ggplot2::aes(.data$series)$x
  along <- utils::modifyList(look, ggplot2::aes(group = .data$layer))
  upright <- utils::modifyList(look, ggplot2::aes(xintercept = .data$x))
  list(
    if (nrow(rules)) ggplot2::geom_vline(upright, rules, show.legend = FALSE),
    if (nrow(lines)) ggplot2::geom_path(along, lines, na.rm = TRUE, show.legend = TRUE)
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
    names(values) <- looks$name
    ggplot2::scale_discrete_manual(aesthetic, name = NULL, values = values, limits = looks$name, breaks = listed)
  }, names(values), values)
}

# facet_wrap lets each panel have its own range, but not its own ticks.
# This gives it both, unless the user adds a scale or a facet.
panels_with_own_axes <- function(panels, across) {
  scales <- lapply(c(x = "x", y = "y"), function(axis) {
    is_log <- all(vapply(panels, function(panel) panel[[axis]]$log, NA))
    scale <- getExportedValue("ggplot2", paste0("scale_", axis, if (is_log) "_log10" else "_continuous"))(
      expand = ggplot2::expansion(if (axis == "y") 0.02 else 0), oob = function(x, range) x, labels = plain_numbers,
      guide = ggplot2::guide_axis(check.overlap = label_angle(panels) == 0)
    )
    scale$axes <- lapply(panels, `[[`, axis)
    scale
  })
  if (is.null(across)) across <- usual_columns(length(panels))
  wrap <- ggplot2::facet_wrap(~panel, ncol = across, scales = "free", drop = FALSE)
  own_scales <- function(scale) lapply(scale$axes, function(axis) {
    copy <- scale$clone()
    copy$limits <- copy$transform(axis$range)
    if (!is.null(axis$ticks)) copy$breaks <- axis$ticks
    if (!is.null(axis$labels)) copy$labels <- axis$labels
    copy
  })
  init_scales <- function(layout, x_scale = NULL, y_scale = NULL, params) {
    of_panels <- wrap$init_scales(layout, x_scale, y_scale, params)
    if (!is.null(x_scale$axes)) of_panels$x <- own_scales(x_scale)
    if (!is.null(y_scale$axes)) of_panels$y <- own_scales(y_scale)
    of_panels
  }
  c(unname(scales), ggplot2::ggproto("FacetOwnAxes", wrap, init_scales = init_scales))
}

usual_columns <- function(panels) {
  if (panels > 10) return(3)
  if (panels > 2) 2 else 1
}

plain_numbers <- function(x) format(x, big.mark = ",", scientific = FALSE, trim = TRUE, drop0trailing = TRUE)

# The labels along the x axis are slanted if a panel asks for that, and upright if they lack the room side by side.
label_angle <- function(panels) {
  if (any(vapply(panels, function(panel) panel$x$slanted, NA))) return(45)
  widest <- function(labels) max(0, nchar(unlist(strsplit(as.character(labels), "\n"))))
  letters <- vapply(panels, function(panel) length(panel$x$labels) * (widest(panel$x$labels) + 1), 0)
  room <- if (length(panels) > 2) 50 else 100
  if (max(letters) > room) 90 else 0
}

chart_theme <- function(panels, has_strips) {
  text <- ggplot2::element_text
  none <- ggplot2::element_blank()
  are_centred <- all(vapply(panels, `[[`, NA, "centred"))
  labels <- switch(as.character(label_angle(panels)),
    "90" = text(angle = 90, hjust = 1, vjust = 0.5),
    "45" = text(angle = 45, hjust = 1, vjust = 1),
    text()
  )
  ggplot2::theme_bw() + ggplot2::theme(
    legend.position = "bottom", panel.grid.minor = none, panel.grid.major.x = none, strip.background = none,
    strip.text = if (has_strips) text(hjust = if (are_centred) 0.5 else 0, size = ggplot2::rel(0.95)) else none,
    axis.text.x = labels,
    plot.caption = text(colour = "grey40", hjust = 0), plot.title.position = "plot", plot.caption.position = "plot"
  )
}
