# Runs the tests in predint's source folder, which is the argument, under predintpy.
# It prints a line for each expectation: its file, its test, and "met", "wording" or what went wrong.

suppressMessages(library(predintpy))
grDevices::pdf(NULL)
set.seed(1)

outcome_of <- function(expectation) {
  if (inherits(expectation, "expectation_success")) return("met")
  first_line <- utils::head(as.character(expectation$srcref), 1)
  is_of_printed_summary <- isTRUE(startsWith(first_line, "expect_output(summary("))
  if (is_of_printed_summary && inherits(expectation, "expectation_failure")) return("wording")
  gsub("\\s+", " ", conditionMessage(expectation))
}

# testthat writes into the folder that it runs, so it gets a temporary one.
folder <- tempfile()
dir.create(folder)
files <- list.files(file.path(commandArgs(TRUE), "tests", "testthat"), "^test-.*[.]R$", full.names = TRUE)
stopifnot(file.copy(files, folder))
printed <- utils::capture.output(tests <- testthat::test_dir(folder, reporter = "silent", stop_on_failure = FALSE))
stopifnot(!isNamespaceLoaded("predint"))
for (number in seq_along(tests)) {
  test <- tests[[number]]
  expectations <- Filter(function(result) !inherits(result, "expectation_warning"), test$results)
  writeLines(paste(test$file, number, vapply(expectations, outcome_of, ""), sep = "\t"))
}
