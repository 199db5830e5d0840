# Setting up the Python engine from R.

install_engine <- function(packages = NULL, python = NULL, source = NULL, force = FALSE) {
  if (!is.null(packages) && !is_text(packages)) refuse("packages must be names or paths of Python packages.")
  if (!is.null(python) && !(is_text(python) && length(python) == 1)) refuse("python must be the path of one Python.")
  if (!is.null(source) && !(is_text(source) && length(source) == 1)) refuse("source must be one folder or git URL.")
  as_before <- !as_flag(force, "force") && is.null(packages) && is.null(python) && is.null(source)
  old <- options(warning.length = 8170)  # R would cut off what pip has to say.
  on.exit(options(old))
  check_not_reinstalled()

  engine <- recorded()
  if (as_before && !is.null(engine$folder) && still_works(engine)) {
    message("The engine is up to date, in ", engine$folder)
  } else {
    engine <- build_engine(further_packages(packages), python, source)
    remove_old_engines(engine)
    message("The engine of predintpy ", engine$version, " is ready, in ", engine$folder)
  }
  tell_what_comes_first(engine)
  invisible(engine$python)
}

is_text <- function(value) is.character(value) && !anyNA(value) && all(nzchar(value))

# After an upgrade, a session still runs the package that it had loaded, but would find the sources of the new one.
check_not_reinstalled <- function() {
  if (!identical(session$loaded, file.mtime(system.file("DESCRIPTION", package = "predintpy")))) {
    unavailable("predintpy was installed again after this session had loaded it. Restart R, then run install_engine().")
  }
}

# What pip installs beside the engine: the packages that are given, or else those of the engine that is replaced.
further_packages <- function(packages) {
  earlier <- c(engines_of_this_library(), list(recorded()))[[1]]$packages
  if (is.null(packages)) return(as.character(earlier))
  is_local <- file.exists(packages)
  packages[is_local] <- normalizePath(packages[is_local], "/")
  dropped <- setdiff(earlier, packages)
  if (length(dropped)) message("Leaving out ", toString(without_passwords(dropped)), ", which the last engine had")
  packages
}

# Builds an engine in a new folder, which is removed unless every step succeeds. An older engine is not touched.
build_engine <- function(packages, python, source) {
  if (!is.null(python)) python <- named_python(python)
  sources <- tempfile("predint-py")
  on.exit(unlink(sources, recursive = TRUE))
  gather_source(source, sources, origin)

  folder <- new_engine_folder()
  on.exit(if (!file.exists(record_in(folder))) remove_engine(folder), add = TRUE)
  if (is.null(python)) python <- find_python(folder)
  message("Making a virtual environment with ", python)
  environment <- file.path(folder, "venv")
  run_program(python, c(isolated, "-m", "venv", environment), paste(python, "could not make a virtual environment."))
  engine <- list(
    python = python_in(environment), version = origin$version, cache = file.path(folder, "compiled"), folder = folder,
    code = origin$code, package = package_folder(), packages = packages
  )

  message("Installing ", toString(c("the engine", without_passwords(packages))), " with pip, which takes a minute or two")
  pip_install(engine$python, sources, packages)
  message("Compiling R's random stream")
  engine$home <- compile_stream(engine)
  message("Trying it")
  try_engine(engine)
  write_record(engine)
  engine
}

new_engine_folder <- function() {
  dir.create(engines_folder(), showWarnings = FALSE, recursive = TRUE)
  folder <- file.path(engines_folder(), basename(tempfile("engine-")))
  if (!dir.create(folder, showWarnings = FALSE)) {
    unavailable("Cannot write to ", engines_folder(), ". Set R_USER_DATA_DIR in your .Renviron to a folder of your own.")
  }
  folder
}

# All go into one command. A plugin's need for predint-py is then met by these sources, and never from a registry.
pip_install <- function(python, sources, packages) {
  failure <- "pip could not install the engine"
  if (length(packages)) failure <- paste(failure, "with", toString(without_passwords(packages)))
  failure <- paste0(failure, ". It downloads from PyPI, or from the index that your pip settings name. It said:")
  flags <- c("--quiet", "--no-input", "--no-user", "--disable-pip-version-check")
  run_program(python, c(isolated, "-m", "pip", "install", flags, sources, packages), failure)
}

# Compiles R's stream into the engine's cache, and returns the folder from which its Python imports predint_py.
compile_stream <- function(engine) {
  code <- c(
    "import pathlib, sys",
    "from predint_py.r_package import compiled",
    "compiled.compile_stream(sys.argv[1])",
    "print('home', pathlib.Path(compiled.__file__).parents[2])"
  )
  printed <- run_python(engine$python, code, engine$cache, "R's random stream did not compile.")
  sub("^home ", "", grep("^home ", printed, value = TRUE))
}

# Runs `trial` in another R, since a session can never leave a Python that it has started.
try_engine <- function(engine) {
  files <- tempfile(fileext = c(".R", ".rds"))
  on.exit(unlink(files))
  saveRDS(list(engine = engine, libraries = .libPaths(), library = dirname(package_folder())), files[2])
  writeLines(c(
    "given <- readRDS(commandArgs(TRUE))",
    ".libPaths(given$libraries)",
    "loadNamespace('predintpy', c(given$library, given$libraries))$trial(given$engine)"
  ), files[1])
  failure <- paste0(
    "The engine does not run in R, with reticulate ", utils::packageVersion("reticulate"), ". Update reticulate, or ",
    "name another Python in install_engine(python = )."
  )
  unset <- c(RETICULATE_PYTHON = "", RETICULATE_PYTHON_ENV = "", R_TESTS = "")
  run_program(file.path(R.home("bin"), "Rscript"), c("--vanilla", files), failure, unset)
}

# An engine works if it reads a table, loads its plugins, and its compiled samplers draw the numbers that R draws.
trial <- function(engine) {
  use_engine(engine)
  resamples <- function(draws_so_far) {
    session$draws <- draws_so_far
    set.seed(1)
    boot_predint(qp_pi(1, 1:3, lambda = 5, phi = 2), nboot = 20)
  }
  if (!identical(resamples(-Inf), resamples(Inf))) stop("The compiled samplers do not draw R's numbers.")
  list_models()
  invisible(control_limits(predintpy::tarone, count = "revertants", offset = "plates"))
}

still_works <- function(engine) {
  problem <- tryCatch(try_engine(engine), predintpy_setup_error = identity)
  if (!inherits(problem, "error")) return(TRUE)
  message("The engine in ", engine$folder, " no longer works, and is installed again")
  FALSE
}

tell_what_comes_first <- function(engine) {
  running <- running_python()
  chosen <- setdiff(chosen_python(), engine$python)
  if (length(chosen)) {
    message(
      "This session has chosen ", chosen[1], ", which comes first. To use the engine, restart R without use_python() ",
      "and RETICULATE_PYTHON."
    )
  } else if (length(running) && !same_place(running, engine$python)) {
    message("This session is already running another Python. Restart R to use this engine.")
  }
}
