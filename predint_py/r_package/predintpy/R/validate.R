# Validating the engine and this package. `validating.py` is the other half.

validate <- function(data, count = NULL, offset = NULL, ...) {
  # shiny's takes messages or NULL, and none by name but errorClass.
  has_messages <- !missing(data) && !is_table_or_path(data) && !is.numeric(data)
  is_for_shiny <- has_messages && all(names(list(...)) %in% c("", "errorClass"))
  if (is_for_shiny && !is.null(masked_by_us("validate"))) return(call_masked("validate", environment()))
  data <- if (!missing(data)) as_data(data, "data")
  options <- as_options(list(count = count, offset = offset, ...))
  facts <- list(
    command = command_of(sys.call()), r_version = as.character(getRversion()),
    version = unname(getNamespaceVersion(topenv())), code = code_of_package()
  )
  restore_stream <- stream_as_it_is()
  on.exit(restore_stream())
  other_r <- new.env()
  on.exit(if (!is.null(other_r$cluster)) try(parallel::stopCluster(other_r$cluster), silent = TRUE), add = TRUE)
  elsewhere <- function(source, packed) for_engine(call_in_other_r(other_r, source, from_python(packed)))
  in_session <- function(route, source, packed) for_engine(call_in_session(route, source, from_python(packed)))
  new_result("predintpy_validation", "validate", list(
    data = data, options = options, facts = facts, elsewhere = callback(elsewhere), in_session = callback(in_session)
  ))
}

# The call as it was typed. A value that stands in it whole, as after `do.call`, is cut short.
command_of <- function(call) {
  call[[1]] <- quote(validate)
  for (place in which(vapply(as.list(call), is.data.frame, NA))) call[[place]] <- quote(data)
  toString(deparse1(call), width = 2000)
}

# All functions and constants as this session has them, so that one that was replaced after loading shows too.
code_of_package <- function() {
  objects <- Filter(Negate(is.environment), mget(sort(ls(topenv()), method = "radix"), topenv()))
  paste(names(objects), vapply(objects, deparse1, ""), sep = " <- ", collapse = "\n")
}

# Gives a function that puts the generator and its state back as they are now. A session without a seed keeps none.
stream_as_it_is <- function() {
  random_seed <- globalenv()$.Random.seed
  kinds <- RNGkind()
  function() {
    suppressWarnings(RNGkind(kinds[1], kinds[2], kinds[3]))  # R warns of its old sampler each time that it is chosen.
    if (is.null(random_seed)) rm(".Random.seed", envir = globalenv()) else set_random_seed(random_seed)
  }
}

# The named vectors that `code` gives, or its error, as the engine reads them.
for_engine <- function(code) {
  as_vector <- function(x) if (is.character(x)) as_texts(x) else as_bytes(x)
  tryCatch(list(values = lapply(code, as_vector)), error = function(error) list(problem = as_texts(first_line(error))[[1]]))
}

# Calls the function in `source`, while the engine's draws take one route: "in R" or "compiled".
call_in_session <- function(route, source, arguments) {
  draws <- session$draws
  old <- options(predintpy.stream = "R")
  on.exit({
    session$draws <- draws
    options(old)
  })
  session$draws <- if (route == "compiled") Inf else -Inf
  # From the namespace of stats, base R comes before any function of the user's with the same name.
  do.call(eval(str2lang(source), asNamespace("stats")), arguments)
}

# predint's functions have the names of ours, so references run in an R of their own, which starts at the first call.
call_in_other_r <- function(other_r, source, arguments) {
  if (is.null(other_r$cluster)) {
    other_r$cluster <- parallel::makePSOCKcluster(1, master = "localhost", rscript_args = "--vanilla")
    parallel::clusterCall(other_r$cluster, eval, call(".libPaths", .libPaths()))
  }
  run <- function(source, arguments) do.call(eval(str2lang(source), globalenv()), arguments)
  environment(run) <- baseenv()  # Otherwise the other R would load this package along with the function.
  parallel::clusterCall(other_r$cluster, run, source, arguments)[[1]]
}

# The reports are made with the result, as it cannot be made again in another session: its time and versions would differ.
report_validation <- function(x, path, ...) {
  reports <- engine_of(x)$reports
  if (...length()) refuse("The report of a validation takes no options. Give operator to validate().")
  if (is.null(path)) return(reports$.html)
  ask("python_door", "write_validation", list(path = path, reports = reports))
  invisible(path)
}
