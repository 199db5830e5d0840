# `control_limits` and what is asked of its result. That is a data frame, whose attribute "engine" has the rest.

control_limits <- function(data, count = NULL, offset = NULL, ...) {
  data <- as_data(data, "data")
  options <- as_options(list(count = count, offset = offset, ...))
  if (is.null(options[["rng"]])) options$rng <- sample.int(.Machine$integer.max, 1)
  new_limits(ask("python_door", "control_limits", list(data = data, options = options)), data)
}

load_limits <- function(path) new_limits(ask("python_door", "load_limits", list(path = path.expand(path))), NULL)

save_limits <- function(limits, path) {
  member(limits, "save", path = path.expand(path))
  invisible(limits)
}

list_models <- function() ask("python_door", "list_models")

coef.predintpy_limits <- function(object, ...) member(object, "estimates")

predict.predintpy_limits <- function(object, new_offset, ...) member(object, "at", new_offset = new_offset, ...)

summary.predintpy_limits <- function(object, ...) member(object, "summary", ...)

print.predintpy_limits <- function(x, ...) print_engine(x, ...)

as_data <- function(x, name) {
  if (is.null(x)) refuse(name, " is NULL, where a data frame is needed. Is a name misspelt?")
  if (is.character(x)) refuse(name, " must be a data frame, not text or a path. Read the file first.")
  if (is.matrix(x) && !is.null(colnames(x))) as.data.frame(x) else x
}

as_options <- function(options) {
  options <- Filter(Negate(is.null), named(options))
  for (name in intersect(c("where", "baseline", "exclude"), names(options))) {
    value <- options[[name]]  # c(strain = "TA98") means the same as list(strain = "TA98")
    if (is.character(value) && !is.null(names(value))) options[[name]] <- split(unname(value), names(value))
    if (is.logical(value) && !length(value)) refuse(name, " is an empty logical vector. Is a column's name misspelt?")
    if (is.logical(value) && length(value) == 1) options[[name]] <- as.list(value)  # the mask of one row is no scalar
  }
  options
}

new_limits <- function(found, data) {
  engine <- list2env(found, parent = emptyenv())
  engine$types <- column_types(data, found$roles)
  with_engine(engine, "predintpy_limits")
}

with_engine <- function(engine, class) {
  engine$table <- restore_types(engine$table, engine$types)
  structure(engine$table, engine = engine, class = c(class, "data.frame"))
}

# A table that was cut or edited no longer shows what the engine would use.
is_whole <- function(x) {
  table <- attr(x, "engine")$table
  !is.null(table) && identical(unclass(x)[names(table)], as.list(table))
}

engine_of <- function(x, class, what) {
  if (!inherits(x, class) || !is_whole(x)) {
    refuse("This needs ", what, ", with none of its rows or columns changed or removed.")
  }
  attr(x, "engine")
}

limits_engine <- function(limits) {
  engine <- engine_of(limits, "predintpy_limits", "the result of control_limits() or load_limits()")
  bridge()
  if (reticulate::py_is_null_xptr(engine$handle)) {  # it came through saveRDS or a saved workspace
    engine$handle <- ask("python_door", "reopen", list(baseline = engine$baseline))
  }
  engine
}

member <- function(limits, .name, ...) {
  engine <- limits_engine(limits)
  found <- ask("python_door", "member", list(limits = engine$handle, name = .name, options = as_options(list(...))))
  if (!is.null(found)) restore_types(found, engine$types)
}

print_engine <- function(x, ...) {
  if (is_whole(x) && ncol(x) == ncol(attr(x, "engine")$table)) {
    cat(attr(x, "engine")$text, "\n", sep = "")
  } else {
    print(plain_frame(x), ...)
  }
  invisible(x)
}

plain_frame <- function(x) structure(x, engine = NULL, class = "data.frame")

as.data.frame.predintpy_limits <- function(x, ...) as.data.frame(plain_frame(x), ...)

`[.predintpy_limits` <- function(x, ...) {
  x <- plain_frame(x)
  x[...]
}
