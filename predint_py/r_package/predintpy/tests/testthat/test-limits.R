studies <- transform(
  tarone[1:40, ],
  strain = factor(c("TA98", "\u03b2"), c("\u03b2", "unused", "TA98")), s9 = c(TRUE, FALSE), dose = c(0.5, 2),
  lot = as.Date(c("2020-01-01", "1960-02-29")), code = c("01", "02"), study = 101:140, date = as.Date("2024-01-01") + 0:39
)

test_that("simple limits are those of the formula", {
  limits <- control_limits(tarone, "revertants", "plates", method = "simple")
  half <- qnorm(0.975) * sqrt(var(tarone$revertants) * (1 + 1 / 66))
  expect_s3_class(limits, "data.frame")
  expect_equal(c(limits$lower, limits$upper), mean(tarone$revertants) + c(-half, half))
  expect_equal(coef(limits)$lambda, mean(tarone$revertants) / 3)
  expect_equal(predict(limits, 1:2)$expected, 1:2 * coef(limits)$lambda)
  expect_output(print(limits), "quasi-poisson")
})

test_that("limits follow set.seed, or rng", {
  upper <- function(seed, ...) from_seed(seed, control_limits(tarone, "revertants", "plates", ...)$upper)$value
  expect_identical(upper(1), upper(1))
  expect_false(upper(1) == upper(2))
  expect_identical(upper(1, rng = 7), upper(2, rng = 7))
})

test_that("columns come back with their types", {
  strata <- c("strain", "s9", "dose", "lot", "code")
  limits <- control_limits(studies, "revertants", 3, by = strata, cluster = "study", time = "date", assess = FALSE)
  expect_identical(as.list(limits[order(limits$dose), strata]), as.list(studies[1:2, strata]))
  rows <- check(limits, studies)
  rows <- rows[order(rows$row), c(strata, "cluster", "time")]
  expect_identical(unname(as.list(rows)), unname(as.list(studies[c(strata, "study", "date")])))
})

test_that("times keep their clock and zone", {
  timed <- transform(studies, when = as.POSIXct("2024-03-01 23:30", tz = "America/New_York") + 86400 * 0:39)
  expect_equal(check(control_limits(timed, "revertants", 3, time = "when", method = "simple"))$time, timed$when)
})

test_that("NA is never a value", {
  for (gap in list(NA_real_, NA_integer_, NA_character_)) {
    holed <- data.frame(y = c(as.vector(tarone$revertants, typeof(gap)), gap))
    expect_error(control_limits(holed, "y"), "row 67", class = "predintpy_input_error")
    expect_warning(limits <- control_limits(holed, "y", missing = "drop"), class = "predintpy_data_warning")
    expect_identical(check(limits)$count, c(as.integer(tarone$revertants), NA))
  }
  expect_error(control_limits(transform(studies, s9 = c(NA, s9[-1])), "revertants", by = "s9"), "row 1")
  expect_error(control_limits(studies, "revertants", exclude = c(NA, logical(39))), "NA")
})

test_that("rows are picked by conditions, values or a mask", {
  clusters <- function(...) coef(control_limits(studies, "revertants", 3, method = "simple", ...))$clusters
  expect_identical(clusters(exclude = "study=101"), 39L)
  expect_identical(clusters(exclude = list(study = 101:103)), 37L)
  expect_identical(clusters(exclude = c(strain = "TA98")), 20L)
  expect_identical(clusters(exclude = list(date = studies$date[2])), 39L)
  expect_identical(clusters(exclude = studies$study > 130), 30L)
  expect_identical(clusters(baseline = 25), 25L)
  expect_identical(clusters(where = c(strain = "\u03b2")), 20L)
  expect_identical(clusters(where = list(s9 = TRUE, study = 101:130)), 15L)
})

test_that("rows are summed over columns and periods", {
  plates <- data.frame(a = tarone$revertants, b = 2 * tarone$revertants, day = as.Date("2024-01-01") + 0:65 * 7)
  rows <- check(control_limits(plates, c("a", "b"), time = "day", period = "month", method = "simple"))
  expect_equal(rows$count, as.vector(tapply(plates$a + plates$b, format(plates$day, "%Y-%m"), sum)))
})

