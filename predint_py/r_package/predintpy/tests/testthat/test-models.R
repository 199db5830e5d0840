# `count_pi`, and models from R functions.

log_nb <- function(y, mean, k) dnbinom(y, mu = mean, size = 1 / k, log = TRUE)
positive_k <- list(k = c(0, Inf))
register_model("nb", log_nb, positive_k, description = "Gamma-Poisson counts.")
interval_of <- function(model, ...) from_seed(1, briefly(count_pi, tarone, model, newoffset = 3, ...))
nb <- interval_of("nb")$value
by_glm <- glm.nb(revertants ~ offset(log(plates)), tarone)

test_that("predint's models give their own function's object, and leave the same stream", {
  same <- function(ours, theirs) expect_identical(from_seed(1, ours), from_seed(1, theirs))
  same(briefly(count_pi, tarone, "quasi-poisson", newoffset = c(a = 3, b = 3)), briefly(quasi_pois_pi, tarone, newoffset = c(a = 3, b = 3)))
  same(briefly(count_pi, tarone, "negative-binomial", tarone[1:2, ]), briefly(neg_bin_pi, tarone, tarone[1:2, ]))
  same(briefly(count_pi, bb_dat1, "quasi-binomial", newsize = c(40, 50)), briefly(quasi_bin_pi, bb_dat1, newsize = c(40, 50)))
  same(
    briefly(count_pi, rbbinom(20, 50, 0.3, 0.1), "beta-binomial", rbbinom(2, 50, 0.3, 0.1)),
    briefly(beta_bin_pi, rbbinom(20, 50, 0.3, 0.1), rbbinom(2, 50, 0.3, 0.1))
  )
  expect_identical(as.list(formals(count_pi))[names(formals(quasi_pois_pi))], as.list(formals(quasi_pois_pi)))
})

test_that("a model from a function has glm.nb's estimates, and draws quantiles of R's uniform numbers", {
  expect_equal(nb$estimates, list(lambda = exp(coef(by_glm)[[1]]), k = 1 / by_glm$theta), tolerance = 1e-4)
  for (who in c("R", "compiled")) {
    drawn <- drawn_by(who, from_seed(2, boot_predint(nb, 5)))
    drawn$value <- unlist(lapply(c(drawn$value$bs_futdat, drawn$value$bs_histdat), `[[`, "y"))
    expect_equal(drawn, from_seed(2, qnbinom(runif(5 * 67), mu = 3 * nb$lambda, size = 1 / nb$k)))
    expect_identical(drawn_by(who, interval_of("nb")), list(value = nb, stream = from_seed(1, runif(400 * 67))$stream))
  }
})

