# Values on their way between R and Python. `values.py` is the other half, and says why they cross like this.

to_python <- function(x) {
  if (is.null(x)) return(NULL)
  if (inherits(x, "python.builtin.object")) return(list(type = "handle", handle = x))
  if (inherits(x, "predintpy_callback")) return(list(type = "callback", callback = x[[1]]))
  if (is.data.frame(x)) {
    columns <- lapply(unname(as.list(x)), function(column) encode_vector(flat_column(column)))
    groups <- as_texts(group_columns(x))
    return(list(type = "frame", names = as_texts(names(x)), values = columns, rows = nrow(x), groups = groups))
  }
  if (isS4(x) && methods::is(x, "Matrix")) x <- as.matrix(x)
  if (is.matrix(x) && (is.numeric(x) || is.logical(x))) {
    return(list(type = "matrix", values = as_bytes(x), rows = nrow(x), columns = ncol(x)))
  }
  if (is.list(x) && !inherits(x, "POSIXlt")) {
    names <- if (!is.null(names(x))) as_texts(names(x))
    return(list(type = "list", names = names, values = lapply(unname(unclass(x)), to_python)))
  }
  if (!is.atomic(x) && !inherits(x, "POSIXlt")) {
    refuse("An argument is a ", class(x)[1], ", where numbers, text or a table are needed. Name columns in quotes.")
  }
  encode_vector(x)
}

# An R function, for the engine to call.
callback <- function(f) structure(list(f), class = "predintpy_callback")

# A list of options by name, also when it is empty.
named <- function(options) {
  if (length(options) && (is.null(names(options)) || !all(nzchar(names(options))))) {
    refuse("Options must be given by name, such as by = \"strain\".")
  }
  if (anyDuplicated(names(options))) {
    refuse("The option ", names(options)[anyDuplicated(names(options))], " is given twice. Join its values with c().")
  }
  stats::setNames(options, as.character(names(options)))
}

flat_column <- function(column) {
  if (length(dim(column)) == 2 && ncol(column) != 1) {
    do.call(paste, unname(as.data.frame(column)))
  } else if (is.data.frame(column)) {
    flat_column(column[[1]])
  } else {
    column
  }
}

encode_vector <- function(x) {
  if (is.factor(x)) {
    x <- factor(x, levels(x))  # NA as a level is missing all the same
    return(list(type = "factor", values = as_bytes(unclass(x)), levels = as_texts(levels(x)), ordered = is.ordered(x)))
  }
  if (inherits(x, "Date")) return(list(type = "date", values = as_bytes(floor(unclass(x)) * 86400)))
  if (inherits(x, "POSIXt")) {  # the time on the clock there, so that a day is that of the data
    clock <- as.POSIXlt(x)
    seconds <- unclass(as.Date(clock)) * 86400 + clock$hour * 3600 + clock$min * 60 + clock$sec
    return(list(type = "time", values = as_bytes(seconds)))
  }
  if (inherits(x, "integer64")) x <- from_integer64(x)
  # A class may call more values missing than it stores as NA, as haven's does with SPSS's codes.
  gaps <- if (is.object(x)) is.na(x)
  if (is.numeric(x) || is.logical(x)) return(list(type = typeof(x), values = as_bytes(replace(as.double(x), gaps, NA))))
  # R picks a difftime's unit by its values, so two tables may differ in it. With its unit, it is not taken for a number.
  x <- replace(if (inherits(x, "difftime")) paste(as.double(x), units(x)) else as.character(x), gaps, NA)
  levels <- unique(x[!is.na(x)])
  list(type = "character", values = as_bytes(match(x, levels)), levels = as_texts(levels))
}

# Without bit64's methods its bits would be read as doubles. Long identifiers keep their digits as text.
from_integer64 <- function(x) {
  if (!isNamespaceLoaded("bit64")) refuse("A column is of class integer64. Run library(bit64) first.")
  text <- as.character(x)
  if (any(abs(as.double(text)) >= 2^53, na.rm = TRUE)) text else as.double(text)
}

as_bytes <- function(x) writeBin(as.double(x), raw())

from_bytes <- function(bytes) readBin(bytes, "double", length(bytes) / 8)

as_texts <- function(x) as.list(iconv(as_utf8(as.character(x)), "UTF-8", "UTF-8", sub = "byte"))

# Where the locale names no encoding, as under cron, text is taken for UTF-8 and comes back unmarked, as R reads it.
has_no_encoding <- function() Sys.getlocale("LC_CTYPE") %in% c("C", "POSIX")

as_utf8 <- function(x) {
  if (has_no_encoding() && length(x)) Encoding(x)[Encoding(x) == "unknown" & validUTF8(x)] <- "UTF-8"
  enc2utf8(x)
}

from_texts <- function(texts) {
  x <- as.character(texts)
  if (has_no_encoding() && length(x)) Encoding(x) <- "unknown"
  x
}

from_python <- function(packed) {
  if (is.null(packed)) return(NULL)
  if (packed$type == "handle") return(packed$handle)
  if (packed$type %in% c("list", "frame")) {
    values <- lapply(packed$values, from_python)
    if (!is.null(packed$names)) names(values) <- from_texts(packed$names)
    return(if (packed$type == "list") values else new_frame(values, packed$rows))
  }
  numbers <- from_bytes(packed$values)
  numbers[is.nan(numbers)] <- NA
  levels <- if (!is.null(packed$levels)) from_texts(packed$levels)
  switch(packed$type,
    matrix = matrix(numbers, packed$rows),
    double = numbers,
    integer = as.integer(numbers),
    logical = as.logical(numbers),
    character = levels[numbers],
    factor = factor(levels[numbers], levels),
    date = .Date(numbers / 86400),
    time = .POSIXct(numbers, "UTC")
  )
}

new_frame <- function(columns, rows = length(columns[[1]])) {
  attributes(columns) <- list(names = names(columns), class = "data.frame", row.names = .set_row_names(rows))
  columns
}
