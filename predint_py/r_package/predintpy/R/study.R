# Evaluating a study with doses.

evaluate_study <- function(data, dose = NULL, ..., history = NULL, positive_history = NULL) {
  as_history <- function(x, name) if (is.null(x) || inherits(x, "predintpy_limits")) x else as_data(x, name)
  data <- as_data(data, "data")
  new_result("predintpy_study", "evaluate_study", data = data, list(
    data = data, options = as_options(list(dose = dose, ...)),
    history = as_history(history, "history"),
    positive_history = as_history(positive_history, "positive_history")
  ))
}

overall_call <- function(study) engine_of(study, "predintpy_study")$call

reservations <- function(study) engine_of(study, "predintpy_study")$reservations

error_rates <- function(study) member(study, "predintpy_study", "error_rates")