test_that("Python gives the same interval from the same seed, also for a plugin without probabilities", {
  reticulate::py_run_string("
import predint_py as pi
from scipy import stats
pi.register_model(replace=True, model=pi.model_from_functions(
    'geometric', fit=lambda y, n: {'q': y.sum() / n.sum()}, sample=lambda p, n, rng: rng.geometric(1 / (1 + p['q'] * n)) - 1,
    mean=lambda p, n: p['q'] * n, variance=lambda p, n: p['q'] * n * (1 + p['q'] * n),
))
nb = pi.model_from_distribution('nb', lambda mean, k: stats.nbinom(1 / k, 1 / (1 + k * mean)), {'k': (0, None)})
def limits(model):
    result = pi.count_pi(pi.datasets.tarone(), model, newoffset=3, nboot=400, tolerance=0.005, rng=pi.RStream(1))
    return result.prediction.iloc[0].tolist()
")
  in_python <- function(model) reticulate::py_eval(sprintf("limits(%s)", model))
  geometric <- interval_of("geometric")$value
  expect_identical(unlist(geometric$prediction, use.names = FALSE), in_python("'geometric'"))
  expect_identical(unlist(interval_of("poisson")$value$prediction, use.names = FALSE), in_python("'poisson'"))
  expect_equal(unlist(nb$prediction, use.names = FALSE), in_python("nb"), tolerance = 1e-5)
  # Its parameter has the name of the coefficients.
  expect_identical(list(length(geometric$q), anyDuplicated(names(geometric))), list(2L, 0L))
  expect_equal(geometric$estimates$q, 1654 / 198)
})

test_that("the methods take the interval of any model", {
  new <- data.frame(revertants = c(25, 90), plates = 3)
  interval <- from_seed(1, briefly(count_pi, tarone, "nb", new, adjust = "between"))$value
  expect_output(print(interval), "Simultaneous 95 % prediction intervals for 2 future values (nb)", fixed = TRUE)
  expect_output(expect_identical(summary(interval)$cover, c(TRUE, FALSE)))
  expect_identical(as.data.frame(interval), interval$prediction)
  expect_equal(plot(interval)$data$y, c(tarone$revertants, 25, 90))
  expect_error(boot_predint(interval, 2), 'use adjust = "between"', class = "predintpy_input_error")
})

test_that("the wrong one of newoffset and newsize is refused", {
  for (model in c("quasi-poisson", "nb")) {
    expect_error(count_pi(tarone, model, newsize = 3), "give newoffset in place of newsize")
    expect_error(count_pi(tarone, model, tarone, newsize = 3), "give newoffset in place of newsize")
  }
  expect_error(count_pi(bb_dat1, "beta-binomial", newoffset = 3), "give newsize in place of newoffset")
  expect_error(count_pi(tarone, dnbinom, newoffset = 3), "name of a model", class = "predintpy_input_error")
})

test_that("R's own densities serve as they are", {
  register_model("by-size", dnbinom, list(size = c(0, Inf)))
  expect_equal(interval_of("by-size")$value$size, by_glm$theta, tolerance = 1e-4)
  in_manual <- from_seed(1, count_pi(tarone, "by-size", newoffset = 3))$value
  expect_output(print(in_manual, digits = 3), "1  9.84  45.8         3", fixed = TRUE)
  register_model("by-dpois", log_pmf = dpois)
  expect_equal(interval_of("by-dpois")$value$pred_se, sqrt(1654 / 66 * (1 + 1 / 66)), tolerance = 1e-6)
  register_model("by-dbinom", dbinom)
  binomial <- from_seed(1, briefly(count_pi, bb_dat1, "by-dbinom", newsize = 50))$value
  expect_equal(binomial$pi, sum(bb_dat1$succ) / sum(bb_dat1), tolerance = 1e-6)
  expect_identical(rowSums(boot_predint(binomial, 1)$bs_futdat[[1]]), 50)
})

test_that("a function may take single numbers only, warn, or stop at far values", {
  functions <- list(
    function(y, mean, k) if (y < 0) -Inf else log_nb(y, mean, k),
    function(y, mean, k) log_nb(y, mean[1], max(k)),
    function(y, mean, k) log_nb(y, mean, k) + 0 * sqrt(k - 1e-4),
    function(y, mean, k) if (any(k < 1e-4)) stop("k is too small") else log_nb(y, mean, k)
  )
  for (awkward in functions) {
    expect_silent(register_model("awkward", awkward, positive_k))
    expect_equal(expect_silent(interval_of("awkward"))$value$prediction, nb$prediction, tolerance = 1e-4)
  }
})

test_that("a wrong definition gets one condition, and leaves the model of that name", {
  refused <- function(words, ...) expect_error(register_model("nb", ...), words, class = "predintpy_input_error")
  refused("must give their logarithms", function(y, mean) dpois(y, mean))
  refused("has a mean of 9", function(y, mean) dpois(y, mean + 1, log = TRUE))
  refused("no luck", function(y, mean) stop("no luck"))
  refused("one number for each count", function(y, mean) "text")
  refused("counts first, and then their mean, k", dpois, positive_k)
  refused("counts first", function(y) 0)
  refused("must be under the upper", log_nb, list(k = c(1, 0)))
  for (parameters in list(c(k = 0, Inf), list(c(0, Inf)), list(k = c(0, NA)), "k")) refused("lower and upper", log_nb, parameters)
  refused("needs a function", "dnbinom")
  expect_error(register_model("poisson", dpois), "both provide", class = "predintpy_plugin_error")
  expect_identical(interval_of("nb")$value, nb)
})

test_that("the model serves in limits, checks, studies and baselines, and passes the kit", {
  models <- list_models()
  expect_identical(
    unlist(models[models$model == "nb", c("package", "description")], use.names = FALSE),
    c("R (at run time)", "Gamma-Poisson counts.")
  )
  limits_by <- function(model) {
    control_limits(ames_history, "revertants", 1, by = "strain", cluster = "study", model = model, rng = 1, workers = 2)
  }
  limits <- limits_by("nb")
  expect_equal(limits$upper, limits_by("negative-binomial")$upper, tolerance = 0.02)
  expect_true(passed(assess(limits)))
  expect_identical(overall_call(evaluate_study(ames_study, "dose", history = limits)), "positive")
  path <- tempfile(fileext = ".json")
  save_limits(limits, path)
  new <- data.frame(strain = "TA98", study = "new", revertants = c(300, 310, 290))
  expect_identical(check(load_limits(path), new)$verdict, "above")
  expect_true(all(check_model("nb")$passed))
})

test_that("a new session has the saved limits, and says what more they need", {
  path <- tempfile(fileext = ".rds")
  limits <- control_limits(tarone, "revertants", "plates", model = "nb", nboot = 500, rng = 1)
  saveRDS(list(limits = limits, interval = nb), path)
  said <- in_new_session(
    sprintf("saved <- readRDS(%s)", deparse(path)),
    "cat('saved', saved$limits$upper, check(saved$limits, data.frame(revertants = 90, plates = 3))$verdict, '\\n')",
    "try(predict(saved$limits, 2))",
    "try(boot_predint(saved$interval, 2))",
    sprintf("register_model('nb', %s, list(k = c(0, Inf)))", deparse1(log_nb)),
    "cat('again', predict(saved$limits, 2)$upper, '\\n')"
  )
  expect_match(said, paste("saved", format(limits$upper), "above"), fixed = TRUE)
  expect_match(said, "Call register_model\\(\\) again.*There is no model 'nb'")
  expect_match(said, paste("again", format(predict(limits, 2)$upper)), fixed = TRUE)
})
