limits <- control_limits(ames_history, "revertants", 1, by = "strain", cluster = "study", method = "simple")
markers <- function(chart, series) chart$data[startsWith(as.character(chart$data$series), series), ]
built_lines <- function(chart) ggplot_build(chart)$data[[which(vapply(chart$layers, function(x) inherits(x$geom, "GeomPath"), NA))]]

test_that("limits are drawn as a control chart", {
  own <- control_limits(tarone, "revertants", "plates", method = "simple")
  chart <- plot(own, title = "TA1537")
  expect_s3_class(chart, "ggplot")
  expect_equal(chart$data$y[order(chart$data$x)], tarone$revertants)
  expect_true(all(round(c(own$lower, own$expected, own$upper), 6) %in% round(built_lines(chart)$y, 6)))
  expect_identical(chart$labels$title, "TA1537")
  expect_identical(autoplot(own)$data, chart$data)
  expect_identical(plot(assess(own))$data, chart$data)
  expect_silent(print(chart + labs(y = "Colonies") + theme_classic()))
})

test_that("a check, and new data beside the limits, are drawn alike", {
  own <- control_limits(tarone, "revertants", "plates", method = "simple")
  new <- data.frame(revertants = c(21, 30), plates = 3)
  chart <- plot(check(own, new))
  expect_equal(markers(chart, "Current")$y, c(21, 30))
  expect_identical(plot(own, new)$data, chart$data)
  expect_identical(plot(own, new = new)$data, chart$data)
  expect_error(plot(check(own, new), new), "Only limits")
  expect_error(plot(own, titel = "A"), "Did you mean 'title'")
})

test_that("each panel has its own range and its own labels, unless the user adds a scale", {
  history <- transform(ames_history, study = paste(ifelse(strain == "TA98", "x", "y"), study, sep = ""))
  chart <- plot(control_limits(history, "revertants", 1, by = "strain", cluster = "study", method = "simple"))
  panels <- ggplot_build(chart)$layout$panel_params
  expect_setequal(vapply(panels, function(panel) substr(panel$x$get_labels()[[1]], 1, 1), ""), c("x", "y"))
  expect_false(identical(panels[[1]]$y.range, panels[[2]]$y.range))
  fixed <- ggplot_build(suppressMessages(chart + scale_y_continuous(limits = c(0, 999), expand = c(0, 0))))
  expect_equal(fixed$layout$panel_params[[1]]$y.range, c(0, 999))
  expect_identical(nlevels(plot(limits, where = c(strain = "TA98"))$data$panel), 1L)
})

test_that("every kind of chart prints without a warning", {
  falls <- control_limits(ward_falls, "falls", "bed_days", by = "ward", time = "month", baseline = 24, method = "simple")
  for (kind in c("history", "steps", "funnel", "rootogram", "overview")) {
    chart <- suppressWarnings(plot(falls, kind = kind))
    expect_silent(print(chart))
  }
})

test_that("a report is written, or given as text", {
  path <- tempfile(fileext = ".html")
  expect_identical(expect_invisible(report(limits, path, title = "Vehicle <controls>")), path)
  expect_match(paste(readLines(path, warn = FALSE), collapse = ""), "Vehicle &lt;controls&gt;")
  high <- suppressWarnings(check(limits, data.frame(strain = "TA98", study = "S99", revertants = c(91, 92, 93))))
  expect_match(report(high), "S99")
})

test_that("a study's chart has its band, and the positive control on grey with its own scale", {
  study <- suppressWarnings(evaluate_study(ames_study, "dose", history = limits))
  chart <- plot(study, where = c(strain = "TA98"))
  has_geom <- function(geom) vapply(chart$layers, function(layer) inherits(layer$geom, geom), NA)
  built <- ggplot_build(chart)$data
  areas <- do.call(rbind, built[has_geom("GeomRect")])
  expect_identical(unique(areas$fill), c("#56B4E9", "#f0f0f0"))
  expect_equal(areas$ymax[1], study$upper[study$strain == "TA98"][1])
  expect_true(all(c("own\nscale", " 0") %in% unlist(lapply(built[has_geom("GeomText")], `[[`, "label"))))
  expect_silent(print(chart))
})
