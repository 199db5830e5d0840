test_that("an interval stands on lme4's estimates", {
  for (reml in c(TRUE, FALSE)) {
    fit <- lmer(diameter ~ (1 | sample) + (1 | plate), Penicillin, REML = reml)
    interval <- briefly(lmer_pi_futvec, fit, futvec = c(1, 2, 7))
    expect_equal(interval$mu, fixef(fit)[[1]])
    expect_equal(interval$pred_var, vcov(fit)[1, 1] + sum(as.data.frame(VarCorr(fit))$vcov))
    expect_identical(interval$m, 3L)
    expect_identical(interval$histdat, model.frame(fit))
  }
})

test_that("the calibration is that of lme4's simulate, with a fresh lmer fit of each resample", {
  for (reml in c(TRUE, FALSE)) {
    fit <- lmer(strength ~ (1 | batch / cask), Pastes[-c(1, 8, 9, 30), ], REML = reml)
    ours <- from_seed(2, suppressWarnings(
      lmer_pi_futvec(fit, 1:2, alpha = 0.25, nboot = 10, n_bisec = 40, traceplot = FALSE)$q
    ))
    theirs <- from_seed(2, {
      future <- simulate(fit, 10)[1:2, ]
      errors <- Map(function(history, new) {
        again <- suppressMessages(lmer(formula(fit), transform(model.frame(fit), strength = history), REML = reml))
        max(abs(new - fixef(again))) / sqrt(vcov(again)[1, 1] + sum(as.data.frame(VarCorr(again))$vcov))
      }, simulate(fit, 10), future)
      sort(unname(unlist(errors)))[8]  # where the coverage jumps over 0.75
    })
    expect_equal(ours$value, theirs$value, tolerance = 1e-4)
    expect_identical(ours$stream, theirs$stream)
  }
})

test_that("future designs are matched by the names of the terms", {
  fit <- lmer(diameter ~ (1 | sample) + (1 | plate), Penicillin)
  variances <- as.data.frame(VarCorr(fit))
  shared <- variances$vcov[variances$grp == "sample"] / sum(variances$vcov)
  correlation <- function(...) cor(do.call(rbind, from_seed(1, lmer_bs(fit, ..., nboot = 4000))$value))[1, 2]
  expect_equal(correlation(newdat = data.frame(sample = c("A", "A", "B", "C"), plate = 1:2)), shared, tolerance = 0.05)
  design <- list(Residual = diag(2), sample = matrix(1, 2), plate = diag(2))
  expect_equal(correlation(futmat_list = design), shared, tolerance = 0.05)
})

test_that("models that the method does not cover are refused", {
  refused <- function(fit, why) expect_error(lmer_pi_unstruc(fit, m = 1), why, class = "predintpy_input_error")
  refused(lm(Yield ~ 1, Dyestuff), "lmer")
  refused(lmer(Reaction ~ Days + (1 | Subject), sleepstudy), "Days")
  refused(lmer(Reaction ~ (Days | Subject), sleepstudy), "Days")
  refused(lmer(Reaction ~ (1 | Subject), sleepstudy, weights = Days + 1), "weights")
})

test_that("a transformed response gives what a column of its values gives, and lme4 has nothing to warn of", {
  logs <- data.frame(`log(Yield)` = log(Dyestuff$Yield), Batch = Dyestuff$Batch, check.names = FALSE)
  interval <- function(fit) from_seed(1, lmer_pi_futmat(fit, logs[4:8, ], nboot = 200, tolerance = 0.01, traceplot = FALSE))
  expect_warning(inside <- interval(lmer(log(Yield) ~ (1 | Batch), Dyestuff)), NA)
  beforehand <- interval(lmer(`log(Yield)` ~ (1 | Batch), logs))
  expect_equal(inside$value$prediction, beforehand$value$prediction)
})
