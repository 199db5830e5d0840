# The engine knows strata, clusters and groups by their labels. These get back the type that they had in the data.

# For each column of a result that may come from `data`, an empty vector of its type.
column_types <- function(data, roles) {
  if (!is.list(data)) return(list())
  types <- lapply(Filter(function(column) is.null(dim(column)), as.list(data)), `[`, 0)
  own <- lapply(roles, function(role) if (length(role) == 1 && is.character(role[[1]])) types[[role[[1]]]])
  list(columns = types[unlist(roles[c("by", "phase")])], roles = own[c("time", "group", "cluster", "phase")])
}

restore_types <- function(table, types) {
  types <- Filter(Negate(is.null), c(types$columns, types$roles))
  for (name in intersect(names(types), names(table))) table[[name]] <- restore_type(table[[name]], types[[name]])
  table
}

# A column stays as it is unless all its values can be converted.
restore_type <- function(column, type) {
  if (inherits(type, "POSIXt") && inherits(column, c("Date", "POSIXct"))) {
    clock <- as.POSIXlt(column, tz = "UTC")
    zone <- c(attr(type, "tzone"), "")[1]
    return(ISOdatetime(clock$year + 1900, clock$mon + 1, clock$mday, clock$hour, clock$min, clock$sec, zone))
  }
  if (is.object(column)) return(column)
  labels <- replace(column, column %in% "", NA)
  converted <- if (is.factor(type)) {
    like_factor(labels, type)
  } else if (inherits(type, "Date") && is.character(labels)) {
    as.Date(replace(labels, !grepl("^\\d{4}-\\d\\d-\\d\\d$", labels), NA), "%Y-%m-%d")
  } else if (is.logical(type)) {
    as.logical(labels)
  } else if (is.character(type)) {
    if (is.numeric(labels)) format(labels, scientific = FALSE, trim = TRUE, drop0trailing = TRUE) else column
  } else if (!is.object(type)) {
    suppressWarnings(as.vector(labels, typeof(type)))
  }
  if (is.null(converted) || any(is.na(converted) != is.na(labels))) column else converted
}

like_factor <- function(labels, type) {
  known <- if (is.numeric(labels)) suppressWarnings(as.numeric(levels(type))) else trimws(as_utf8(levels(type)))
  if (is.character(labels)) labels <- as_utf8(labels)
  factor(levels(type)[match(labels, known, incomparables = NA)], levels(type), ordered = is.ordered(type))
}
