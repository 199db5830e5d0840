# Runs the examples and tests of the installed predintpy, and fails on any deprecation, as of lme4 or ggplot2.
# In an example, any warning but our own counts as one.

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
results <- testthat::test_dir("testthat", package = "predintpy", load_package = "installed", reporter = "summary")

# testthat keeps only the words of a warning. "Has moved" is how lme4 announces a deprecation.
for (test in results) {
  for (result in Filter(function(result) inherits(result, "expectation_warning"), test$results)) {
    if (grepl("deprecat|supersed|defunct|has moved|future (version|release)", conditionMessage(result), ignore.case = TRUE)) {
      stop("The test '", test$test, "' met a deprecation: ", conditionMessage(result), call. = FALSE)
    }
  }
}
