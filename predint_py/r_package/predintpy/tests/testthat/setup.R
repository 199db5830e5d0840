grDevices::pdf(NULL)

# A short calibration that meets its tolerance.
briefly <- function(interval, ...) interval(..., nboot = 400, tolerance = 0.005, traceplot = FALSE)

# The value of `code` from a seed, and the stream after it.
from_seed <- function(seed, code) {
  set.seed(seed)
  list(value = code, stream = .Random.seed)
}

with_option <- function(values, code) {
  old <- options(values)
  on.exit(options(old))
  code
}

# The value of `code` where R makes the engine's draws, as early in a session, or where the compiled samplers do.
drawn_by <- function(who, code) {
  session$draws <- if (who == "R") -Inf else Inf
  on.exit(session$draws <- 0)
  code
}

# What a new R session prints for these lines, with this package attached.
in_new_session <- function(..., libraries = .libPaths()) {
  script <- tempfile(fileext = ".R")
  writeLines(c(sprintf(".libPaths(%s)", deparse1(libraries)), "suppressMessages(library(predintpy))", ...), script)
  paste(suppressWarnings(system2(file.path(R.home("bin"), "Rscript"), script, stdout = TRUE, stderr = TRUE)), collapse = "\n")
}
