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