test_that("the ledger has the fate of every row", {
  limits <- control_limits(studies, "revertants", 3, where = "s9=TRUE", exclude = "study=101")
  expect_identical(as.character(ledger(limits)$fate), c("excluded", rep(c("not selected", "used"), 19), "not selected"))
  new <- data.frame(revertants = c(25, NA), s9 = TRUE)
  lenient <- suppressWarnings(check(limits, new, missing = "drop"))
  expect_identical(as.character(ledger(lenient)$fate), c("used", "missing"))
  expect_true(passed(lenient))
  expect_false(passed(suppressWarnings(check(limits, new, missing = "drop", strict = TRUE))))
})

test_that("a check gives verdicts", {
  limits <- control_limits(tarone, "revertants", "plates")
  result <- check(limits, data.frame(revertants = c(1, 25, 55), plates = 3))
  expect_identical(result$verdict, c("below", "inside", "above"))
  expect_false(passed(result))
  expect_identical(summary(result)$outside, 2L)
  expect_true(passed(check(limits, data.frame(colonies = 25, plates = 3), count = "colonies")))
  expect_error(check(limits, tarone$misspelt), "NULL")
})

test_that("limits that were cut or edited are not used", {
  limits <- control_limits(tarone, "revertants", "plates", level = c(0.9, 0.99))
  expect_error(check(limits[1, ], tarone), "changed or removed")
  limits$upper <- 100
  expect_error(check(limits, tarone), "changed or removed")
})

test_that("limits survive saveRDS and a baseline file", {
  limits <- control_limits(studies, "revertants", "plates", by = "strain")
  expected <- as.data.frame(check(limits, studies))
  expect_identical(as.data.frame(check(unserialize(serialize(limits, NULL)), studies)), expected)
  path <- tempfile(fileext = ".json")
  save_limits(limits, path)
  expect_identical(as.data.frame(check(load_limits(path), studies)), expected)
})

test_that("every listed model for counts is found by its name", {
  models <- list_models()
  for (model in models$model[models$kind == "count"]) {
    limits <- suppressWarnings(control_limits(tarone, "revertants", "plates", model = model, method = "simple"))
    expect_identical(limits$model, model)
  }
  expect_error(control_limits(tarone, "revertants", levl = 0.9), "Did you mean 'level'")
})

test_that("factors are read by their labels, and tibbles like data frames", {
  skip_if_not_installed("tibble")
  history <- tibble::tibble(revertants = factor(tarone$revertants), plates = factor(3))
  limits <- control_limits(history, "revertants", "plates", method = "simple")
  expect_equal(limits$expected, mean(tarone$revertants))
  expect_identical(check(limits, tibble::tibble(revertants = factor(60), plates = 3L))$verdict, "above")
})

test_that("a difftime is no offset, as its unit varies", {
  timed <- transform(tarone, plates = as.difftime(plates, units = "days"))
  expect_error(control_limits(timed, "revertants", "plates"), "'3 days' is not a number")
  limits <- control_limits(timed, "revertants", method = "simple")
  expect_error(predict(limits, as.difftime(3, units = "hours")), class = "predintpy_input_error")
})

test_that("a value that its class calls missing is missing", {
  registerS3method("is.na", "coded", function(x) unclass(x) == 99, baseenv())
  coded <- data.frame(y = c(tarone$revertants, 99))
  class(coded$y) <- "coded"
  expect_error(control_limits(coded, "y"), "row 67.*missing")
})

test_that("a mask may have one row, but not none", {
  limits <- control_limits(tarone, "revertants", 3, method = "simple")
  expect_identical(check(limits, data.frame(revertants = 60), exclude = FALSE)$verdict, "above")
  expect_error(control_limits(studies, "revertants", where = studies$strian == "TA98"), "where is an empty")
})

test_that("the summary of limits is the table of rates", {
  filed <- summary(control_limits(tarone, "revertants", "plates", method = "simple"))
  expect_equal(c(filed$mean, filed$sd), c(mean(tarone$revertants), sd(tarone$revertants)) / 3)
})
