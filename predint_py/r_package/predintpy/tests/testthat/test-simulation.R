# `simulate_coverage`.

simulated <- function(..., histories = 60, workers = 1) {
  simulate_coverage(methods = "c-chart", clusters = c(5, 400), mean = 20, dispersion = 3, ..., histories = histories, workers = workers)
}
study <- simulated(rng = 1)

test_that("a long history's c-chart has the coverage that the negative binomial gives its limits", {
  # The limits are 20 +- 1.96 sqrt(20), so they hold the counts from 12 to 28 but for the error of the mean.
  expect_equal(study$coverage[study$clusters == 400], sum(dnbinom(12:28, mu = 20, size = 10)), tolerance = 0.03)
  expect_output(print(study), "from 60 histories each.*c-chart")
})

test_that("the seed comes from R's stream", {
  expect_identical(from_seed(1, simulated()$coverage), from_seed(1, simulated()$coverage))
  expect_false(identical(from_seed(1, simulated()$coverage)$value, from_seed(2, simulated()$coverage)$value))
  expect_error(simulated(seed = 1), "Did you mean 'rng'")
})

test_that("it is charted and saved, also in another session", {
  restored <- unserialize(serialize(study, NULL))
  chart <- plot(restored)
  expect_setequal(chart$data$y, unlist(study[c("coverage", "lower_coverage", "upper_coverage")]))
  expect_silent(print(chart))
  path <- tempfile(fileext = ".json")
  save_simulation(restored, path)
  expect_identical(as.data.frame(load_simulation(path)), as.data.frame(study))
})

test_that("a stored study resumes with its own seed, and shows its progress", {
  store <- tempfile(fileext = ".json")
  expect_output(first <- simulated(store = store, progress = TRUE), "100%")
  expect_identical(simulated(store = store)$coverage, first$coverage)
})

test_that("limits, or the path of saved ones, give the design", {
  limits <- control_limits(tarone, "revertants", "plates", rng = 1)
  path <- tempfile(fileext = ".json")
  save_limits(limits, path)
  alike <- function(like) as.data.frame(simulate_coverage(methods = "simple", like = like, histories = 20, rng = 1, workers = 1))
  expect_identical(alike(path), alike(limits))
  expect_equal(unlist(alike(limits)[c("clusters", "mean")]), c(clusters = 66, mean = mean(tarone$revertants) / 3))
})

test_that("each set of parameters and each range of offsets makes a cell", {
  cells <- function(params, ...) {
    simulate_coverage("negative-binomial", "c-chart", clusters = 5, params = params, ..., histories = 2, workers = 1)
  }
  grid <- cells(list(c(lambda = 5, kappa = 0.1), list(lambda = 9, kappa = 0.5)), offset_range = list(1:2, c(1, 4)))
  expect_setequal(paste(grid$mean, grid$offset_max), c("5 2", "9 2", "5 4", "9 4"))
  expect_error(cells(c(5, 0.1)), "params must name each parameter")
})

test_that("a model from an R function runs in this session, and refuses workers", {
  register_model("nb-in-r", dnbinom, parameters = list(size = c(0, Inf)))
  with_model <- function(...) {
    simulate_coverage("nb-in-r", "c-chart", clusters = 400, params = c(lambda = 20, size = 10), histories = 60, rng = 1, ...)
  }
  expect_equal(with_model()$coverage, sum(dnbinom(12:28, mu = 20, size = 10)), tolerance = 0.03)
  expect_error(with_model(workers = 2), "is an R function", class = "predintpy_input_error")
  expect_error(simulate_coverage(methods = "simple:nb-in-r", clusters = 5, mean = 5, dispersion = 2, workers = 2), "R function")
})

test_that("workers give the same result, also in a fork of R, and leave nothing behind", {
  skip_on_os("windows")
  said <- in_new_session(
    "run <- function(...) simulate_coverage(",
    "  methods = 'c-chart', clusters = c(5, 400), mean = 20, dispersion = 3, histories = 60, rng = 1, workers = 2",
    ")$coverage",
    "first <- run()",
    "workers <- length(reticulate::import('multiprocessing')$active_children())",
    "fork <- parallel::mccollect(parallel::mcparallel(run()), wait = FALSE, timeout = 120)",
    "cat(workers, identical(fork[[1]], first), sprintf('%.10f', first))"
  )
  expect_identical(said, paste("0 TRUE", paste(sprintf("%.10f", study$coverage), collapse = " ")))
})
