# Starting Python, at the first call that needs it.

session <- new.env()
session$draws <- 0

# What `predint install-r` recorded. A package installed in another way has no record.
recorded <- function() {
  path <- system.file("engine.txt", package = "predintpy")
  if (nzchar(path)) as.list(stats::setNames(readLines(path, 3, encoding = "UTF-8"), c("python", "home", "version")))
}

bridge <- function() {
  if (is.null(session$bridge)) {
    # Some packages draw while they load, and the script's stream is not theirs.
    random_seed <- globalenv()$.Random.seed
    if (!is.null(random_seed)) on.exit(set_random_seed(random_seed))
    session$bridge <- start_python(recorded())
    session$cache <- system.file("compiled", package = "predintpy")
  }
  session$bridge
}

start_python <- function(record) {
  if (!requireNamespace("reticulate", quietly = TRUE)) {
    unavailable("The R package reticulate is missing. Run install.packages(\"reticulate\").")
  }
  # One R session has one Python, and a choice that the user has made comes first.
  chosen <- chosen_python()
  theirs <- reticulate::py_available() || length(chosen) > 0
  python <- if (theirs) c(chosen, "Python")[1] else if (is.null(record)) Sys.which("python3") else record$python
  if (!theirs && !file.exists(python)) {
    unavailable(
      if (is.null(record)) "Python was not found. " else paste0("The Python that predintpy uses is gone: ", python, ". "),
      "Install Python 3.11 or later and the package predint-py in it, then run in a shell: predint install-r"
    )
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
      "(on Debian or Ubuntu: apt install libpython3-dev; with pyenv: --enable-shared)."
    )
  })
  if (!theirs) reticulate::import("gc")$set_threshold(200000L)  # looking for cycles takes a sixth of the imports' time
  import_bridge(record, python, own = !is.null(record) && (!theirs || same_place(python, record$python)))
}

# What the user has asked of reticulate. It has no public way to tell what `use_python` and its relatives require.
chosen_python <- function() {
  required <- get0(".globals", asNamespace("reticulate"))$required_python_version
  unname(Filter(nzchar, c(Sys.getenv(c("RETICULATE_PYTHON", "RETICULATE_PYTHON_ENV")), required)))
}

import_bridge <- function(record, python, own) {
  remedy <- if (own || is.null(record)) {
    "Install the package predint-py in that Python, then run in a shell: predint install-r"
  } else {
    paste0(
      "This session chose that Python itself. Install the package predint-py in it, or restart R without ",
      "use_python() and RETICULATE_PYTHON, to use ", record$python
    )
  }
  modules <- tryCatch(
    list(
      package = if (own) reticulate::import_from_path("predint_py", record$home) else reticulate::import("predint_py"),
      bridge = reticulate::import("predint_py.r_package.bridge")
    ),
    error = function(error) unavailable(python, " cannot load predint_py: ", first_line(error), "\n", remedy)
  )
  version <- modules$package$`__version__`
  if (!is.null(record) && version != record$version) {
    unavailable(
      "predintpy was installed for predint-py ", record$version, ", but ", python, " has ", version,
      ". Run in a shell, then restart R: predint install-r"
    )
  }
  modules$bridge$call
}

# By folder, as the programs of different virtual environments link to one file.
same_place <- function(one, other) {
  identical(normalizePath(dirname(one), mustWork = FALSE), normalizePath(dirname(other), mustWork = FALSE))
}

first_line <- function(error) sub("\n.*", "", trimws(conditionMessage(error)))

unavailable <- function(...) {
  stop(new_condition(paste0(...), c("predintpy_setup_error", "predintpy_error"), "error", call = NULL))
}
