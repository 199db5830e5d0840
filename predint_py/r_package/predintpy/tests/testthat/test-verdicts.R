# What qualifies a pass must reach the R user.

limits <- control_limits(tarone, "revertants", "plates", rng = 1)
trial <- function(...) data.frame(revertants = c(...), plates = 3)
spiked <- transform(tarone, revertants = replace(revertants, c(5, 9), c(200, 230)))

test_that("a clean pass has no reservation", {
  expect_silent(result <- check(limits, trial(25)))
  expect_true(unqualified(result))
  expect_identical(failures(result), character())
})

test_that("a shift qualifies a pass", {
  expect_warning(result <- check(limits, trial(36:41)), "shifted")
  expect_identical(c(passed(result), unqualified(result), summary(result)$shift), c(TRUE, FALSE, TRUE))
  expect_match(headline(result)[1], "but the results have shifted")
  expect_match(failures(suppressWarnings(check(limits, trial(36:41), strict = TRUE))), "shifted")
})

test_that("a row that was left out qualifies a pass", {
  result <- check(limits, trial(25, 90), exclude = c(FALSE, TRUE))
  expect_identical(c(passed(result), unqualified(result)), c(TRUE, FALSE))
  expect_output(print(result), "1 current row was left out")
  expect_match(attr(ledger(result), "account"), "1 excluded")
})

test_that("a stratum without a history fails", {
  own <- control_limits(transform(tarone, strain = "TA98"), "revertants", "plates", by = "strain")
  expect_warning(result <- check(own, transform(trial(25, 25), strain = factor(c("TA98", "TA100")))), "not checked")
  expect_match(failures(result), "lack of limits")
})

test_that("findings come with every check, also in another session", {
  own <- suppressWarnings(control_limits(spiked, "revertants", "plates"))
  expect_false(passed(assess(own)))
  expect_length(failures(assess(own)), 2)
  said <- capture_warnings(result <- check(unserialize(serialize(own, NULL)), trial(25)))
  expect_identical(said, failures(assess(own)))
  expect_false(unqualified(result))
})

test_that("the advice of a finding is R code", {
  said <- capture_warnings(own <- control_limits(spiked, "revertants", "plates"))
  option <- assess(own)$option[1]
  expect_match(said, option, fixed = TRUE)
  mended <- eval(str2lang(sprintf("control_limits(spiked, 'revertants', 'plates', %s)", option)))
  expect_equal(mended$expected, mean(tarone$revertants[-c(5, 9)]))
})

test_that("limits that stand in for calibrated ones say so", {
  expect_warning(own <- control_limits(data.frame(y = rep(0, 12)), "y"), class = "predintpy_sparse_history_warning")
  expect_identical(own$method, "predictive")
  expect_match(own$note, "no events")
  expect_false(unqualified(check(own, data.frame(y = 0))))
})

test_that("warnings are not held back, unless the user has chosen otherwise", {
  level_during <- function(warn) with_option(list(warn = warn), {
    withCallingHandlers(check(limits, trial(36:41)), warning = function(condition) {
      during <<- getOption("warn")
      invokeRestart("muffleWarning")
    })
    c(during, getOption("warn"))
  })
  during <- NULL
  expect_equal(lapply(c(-1, 0, 2), level_during), list(c(-1, -1), c(1, 0), c(2, 2)))
})
