# Prints a line for each way in which two saved R objects differ: its path, a tab, and the relative gap.
# Classes, names, order, types and row names must be identical. A difference in those has an infinite gap.
# The arguments are the two files, predint's first. Top-level entries that predint's lacks are left out.

gaps <- function(theirs, ours, path) {
  if (inherits(theirs, "formula")) return(gaps(deparse(theirs), deparse(ours), path))
  if (!identical(typeof(theirs), typeof(ours)) || length(theirs) != length(ours)) return(setNames(Inf, path))
  described <- function(x) attributes(x)[sort(names(attributes(x)))]
  if (!isTRUE(all.equal(described(theirs), described(ours), tolerance = 0))) return(setNames(Inf, path))
  if (typeof(theirs) == "list") {
    labels <- if (is.null(names(theirs))) seq_along(theirs) else names(theirs)
    return(unlist(unname(Map(gaps, unclass(theirs), unclass(ours), sprintf("%s$%s", path, labels)))))
  }
  if (identical(as.vector(theirs), as.vector(ours))) return(NULL)
  gap <- if (is.double(theirs)) max(ifelse(theirs == ours, 0, abs(theirs - ours) / pmax(abs(theirs), 1))) else Inf
  setNames(if (is.na(gap)) Inf else gap, path)
}

runs <- lapply(commandArgs(TRUE), readRDS)
found <- gaps(runs[[1]], runs[[2]][names(runs[[1]])], "")
writeLines(sprintf("%s\t%.3g", names(found), found))
