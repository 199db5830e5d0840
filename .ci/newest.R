# Runs the tests and examples of the installed predintpy. A warning fails them, unless it is our own or a test expects it.
# Every warning counts, since lme4 announces a deprecation by a plain one. ggplot2 does so through lifecycle.

options(lifecycle_verbosity = "error")
grDevices::pdf(NULL)
suppressMessages(library(predintpy))
project <- commandArgs(TRUE)

tests <- file.path(project, "predint_py", "r_package", "predintpy", "tests", "testthat")
file.copy(tests, tempdir(), recursive = TRUE)
testthat::test_dir(
  file.path(tempdir(), "testthat"),
  package = "predintpy", load_package = "installed", reporter = "check", stop_on_warning = TRUE
)

fail_unless_ours <- function(warning) {
  if (!inherits(warning, "predintpy_warning")) stop(conditionMessage(warning), call. = FALSE)
  invokeRestart("muffleWarning")
}

setwd(tempdir())
pages <- tools::Rd_db("predintpy")
for (page in names(pages)) {
  examples <- tempfile(fileext = ".R")
  tools::Rd2ex(pages[[page]], examples)
  if (!file.exists(examples)) next
  cat("The examples of", page, "\n")
  utils::capture.output(
    withCallingHandlers(source(examples, local = new.env(), print.eval = TRUE), warning = fail_unless_ours)
  )
}
