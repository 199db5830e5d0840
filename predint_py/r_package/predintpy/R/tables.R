# `histdat` and `newdat`.

# Tibbles and the like become plain, so that `x[, 1]` is a vector in the result as well.
# Groups are pooled with a warning, but for those by the columns `modelled`, which the model tells apart.
as_table <- function(x, name, modelled = character()) {
  if (is.null(x) || identical(class(x), "data.frame")) return(x)
  if (!is.data.frame(x) && !is.matrix(x)) refuse(name, " must be a data frame, not a ", class(x)[1], ".")
  warn_of_pooled_groups(x, name, but = modelled)
  as.data.frame(x)
}

# Columns go by position, and their names are the only sign that two tables hold the same things.
check_same_columns <- function(histdat, newdat) {
  if (!is.null(histdat) && !is.null(newdat) && !identical(names(histdat), names(newdat))) {
    refuse(
      "newdat must have the columns of the history, in the same order: ", toString(names(histdat)), ". It has: ",
      toString(names(newdat)), "."
    )
  }
}

# Whether a table has whole counts and ordinary offsets or sizes, and nothing else.
is_plain_table <- function(table, family) {
  plain <- function(x) is.numeric(x) && is.null(attributes(x)) && !anyNA(x) && all(x >= 0 & x < 1e9)
  if (length(table) != 2 || !nrow(table) || !plain(table[[1]]) || !plain(table[[2]])) return(FALSE)
  counts <- if (family$word == "offset") table[[1]] else c(table[[1]], table[[2]])
  all(counts == floor(counts)) && all(exposures(table, family) > 1e-9)
}

# The offsets or sizes of a table that the engine has accepted.
exposures <- function(table, family) {
  if (family$word == "offset") as_number(table[[2]]) else as_number(table[[1]]) + as_number(table[[2]])
}

# The engine reads numbers that are held as text or as a factor's labels.
as_number <- function(x) if (is.numeric(x)) x else as.numeric(if (is.factor(x)) as.character(x) else x)

# Counts as a sampler gives them. `exposure` passes on its type, and its names as row names.
count_table <- function(counts, exposure, word) {
  if (max(counts) <= .Machine$integer.max) counts <- as.integer(counts)
  columns <- if (word == "offset") list(y = counts, offset = exposure) else list(succ = counts, fail = exposure - counts)
  if (is.null(attributes(exposure))) new_frame(columns) else data.frame(columns)
}

# The columns of a matrix, as a list.
by_column <- function(x, make = identity) lapply(seq_len(ncol(x)), function(column) make(x[, column]))
