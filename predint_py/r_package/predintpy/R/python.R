# Starting Python, at the first call that needs it.

session <- new.env()
session$draws <- 0

bridge <- function() {
  if (is.null(session$bridge)) {
    # Some packages draw while they load, and the script's stream is not theirs.
    random_seed <- globalenv()$.Random.seed
    if (!is.null(random_seed)) on.exit(set_random_seed(random_seed))
    record <- recorded()
    use_engine(if (is.null(record)) engine_on_path() else record)
  }
  session$bridge
}

# `record` is an engine as engine_records.R describes it, or NULL.
use_engine <- function(record) {
  session$bridge <- start_python(record)
  session$cache <- c(record$cache, "")[1]
}

start_python <- function(record) {
  if (!requireNamespace("reticulate", quietly = TRUE)) {
    unavailable("The R package reticulate is missing. Run install.packages(\"reticulate\").")
  }
  # One R session has one Python, and a choice that the user has made comes first.
  chosen <- chosen_python()
  theirs <- reticulate::py_available() || length(chosen) > 0
  # Without an engine no other Python is started, so that `install_engine` can still serve this session.
  if (!theirs && is.null(record)) refuse_without_engine()
  python <- if (theirs) c(chosen, "Python")[1] else record$python
  if (!theirs && !file.exists(python)) {
    unavailable("The Python that predintpy uses is gone: ", python, ". ", how_to_repair(record), ".")
  }
  if (!theirs && !nzchar(Sys.getenv("OPENBLAS_THREAD_TIMEOUT"))) {
    # As NumPy loads, its idle threads would keep every other core busy for a tenth of a second.
    Sys.setenv(OPENBLAS_THREAD_TIMEOUT = 18)
    on.exit(Sys.unsetenv("OPENBLAS_THREAD_TIMEOUT"), add = TRUE)
  }
  tryCatch({
    if (!theirs) {
      Sys.setenv(RETICULATE_PYTHON = python)
      on.exit(Sys.unsetenv("RETICULATE_PYTHON"), add = TRUE)
    }
    python <- reticulate::py_config()$python
  }, error = function(error) {
    unavailable(
      "reticulate could not start ", python, ": ", first_line(error), "\nIt needs a Python with a shared library ",
      "(on Debian or Ubuntu: apt install libpython3-dev; with pyenv: --enable-shared; with conda: libpython)."
    )
  })
  if (!theirs) reticulate::import("gc")$set_threshold(200000L)  # looking for cycles takes a sixth of the imports' time
  import_bridge(record, python, is_recorded = !is.null(record) && (!theirs || same_place(python, record$python)))
}

running_python <- function() {
  if (isNamespaceLoaded("reticulate") && reticulate::py_available()) reticulate::py_config()$python
}

# What the user has asked of reticulate. It has no public way to tell what `use_python` and its relatives require.
chosen_python <- function() {
  required <- get0(".globals", asNamespace("reticulate"))$required_python_version
  unname(Filter(nzchar, c(Sys.getenv(c("RETICULATE_PYTHON", "RETICULATE_PYTHON_ENV")), required)))
}

import_bridge <- function(record, python, is_recorded) {
  if (is_recorded) {
    remedy <- paste0(how_to_repair(record), ". Then restart R.")
  } else {
    remedy <- "This session chose that Python itself. Restart R without use_python() and RETICULATE_PYTHON"
    if (is.null(record)) remedy <- paste0(remedy, ", and run ", install_call())
    if (!is.null(record)) remedy <- paste0(remedy, ", to use ", record$python)
    remedy <- paste0(remedy, ". Or install predint-py into it, from the sources that predintpy came from.")
    if (is_stale_python(python)) unavailable(python, " is the engine of another build of predintpy. ", remedy)
  }
  modules <- tryCatch(
    list(
      package = if (is_recorded) reticulate::import_from_path("predint_py", record$home) else reticulate::import("predint_py"),
      bridge = reticulate::import("predint_py.r_package.bridge")
    ),
    error = function(error) unavailable(python, " cannot load predint_py: ", first_line(error), "\n", remedy)
  )
  version <- modules$package$`__version__`
  needed <- c(record$version, getNamespaceVersion("predintpy"))[[1]]
  # R allows only numbers in a version, so its 1.2.0 stands for Python's 1.2.0.dev3 too.
  if (!needed %in% c(version, sub("\\.?[^0-9.].*", "", version))) {
    unavailable("predintpy needs predint-py ", needed, ", but ", python, " has ", version, ". ", remedy)
  }
  modules$bridge$call
}

how_to_repair <- function(record) {
  advice <- paste("Run", install_call())
  if (is.null(record$folder)) advice <- paste0(advice, ", or in a shell: predint install-r")
  advice
}

# By folder, as the programs of different virtual environments link to one file.
same_place <- function(one, other) {
  identical(normalizePath(dirname(one), mustWork = FALSE), normalizePath(dirname(other), mustWork = FALSE))
}

first_line <- function(error) sub("\n.*", "", trimws(conditionMessage(error)))

unavailable <- function(...) {
  stop(new_condition(paste0(...), c("predintpy_setup_error", "predintpy_error"), "error", call = NULL))
}
