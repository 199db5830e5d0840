# All methods and models side by side on one history.

compare <- function(data, count = NULL, offset = NULL, ...) {
  # testthat and waldo compare two objects, where we take a table and the name of its column.
  has_two_objects <- missing(data) || (!is.null(count) && !(is_table_or_path(data) && is.character(count)))
  if (has_two_objects && !is.null(masked_by_us("compare"))) return(call_masked("compare", environment()))
  data <- as_data(data, "data")
  options <- with_seed(as_options(list(count = count, offset = offset, ...)))
  new_result("predintpy_comparison", "compare", list(data = data, options = options), data)
}

print.predintpy_comparison <- function(x, ..., details = FALSE) {
  print_text(x, attr(x, "engine")[[if (as_flag(details, "details")) "details" else "text"]], ...)
}
