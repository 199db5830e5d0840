# Measurements, files, the status and studies.

ames <- control_limits(ames_history, "revertants", 1, by = "strain", cluster = "study", rng = 1)
falls <- control_limits(ward_falls, "falls", "bed_days", by = "ward", time = "month", baseline = 24, per = 1000, rng = 1)
in_another_session <- function(x) unserialize(serialize(x, NULL))

test_that("one measurement for each study gives Student's prediction interval", {
  values <- aggregate(tail_intensity ~ study, comet_history, mean)
  limits <- control_limits(values, value = "tail_intensity", method = NULL)
  expected <- predict(lm(tail_intensity ~ 1, values), data.frame(x = 1), interval = "prediction")
  expect_equal(c(limits$lower, limits$upper), unname(expected[1, c("lwr", "upr")]))
})

test_that("a file of measurements goes to limits, a check and a report", {
  path <- tempfile(fileext = ".csv")
  write.csv2(transform(comet_history, tail_intensity = replace(tail_intensity, 3, -99)), path, row.names = FALSE)
  expect_warning(class = "predintpy_data_warning", limits <- control_limits(
    path, value = "tail_intensity", cluster = "study", transform = "log", missing_value = -99, missing = "drop", decimal = ","
  ))
  expect_identical(with(ledger(limits), line[fate == "missing"]), 4L)
  expect_identical(predict(limits, new_size = 6)$upper, limits$upper[limits$offset == 6])
  expect_match(report(limits), basename(path), fixed = TRUE)
  write.csv2(data.frame(study = "C21", animal = 1:6, tail_intensity = 9.5 + 1:6 / 10), path, row.names = FALSE)
  expect_identical(check(limits, path)$verdict, "above")
  expect_error(control_limits("no such file.csv", "y"), class = "predintpy_input_error")
})

test_that("the status has the ward that changed first", {
  board <- status(falls, target = c(Ash = 30, Birch = 30, Cedar = 30, Elm = 0.5), better = "lower")
  expect_identical(as.list(board[1, c("ward", "state")]), list(ward = "Cedar", state = "worse"))
  expect_identical(board$target[match(c("Ash", "Elm"), board$ward)], c(30, 0.5))
  expect_identical(board$target_verdict[board$ward == "Ash"], "met consistently")
  expect_false(passed(board))
  expect_output(print(board), "Cedar +worse")
  expect_match(levels(plot(in_another_session(board))$data$panel)[1], "Cedar: worse since")
  expect_match(suppressWarnings(report(board)), "Cedar")
  expect_error(status(falls, target = c(9, Ash = 30), better = "lower"), "name of a stratum")
})

test_that("a study has its calls, and its chart", {
  study <- evaluate_study(ames_study, "dose", history = ames, title = "Item 7")
  calls <- summary(study)
  expect_identical(calls$call[match(c("TA98", "TA100"), calls$strain)], c("positive", "negative"))
  expect_identical(list(overall_call(study), passed(study)), list("positive", FALSE))
  expect_identical(study$dose[study$strain == "TA98" & study$role == "dose"], c(50, 150, 500, 1500))
  expect_output(print(study), "positive in TA98")
  chart <- plot(study, where = c(strain = "TA98"))
  means <- with(subset(ames_study, strain == "TA98"), tapply(revertants, dose, mean))
  expect_equal(sort(chart$data$y[startsWith(as.character(chart$data$series), "Mean")]), sort(as.vector(means)))
  expect_silent(print(chart))
  expect_match(report(in_another_session(study)), "Item 7")
  expect_identical(nrow(error_rates(study)), 3L)
})

test_that("named vectors say which stratum or column is meant", {
  thresholds <- function(fold) {
    with(summary(evaluate_study(ames_study, "dose", history = ames, fold = fold)), fold_threshold[order(strain)])
  }
  expect_equal(thresholds(c(TA98 = 5, TA100 = 1.5)), c(1.5, 5))
  expect_equal(thresholds(c(4, TA100 = 1.5)), c(1.5, 4))
  lower <- suppressWarnings(evaluate_study(ames_study, "dose", history = ames, exclude = c(dose = 1500)))
  expect_identical(lower$verdict[lower$dose %in% 1500], c("excluded", "excluded"))
  expect_match(reservations(lower), "1500", all = FALSE)
})

test_that("a history may be a table, and a study without one is never positive", {
  from_table <- evaluate_study(ames_study, "dose", count = "revertants", by = "strain", cluster = "study", offset = 1, history = ames_history)
  expect_identical(overall_call(from_table), "positive")
  expect_identical(overall_call(evaluate_study(ames_study, "dose", count = "revertants", by = "strain")), "inconclusive")
})

test_that("a result whose file has changed since it was saved is not used", {
  path <- tempfile(fileext = ".csv")
  write.csv(ames_study, path, row.names = FALSE)
  study <- in_another_session(evaluate_study(path, "dose", history = ames))
  write.csv(transform(ames_study, revertants = revertants + 1), path, row.names = FALSE)
  expect_error(report(study), "changed since")
})

test_that("a condition has the engine's code", {
  expect_identical(expect_error(control_limits(tarone, "revertants", levl = 0.9))$code, "unknown-option")
})

test_that("an option that does not exist is named, in an error of the user's own call", {
  expect_error(status(falls, targt = 3), "Did you mean 'target'", class = "predintpy_input_error")
  expect_error(evaluate_study(ames_study, "dose", history = ames, alpah = 0.1), "Did you mean 'alpha'")
  expect_error(control_limits(tarone, "revertants", seed = 1), "Did you mean 'rng'")
  expect_error(control_limits(tarone, "revertants", sheet = 1), "no file was given")
  error <- expect_error(check(ames, ames_study, exclude = quote(dose)), "in quotes")
  expect_identical(conditionCall(error)[[1]], quote(check))
})
