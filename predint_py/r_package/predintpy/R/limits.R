# `control_limits`, and what is asked of its result.

control_limits <- function(data, count = NULL, offset = NULL, ...) {
  data <- as_data(data, "data")
  options <- with_seed(as_options(list(count = count, offset = offset, ...)))
  new_result("predintpy_limits", "control_limits", list(data = data, options = options), data)
}

load_limits <- function(path, ...) {
  new_result("predintpy_limits", "load_limits", list(path = as_paths(path, "path"), options = as_options(list(...))))
}

save_limits <- function(limits, path) {
  member(limits, "predintpy_limits", "save", list(path = as_paths(path, "path")))
  invisible(limits)
}

list_models <- function() ask("python_door", "list_models")

coef.predintpy_limits <- function(object, ...) member(object, "predintpy_limits", "estimates")

predict.predintpy_limits <- function(object, new_offset = new_size, ..., new_size = NULL) {
  if (is.null(new_offset)) refuse("Give the offsets or sizes to get limits for, as new_offset or new_size.")
  member(object, "predintpy_limits", "at", list(new_offset = new_offset, ...))
}

summary.predintpy_limits <- function(object, ...) member(object, "predintpy_limits", "summary", list(...))
