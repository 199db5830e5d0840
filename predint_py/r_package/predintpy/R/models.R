# A model from an R function. `session_model.py` is the other half.

register_model <- function(name, distribution = log_pmf, parameters = list(), log_pmf = NULL, kind = NULL,
                           description = NULL) {
  check_model_name(name, "name")
  if (!missing(distribution) && !is.null(log_pmf)) refuse("Give the function once, as distribution or as log_pmf.")
  if (!is.function(distribution)) {
    refuse("register_model needs a function that gives log-probabilities, such as dnbinom, not a ", class(distribution)[1], ".")
  }
  parameters <- as_bounds(parameters)
  arguments <- formals(args(distribution))
  if (is.null(kind)) kind <- if (takes_trials(arguments, names(parameters))) "proportion" else "count"
  given <- c(names(parameters), if (identical(kind, "proportion")) "size")
  log_pmf_of <- with_our_arguments(distribution, names(arguments), given, identical(kind, "proportion"))
  ask("python_door", "register_model", list(
    name = name, callback = as_callback(log_pmf_of), parameters = parameters, kind = kind, description = description
  ))
  invisible(name)
}

check_model <- function(model, ...) {
  check_model_name(model, "model")
  options <- as_options(list(...))
  if (!is.null(options[["params"]])) options$params <- as.list(options$params)
  ask("python_door", "check_model", list(model = model, options = options))
}

check_model_name <- function(x, name) {
  if (!is.character(x) || length(x) != 1 || is.na(x)) {
    refuse(name, " must be the name of a model, in quotes. list_models() has those that are registered.")
  }
}

as_bounds <- function(parameters) {
  is_pair <- function(bounds) is.numeric(bounds) && length(bounds) == 2 && !anyNA(bounds)
  names <- as.character(names(parameters))
  has_names <- length(names) == length(parameters) && all(nzchar(names)) && !anyDuplicated(names)
  if (!has_names || !all(vapply(parameters, is_pair, NA))) {
    refuse("parameters must name each parameter once, with its lower and upper bound, as in list(k = c(0, Inf)).")
  }
  named(as.list(parameters))
}

# A function is for proportions if it needs only the counts, a mean, the parameters, and besides those `size`.
takes_trials <- function(arguments, parameters) {
  needed <- names(Filter(function(default) identical(default, quote(expr = )), arguments[-1]))
  others <- setdiff(needed, c(parameters, "..."))
  "size" %in% others && length(others) == 2
}

# The user's function, as one of a list with `y`, `mean` and the values that are `given` by name.
# The counts go to its first argument. The mean goes to `mean` or `mu`, or else to the first argument that is left.
# For proportions, an argument `prob` gets the mean as a share of the size.
with_our_arguments <- function(distribution, arguments, given, has_trials) {
  takes_any <- "..." %in% arguments
  absent <- if (!takes_any) setdiff(given, arguments[-1])
  left <- setdiff(arguments[-1], c(given, "log", "..."))
  for_mean <- c(intersect(c("mean", "mu"), left), left, if (takes_any) "mean")[1]
  if (length(absent) || !length(for_mean) || is.na(for_mean)) {
    refuse(
      "The function must take the counts first, and then ", toString(c("their mean", given)), ". Its arguments are: ",
      toString(arguments), "."
    )
  }
  function(values) {
    mean <- if (has_trials && for_mean == "prob") values$mean / values$size else values$mean
    by_name <- c(stats::setNames(list(mean), for_mean), values[given], if ("log" %in% arguments) list(log = TRUE))
    result <- do.call(distribution, c(list(values$y), by_name))
    if (!is.numeric(result) || length(result) != length(values$y)) stop("it does not return one number for each count")
    result
  }
}

# What the engine calls. It tries values far from any fit, so the function's warnings there say nothing to the user. An
# error goes back as text, and the engine decides whether it matters.
as_callback <- function(log_pmf_of) {
  callback(function(packed) {
    tryCatch(
      list(values = as_bytes(suppressWarnings(for_all_counts(log_pmf_of, lapply(packed, from_bytes))))),
      error = function(error) list(problem = as_texts(first_line(error))[[1]])
    )
  })
}

# Of a function that cannot take vectors, the engine asks about one distribution at a time. If it cannot take several
# counts either, the loop over them runs here, which is far faster than crossing for each.
for_all_counts <- function(log_pmf_of, values) {
  if (length(values$mean) > 1) return(log_pmf_of(values))
  tryCatch(log_pmf_of(values), error = function(error) {
    vapply(values$y, function(count) log_pmf_of(replace(values, "y", count)), 0)
  })
}
