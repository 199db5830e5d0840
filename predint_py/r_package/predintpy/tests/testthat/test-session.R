# What a script meets in a new session. A made-up package named predint stands in for the real one.

imitation <- local({
  source <- file.path(tempfile(), "predint")
  library <- tempfile()
  for (folder in c(file.path(source, c("R", "data")), library)) dir.create(folder, recursive = TRUE)
  writeLines(c("Package: predint", "Version: 0.0.1", "LazyData: true"), file.path(source, "DESCRIPTION"))
  writeLines(c("export(old)", "S3method(print, predint)"), file.path(source, "NAMESPACE"))
  writeLines(c("old <- function() NULL", "print.predint <- function(x, ...) cat('imitation')"), file.path(source, "R", "a.R"))
  writeLines("ames_HCD <- data.frame(y = c(17, 29), plates = 3)", file.path(source, "data", "ames_HCD.R"))
  system2(file.path(R.home("bin"), "R"), c("CMD", "INSTALL", "-l", shQuote(c(library, source))), stdout = FALSE, stderr = FALSE)
  library
})

test_that("beside predint, its data are read without its code, and our methods stay", {
  said <- in_new_session(
    libraries = c(imitation, .libPaths()),
    "rqpois(1, 5, 2) -> drawn",
    "cat('data', ames_HCD$y, predintpy::ames_HCD$y, 'loaded', isNamespaceLoaded('predint'), '\\n')",
    "data(ames_HCD); cat('by data', globalenv()$ames_HCD$y, '\\n')",
    "cat('python', isNamespaceLoaded('reticulate'), '\\n')",
    "predint::old()",
    "interval <- quasi_pois_pi(tarone, newoffset = 3, traceplot = FALSE)",
    "interval",
    "cat('slow imports', c('numba', 'pandas') %in% reticulate::py_eval('list(__import__(\"sys\").modules)'), '\\n')"
  )
  expect_match(said, "data 17 29 17 29 loaded FALSE")
  expect_match(said, "by data 17 29")
  expect_match(said, "python FALSE")
  expect_match(said, "remove the prefix.*Pointwise 95 % prediction interval")
  expect_match(said, "slow imports FALSE FALSE")
})

test_that("without predint, its own examples say what to do", {
  skip_if(has_predint())
  expect_error(c2_dat1, 'install.packages("predint")', fixed = TRUE, class = "predintpy_setup_error")
})

test_that("the examples that follow from a seed are the samplers' draws", {
  expect_identical(bb_dat1, from_seed(234, rbbinom(10, 50, 0.1, 0.06))$value)
  expect_identical(bb_dat2, from_seed(234, rbbinom(3, c(40, 50, 60), 0.1, 0.06))$value)
  expect_identical(qb_dat1, from_seed(456, rqbinom(10, 50, 0.1, 3))$value)
  expect_identical(qb_dat2, from_seed(456, rqbinom(3, c(40, 50, 60), 0.1, 3))$value)
})

test_that("a Python that the script requires is the one that is tried", {
  skip_on_os("windows")
  other <- tempfile()  # A virtual environment without our package.
  skip_if(system2(recorded()$python, c("-m", "venv", "--without-pip", shQuote(other))) != 0)
  other <- file.path(other, "bin", "python")
  said <- in_new_session(
    "Sys.unsetenv(c('RETICULATE_PYTHON', 'PYTHONPATH'))", sprintf("reticulate::use_python(%s, required = TRUE)", deparse(other)),
    "qp_pi(1, 1:3, 5, 2)"
  )
  expect_match(said, paste(other, "cannot load predint_py"), fixed = TRUE)
})

test_that("the citation has an author and a year", {
  expect_match(format(citation("predintpy"), "text")[1], "^The predint_py project \\(\\d{4}\\)")
})
