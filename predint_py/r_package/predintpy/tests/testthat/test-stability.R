stepped <- data.frame(
  y = tarone$revertants * rep(c(1, 4), each = 33), day = as.Date("2024-01-01") + 0:65,
  lab = factor(rep(c("old", "new"), each = 33), c("old", "new"))
)

test_that("a step is a warning and a finding", {
  expect_warning(limits <- control_limits(stepped, "y", time = "day"), class = "predintpy_history_warning")
  found <- assess(limits)
  expect_identical(found$row[found$finding == "step"], 34L)
  expect_silent(control_limits(stepped, "y", time = "day", assess = FALSE))
})

test_that("a stable history has no finding", {
  found <- assess(control_limits(tarone, "revertants", "plates"))
  expect_identical(nrow(found), 0L)
  expect_output(print(found), "No finding")
})

test_that("a misfit is a warning and a finding, whose option is R code", {
  expect_warning(
    limits <- control_limits(tarone, "revertants", "plates", model = "poisson", rng = 1), "too narrow",
    class = "predintpy_history_warning"
  )
  found <- assess(limits)
  expect_identical(as.list(found[c("finding", "where")]), list(finding = "misfit", where = "too narrow"))
  expect_match(found$option, '^model = "[a-z-]+"$')
  expect_false(passed(found))
})

test_that("each phase has its own limits", {
  limits <- control_limits(stepped, "y", time = "day", phase = "lab", method = "simple")
  expect_identical(limits$phase, stepped$lab[c(1, 66)])
  expect_equal(limits$expected, as.vector(tapply(stepped$y, stepped$lab, mean)))
})

test_that("a run inside the limits signals, and fails a strict check", {
  limits <- control_limits(tarone, "revertants", "plates")
  high <- data.frame(revertants = 30:41, plates = 3)
  found <- suppressWarnings(runs(limits, high))
  expect_identical(as.list(found[c("signal", "longest_run")]), list(signal = TRUE, longest_run = 12L))
  expect_true(suppressWarnings(passed(check(limits, high))))
  expect_false(suppressWarnings(passed(check(limits, high, strict = TRUE))))
})

test_that("predictive limits come with tail probabilities, and rates per unit", {
  limits <- control_limits(tarone, "revertants", "plates", method = "predictive", side = "upper", per = 100)
  expect_equal(limits$upper_rate, 100 * limits$upper / 3)
  rows <- suppressWarnings(check(limits, data.frame(revertants = limits$highest_count + 0:1, plates = 3)))
  expect_identical(rows$tail_probability > 0.05, c(TRUE, FALSE))
})
