# What becomes of a script for predint 2.2.1. The numbers are those that its tag v2.2.1 gave from set.seed(1).

counts <- data.frame(y = c(20, 35, 12, 41, 28, 19, 52, 23), n = c(3, 3, 2, 3, 3, 2, 4, 3))
proportions <- data.frame(s = c(5, 12, 3, 9, 15, 4), f = 40)
limits_from <- function(interval, ...) {
  set.seed(1)
  unlist(suppressWarnings(interval(..., nboot = 200, traceplot = FALSE))$prediction, use.names = FALSE)
}
is_near <- function(ours, theirs) isTRUE(all.equal(ours, theirs, tolerance = 0.01))

test_that("proportions and one future count keep their numbers", {
  expect_equal(limits_from(quasi_pois_pi, counts, newoffset = 3), c(13.00255989, 52.63316619))
  expect_equal(limits_from(quasi_bin_pi, proportions, newsize = c(40, 50)), c(-1.823742801, -1.302850359, 21.79772451, 25.50631579))
  expect_equal(limits_from(beta_bin_pi, proportions, newsize = c(40, 50)), c(-1.85559483, -2.010586084, 22.4807018, 27.52766398))
})

test_that("several future counts get their numbers back with adjust = \"between\"", {
  theirs <- rep(c(3.140039248, 58.26889227), each = 2)
  expect_false(is_near(limits_from(quasi_pois_pi, counts, newoffset = c(3, 3)), theirs))
  expect_equal(limits_from(quasi_pois_pi, counts, newoffset = c(3, 3), adjust = "between"), theirs)
  future <- function(interval, ...) unlist(lapply(from_seed(1, boot_predint(interval, 3, ...))$value$bs_futdat, `[[`, "y"))
  expect_equal(future(qp_pi(c(3, 3), 1:4, 5, 3), adjust = "between"), c(15, 23, 9, 16, 25, 15))
  expect_equal(future(suppressWarnings(nb_pi(c(3, 3), 1:4, 5, 0.3)), adjust = "between"), c(12, 32, 14, 7, 14, 8))
  expect_false(is_near(future(qp_pi(c(3, 3), 1:4, 5, 3)), c(15, 23, 9, 16, 25, 15)))
})

test_that("neg_bin_pi has other numbers, since 2.2.1 fitted a quasi-Poisson model to the resamples", {
  theirs <- c(8.118151513, 49.74892823)
  for (adjust in c("within", "between")) {
    expect_false(is_near(limits_from(neg_bin_pi, counts, newoffset = 3, adjust = adjust), theirs))
  }
  interval <- suppressWarnings(briefly(neg_bin_pi, counts, newoffset = 3))
  resamples <- from_seed(1, boot_predint(interval, 200))$value
  fits <- lapply(resamples$bs_histdat, function(history) glm(y ~ offset(log(offset)), quasipoisson, history))
  expected <- lapply(fits, function(fit) 3 * exp(coef(fit)))
  errors <- Map(function(fit, mean) sqrt(summary(fit)$dispersion * mean * (1 + 3 / sum(counts$n))), fits, expected)
  future <- lapply(resamples$bs_futdat, `[[`, "y")
  q <- function(side) bisection(expected, errors, future, side, 0.01, 10, 30, 0.001, 0.025, traceplot = FALSE)
  expect_equal(interval$y_star_hat + c(-q("lower"), q("upper")) * interval$pred_se, theirs, tolerance = 1e-5)
})

test_that("an argument that was given by its place after alternative is refused", {
  expect_error(quasi_pois_pi(counts, NULL, 3, "both", 0.05), "adjust", class = "predintpy_input_error")
})
