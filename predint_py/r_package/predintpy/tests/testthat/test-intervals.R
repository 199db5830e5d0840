test_that("a calibrated interval has glm's estimates in predint's fields", {
  interval <- briefly(quasi_pois_pi, tarone, newdat = tarone[c(9, 4), ])
  fit <- summary(glm(revertants ~ offset(log(plates)), quasipoisson, tarone))
  expect_identical(class(interval), c("predint", "quasiPoissonPI"))
  expect_named(interval, c(
    "prediction", "newoffset", "newdat", "histoffset", "histdat", "y_star_hat", "pred_se", "alternative", "adjust", "q",
    "lambda", "phi", "algorithm"
  ))
  expect_equal(c(interval$lambda, interval$phi), c(exp(fit$coefficients[1]), fit$dispersion))
  expect_equal(interval$prediction$upper, interval$y_star_hat + interval$q[2] * interval$pred_se)
  expect_identical(interval$histdat, tarone)
  expect_identical(attr(interval, "alpha"), 0.05)
  expect_output(table <- summary(interval), "Simultaneous 95 %")
  expect_identical(rownames(table), c("9", "4"))
})

test_that("the other families fit as R does", {
  counts <- briefly(neg_bin_pi, tarone, newoffset = 3)
  expect_equal(counts$kappa, 1 / glm.nb(revertants ~ offset(log(plates)), tarone)$theta, tolerance = 1e-4)
  quasi <- briefly(quasi_bin_pi, mortality_HCD, newsize = 40L, alternative = "lower")
  expect_equal(quasi$phi, summary(glm(cbind(dead, alive) ~ 1, quasibinomial, mortality_HCD))$dispersion)
  expect_identical(quasi$newsize, 40L)
  expect_named(quasi$prediction, "lower")
  beta <- briefly(beta_bin_pi, mortality_HCD, newsize = 40)
  expect_equal(c(pi_hat = beta$pi, rho_hat = beta$rho), pi_rho_est(mortality_HCD))
})

test_that("simple intervals follow their formulas, and keep names", {
  half <- qnorm(0.975) * sqrt(2 * 5 * (1:2 + (1:2)^2 / 6))
  expected <- data.frame(lower = 5 * 1:2 - half, upper = 5 * 1:2 + half, row.names = c("a", "b"))
  expect_equal(as.data.frame(qp_pi(c(a = 1, b = 2), 1:3, 5, 2)), expected)
  expect_equal(normal_pi(10, 3, m = 2, q = 2)$prediction, data.frame(lower = c(4, 4), upper = 16))
})

test_that("cover is strict", {
  interval <- normal_pi(10, 3, m = 3, q = 2, newdat = data.frame(y = c(4, 10, 17)))
  expect_output(table <- summary(interval), "2 of 3")
  expect_identical(table$cover, c(FALSE, TRUE, FALSE))
})

test_that("factors are read by their labels, and other tables become data frames", {
  labelled <- transform(tarone, revertants = factor(revertants))
  class(labelled) <- c("other", "data.frame")
  interval <- from_seed(1, briefly(quasi_pois_pi, labelled, newoffset = 3))$value
  expect_identical(interval$prediction, from_seed(1, briefly(quasi_pois_pi, tarone, newoffset = 3))$value$prediction)
  expect_identical(class(interval$histdat), "data.frame")
})

test_that("a plain table gives the same object as one that the engine has to look through", {
  for (interval in list(neg_bin_pi, quasi_bin_pi)) {
    found <- lapply(list(identity, I), function(wrap) {
      table <- data.frame(y = wrap(mortality_HCD$dead), n = 40)
      from_seed(1, suppressWarnings(briefly(interval, table, newdat = table[1:2, ])))$value[c("prediction", "q", "pred_se")]
    })
    expect_equal(found[[1]], found[[2]], tolerance = 1e-14, ignore_attr = TRUE)
  }
})

test_that("bisection covers the resamples of boot_predint", {
  samples <- boot_predint(qp_pi(3, 1:4, 20, 3), 1000)
  expect_identical(samples$bs_histdat[[1000]]$offset, 1:4)
  future <- lapply(samples$bs_futdat, `[[`, "y")
  centres <- lapply(samples$bs_histdat, function(history) 0.3 * sum(history$y))
  errors <- as.list(runif(1000, 10, 20))
  q <- bisection(centres, errors, future, "upper", 0.01, 10, 30, 0.002, 0.1)
  expect_lte(abs(mean(unlist(future) < unlist(centres) + q * unlist(errors)) - 0.9), 0.002)
  expect_warning(bisection(centres, errors, samples$bs_futdat, "upper", 0.01, 10, 30, 0.002, 0.1), "Every column")
})

