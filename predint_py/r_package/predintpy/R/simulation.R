# Measuring the coverage of limits by simulation. `simulations.py` is the other half.

simulate_coverage <- function(true_model = NULL, methods = NULL, ..., like = NULL, progress = interactive()) {
  options <- as_options(list(true_model = true_model, methods = methods, ...))
  options$params <- as_parameter_sets(options[["params"]])
  if (is.character(like)) like <- as_paths(like, "like")
  if (is.character(options[["store"]])) options$store <- as_paths(options[["store"]], "store")
  # A study that is resumed has its seed already. One is drawn all the same, so that the script's later draws stay.
  seeded <- with_seed(options)
  if (!is.character(options[["store"]]) || !file.exists(options[["store"]][1])) options <- seeded
  if (as_flag(progress, "progress")) {
    bar <- utils::txtProgressBar(style = 3)
    on.exit(close(bar))
    options$progress <- callback(function(done, total) utils::setTxtProgressBar(bar, done / total))
  }
  new_result("predintpy_simulation", "simulate_coverage", list(options = options, like = like))
}

# One set of parameters is a named vector or list, and several are a list of those.
as_parameter_sets <- function(params) {
  if (is.null(params)) return(NULL)
  is_one_set <- function(set) length(set) && !is.null(names(set)) && all(lengths(set) == 1)
  sets <- if (is_one_set(params)) list(params) else unname(params)
  if (!all(vapply(sets, is_one_set, NA))) {
    refuse("params must name each parameter with one value, as in c(lambda = 5, kappa = 0.2), or be a list of such.")
  }
  lapply(sets, as.list)
}

save_simulation <- function(study, path) {
  member(study, "predintpy_simulation", "save", list(path = as_paths(path, "path")))
  invisible(study)
}

load_simulation <- function(path) {
  new_result("predintpy_simulation", "load_simulation", list(path = as_paths(path, "path")))
}
