# `compare`, and the names that other packages have too.

compared <- function(data, ...) compare(data, "revertants", ..., models = c("poisson", "quasi-poisson"), nboot = 400)
result <- compared(tarone, "plates", rng = 1)

test_that("the rows are the limits that the textbook and control_limits give", {
  chart <- result[result$method == "c-chart", ]
  expect_equal(c(chart$lower, chart$upper), mean(tarone$revertants) + qnorm(c(0.025, 0.975)) * sqrt(mean(tarone$revertants)))
  expect_equal(result$aic[result$model == "poisson"][1], AIC(glm(revertants ~ 1, poisson, tarone)))
  limits <- control_limits(tarone, "revertants", "plates", method = "calibrated", nboot = 400, rng = 1)
  expect_identical(result$upper[result$advised & result$method == "calibrated"], limits$upper)
})

test_that("it prints its advice, and is a plain data frame once it is cut", {
  expect_match(headline(result), "Keep the default, quasi-poisson")
  expect_output(print(unserialize(serialize(result, NULL))), "Keep the default.*c-chart")
  expect_output(print(result, details = TRUE), "AIC")
  expect_identical(class(result[result$advised, ]), "data.frame")
  expect_error(passed(result), "needs the result of check")
  expect_error(report(result), "needs the result of control_limits")
})

test_that("the seed comes from R's stream, and a path serves as data", {
  path <- tempfile(fileext = ".csv")
  write.csv(tarone, path, row.names = FALSE)
  upper <- function(seed, data) from_seed(seed, compared(data, "plates")$upper)$value
  expect_identical(upper(1, path), upper(1, tarone))
  expect_false(identical(upper(2, tarone), upper(1, tarone)))
  expect_error(compared(tarone, levl = 0.9), "compare has no option 'levl'")
})

test_that("a tibble's groups are its strata", {
  skip_if_not_installed("dplyr")
  by_groups <- compared(dplyr::group_by(ames_history, strain, study), 1, cluster = "study", rng = 1)
  by_name <- compared(ames_history, 1, by = "strain", cluster = "study", rng = 1)
  expect_identical(as.data.frame(by_groups), as.data.frame(by_name))
  expect_setequal(by_groups$strain, c("TA98", "TA100"))
})

test_that("a model from an R function is compared too", {
  register_model("poisson-in-r", dpois)
  both <- compare(tarone[1:12, ], "revertants", "plates", models = c("poisson", "poisson-in-r"), nboot = 200, rng = 1)
  expect_equal(both$aic[both$model == "poisson-in-r"][1], both$aic[both$model == "poisson"][1], tolerance = 1e-6)
})

test_that("a call that is meant for testthat's compare is passed on, with each argument evaluated once", {
  expect_true("package:testthat" %in% search())
  calls <- 0
  counted <- function(x) {
    calls <<- calls + 1
    x
  }
  expect_false(compare(counted(1), counted(2))$equal)
  expect_identical(calls, 2)
  expect_true(compare(tarone, tarone)$equal)
  expect_true(compare(x = 1, y = 1.01, tolerance = 0.1)$equal)
  expect_false(compare("one", "other")$equal)
  expect_error(compare("no such file.csv", "revertants"), class = "predintpy_input_error")
  expect_error(predintpy::compare(tarone, tarone), class = "predintpy_error")
})