test_that("a plot draws the data and the limits", {
  interval <- briefly(quasi_pois_pi, qp_dat1, newdat = qp_dat2)
  drawn <- ggplot_build(plot(interval))$data
  expect_identical(drawn[[1]]$y, c(qp_dat1$y, qp_dat2$y))
  expect_equal(c(drawn[[2]]$ymin, drawn[[2]]$ymax), unlist(interval$prediction[1, ], use.names = FALSE))
  expect_warning(simple <- plot(qp_pi(1, 1:3, 1, 3)), class = "predintpy_calibration_warning")
  expect_identical(ggplot_build(simple)$data[[1]]$ymin, 0)
})

test_that("a plot has predint's columns, for a script's own layers and facets", {
  counts <- plot(briefly(quasi_pois_pi, tarone, newoffset = 3))
  expect_named(counts$data, c("y", "off_set", "data"))
  expect_identical(ggplot_build(counts + facet_wrap(~data))$layout$layout$data, c("histdat", "predint"))
  expect_named(autoplot(briefly(beta_bin_pi, bb_dat1, newdat = bb_dat2))$data, c("succ", "fail", "n_clust", "data"))
  normal <- plot(briefly(lmer_pi_unstruc, lmer(Yield ~ (1 | Batch), Dyestuff), m = 1))
  expect_identical(ggplot_build(normal + geom_text(aes(obs, y, label = Batch)))$data[[6]]$label, Dyestuff$Batch)
})

test_that("half a success may correct a history without events", {
  history <- data.frame(y = c(0.5, rep(0, 7)), n = c(49.5, rep(50, 7)))
  interval <- from_seed(1, suppressWarnings(quasi_bin_pi(history, newsize = 50, nboot = 200)))$value
  expect_equal(unlist(interval$prediction), c(lower = -0.0793215511, upper = 2.7138173))  # as predint gives them
})

test_that("as in predint, traceplot takes whatever equals FALSE, and nothing in place of TRUE", {
  q <- function(traceplot) from_seed(1, quasi_pois_pi(tarone, newoffset = 3, nboot = 1000, traceplot = traceplot)$q)
  expect_identical(list(q(0), q("FALSE"), q(TRUE)), rep(list(q(FALSE)), 3))
  fit <- lmer(Yield ~ (1 | Batch), Dyestuff)
  calls <- expression(
    bisection(list(0, 0), list(1, 1), list(1, 2), "upper", 0, 9, 30, 0.01, 0.5, traceplot = flag),
    quasi_pois_pi(tarone, newoffset = 3, traceplot = flag), neg_bin_pi(tarone, newoffset = 3, traceplot = flag),
    quasi_bin_pi(bb_dat1, newsize = 50, traceplot = flag), beta_bin_pi(bb_dat1, newsize = 50, traceplot = flag),
    lmer_pi_unstruc(fit, m = 1, traceplot = flag), lmer_pi_futvec(fit, 1, traceplot = flag),
    lmer_pi_futmat(fit, newdat = 1, traceplot = flag)
  )
  for (flag in list(1, 2, "TRUE", "no", NA, NULL, c(FALSE, FALSE))) {
    for (call in calls) expect_error(eval(call), "traceplot must be TRUE or FALSE")
  }
})

test_that("errors and warnings are conditions of the user's call", {
  error <- expect_error(rqpois(2, -1, 2), "^lambda must be greater than 0", class = "predintpy_input_error")
  expect_identical(conditionCall(error), quote(rqpois(2, -1, 2)))
  expect_error(quasi_pois_pi(data.frame(c(1, NA, 3), 1), newoffset = 1), "row 2")
  expect_error(quasi_pois_pi(data.frame(c(0, 0, 0), 1), newoffset = 1), class = "predintpy_fit_error")
  expect_error(quasi_pois_pi(qp_dat1, newdat = qp_dat2[2:1]), "same order")
  expect_error(rbbinom(2, factor(c(10, 20)), 0.5, 0.1), "size must be numbers")
  expect_error(lmer_pi(), "lmer_pi_unstruc")
  expect_warning(
    briefly(quasi_pois_pi, data.frame(c(500, 501, 499), 1), newoffset = 1),
    class = "predintpy_dispersion_warning"
  )
})
