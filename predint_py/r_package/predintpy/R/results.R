# What limits, checks, studies and our other results share. Each is a data frame, whose attribute "engine" is an
# environment with the rest: its printed `text`, what its accessors give, and a `handle` on the object in Python.

made_by <- c(
  predintpy_limits = "control_limits() or load_limits()", predintpy_check = "check()",
  predintpy_assessment = "assess()", predintpy_status = "status()", predintpy_study = "evaluate_study()",
  predintpy_comparison = "compare()", predintpy_simulation = "simulate_coverage() or load_simulation()",
  predintpy_validation = "validate()"
)

with_verdict <- c("predintpy_check", "predintpy_assessment", "predintpy_status", "predintpy_study", "predintpy_validation")

# Asks the engine for a result. Its columns get the types that they have in `data`, or else in the history of `limits`.
new_result <- function(class, question, arguments, data = NULL, limits = NULL) {
  engine <- list2env(ask_about(question, arguments), parent = emptyenv())
  has_own <- is.list(data) || is.null(limits)
  engine$types <- if (has_own) column_types(data, engine$roles) else attr(limits, "engine")$types
  if (!is.null(limits) || class == "predintpy_study") engine$origin <- list(question = question, arguments = arguments)
  engine$table <- restore_types(engine$table, engine$types)
  structure(engine$table, engine = engine, class = c(class, "data.frame"))
}

# Arguments that are results reach the engine as the objects behind them.
ask_about <- function(question, arguments) {
  ask("python_door", question, lapply(arguments, function(x) if (inherits(x, names(made_by))) handle_of(x) else x))
}

# A table that was cut or edited no longer shows what the engine would use.
is_whole <- function(x) {
  table <- attr(x, "engine")$table
  !is.null(table) && identical(unclass(x)[names(table)], as.list(table))
}

engine_of <- function(x, classes = names(made_by)) {
  if (!inherits(x, classes) || !is_whole(x)) {
    wanted <- if (inherits(x, classes)) intersect(class(x), classes) else classes
    refuse(
      "This needs the result of ", paste(made_by[wanted], collapse = ", or of "),
      ", with none of its rows or columns changed or removed."
    )
  }
  attr(x, "engine")
}

# Python's object does not survive saveRDS or a saved workspace. It is then made again.
handle_of <- function(x) {
  engine <- engine_of(x)
  bridge()
  if (is.null(engine$handle) || reticulate::py_is_null_xptr(engine$handle)) {
    engine$handle <- made_again(engine)
  }
  engine$handle
}

made_again <- function(engine) {
  if (!is.null(engine$baseline)) return(ask_about("reopen", mget("baseline", engine)))
  if (!is.null(engine$saved)) return(ask_about("reopen_simulation", mget("saved", engine)))
  found <- if (!is.null(engine$origin)) suppressWarnings(ask_about(engine$origin$question, engine$origin$arguments))
  if (is.null(found) || !isTRUE(all.equal(restore_types(found$table, engine$types), engine$table))) {
    refuse("This result comes from another session, and its data or this package have changed since. Make it again.")
  }
  found$handle
}

# The table that a property or a method of Python's object gives.
member <- function(x, class, name, options = list(), new = NULL) {
  types <- engine_of(x, class)$types
  found <- ask_about("member", list(of = x, name = name, options = as_options(options), new = new))
  if (!is.null(found)) restore_types(found, types)
}

passed <- function(x) engine_of(x, with_verdict)$passed

headline <- function(x) engine_of(x, c(with_verdict, "predintpy_comparison"))$headline

failures <- function(x) engine_of(x, with_verdict)$failures

ledger <- function(x) {
  found <- engine_of(x, c("predintpy_limits", "predintpy_check", "predintpy_study"))$ledger
  if (is.null(found)) found <- ask_about("ledger", list(of = x))
  structure(found$table, account = found$account)
}

# The S3 methods that several classes share.

print_result <- function(x, ...) print_text(x, attr(x, "engine")$text, ...)

print_text <- function(x, text, ...) {
  if (is_whole(x) && ncol(x) == ncol(attr(x, "engine")$table)) {
    cat(text, "\n", sep = "")
  } else {
    print(plain_frame(x), ...)
  }
  invisible(x)
}

summarise_result <- function(object, ...) {
  engine <- engine_of(object)
  restore_types(engine$summary, engine$types)
}

result_as_frame <- function(x, ...) as.data.frame(plain_frame(x), ...)

subset_result <- function(x, ...) {
  x <- plain_frame(x)
  x[...]
}

plain_frame <- function(x) structure(x, engine = NULL, class = "data.frame")
