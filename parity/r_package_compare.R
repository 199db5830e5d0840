# Compares two runs of r_package_script.R, predint's first. Prints a line for each difference, and then the counts.
runs <- lapply(commandArgs(TRUE), readRDS)
theirs <- runs[[1]]
ours <- runs[[2]]

# Classes, names, order, types and row names must be identical; only doubles have a tolerance.
differences <- function(a, b, path, tolerance) {
  plain <- function(x) attributes(x)[sort(names(attributes(x)))]
  if (!identical(typeof(a), typeof(b)) || length(a) != length(b) || !identical(plain(a), plain(b))) {
    return(paste(path, "differs in type, length or attributes"))
  }
  if (is.list(a)) {
    labels <- if (is.null(names(a))) seq_along(a) else names(a)
    return(unlist(Map(differences, unclass(a), unclass(b), paste0(path, "$", labels), tolerance)))
  }
  close <- if (is.double(a)) all(abs(a - b) <= tolerance * pmax(abs(a), 1)) else identical(a, b)
  if (!close) paste(path, "differs in value", if (is.double(a)) signif(max(abs(a - b) / pmax(abs(a), 1)), 2))
}

# Those of docs/validation.md: fits that are found by iteration have wider ones.
tolerance_for <- function(call) if (grepl("lmer_", call)) 1e-4 else if (grepl("neg_bin_pi", call)) 1e-5 else 1e-9

found <- unlist(Map(function(call) {
  differences(theirs$results[[call]], ours$results[[call]], call, tolerance_for(call))
}, names(theirs$results)))
for (name in names(theirs$signatures)) {
  if (!identical(theirs$signatures[[name]], ours$signatures[[name]])) found <- c(found, paste(name, "has other arguments"))
  if (!any(grepl(paste0(": ", name, "("), names(theirs$results), fixed = TRUE))) found <- c(found, paste(name, "is not called"))
}
if (!identical(theirs$stream, ours$stream)) found <- c(found, "The stream ends differently")
errors <- sum(vapply(theirs$results, function(entry) identical(entry$value, "error"), NA))
writeLines(c(found, sprintf("%d exports, %d steps, %d of them errors", length(theirs$signatures), length(theirs$results), errors)))
