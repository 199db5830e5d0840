# Runs the examples and tests of the installed predintpy. A warning fails them, unless it is our own or a test expects it.
# Every warning counts, since lme4 announces a deprecation by a plain one. ggplot2 does so through lifecycle.

options(lifecycle_verbosity = "error")
grDevices::pdf(NULL)
suppressMessages(library(predintpy))
tests <- normalizePath("predint_py/r_package/predintpy/tests/testthat", mustWork = TRUE)
setwd(tempdir())

fail_unless_ours <- function(warning) {
  if (!inherits(warning, "predintpy_warning")) stop(conditionMessage(warning), call. = FALSE)
  invokeRestart("muffleWarning")
}

pages <- tools::Rd_db("predintpy")
for (page in names(pages)) {
  examples <- tempfile(fileext = ".R")
  tools::Rd2ex(pages[[page]], examples, commentDontrun = TRUE)
  if (!file.exists(examples)) next
  cat("The examples of", page, "\n")
  utils::capture.output(
    withCallingHandlers(source(examples, local = new.env(), print.eval = TRUE), warning = fail_unless_ours)
  )
}

# The tests come last, since they attach testthat, whose `compare` masks ours.
stopifnot(file.copy(tests, ".", recursive = TRUE))
testthat::test_dir(
  "testthat",
  package = "predintpy", load_package = "installed", reporter = "summary", stop_on_warning = TRUE
)
