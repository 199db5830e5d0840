# The engines that are installed, and which of them belongs to this package.
#
# An engine is a list of its `python`, the `home` from which that imports predint_py, its `version`, and the `cache` of
# its compiled samplers. One from `install_engine` also has its `folder`, the `code` and the place of the `package` that
# it was installed for, and its further `packages`. Its record is written last, so a folder without one is never used.

engines_folder <- function() {
  normalizePath(file.path(tools::R_user_dir("predintpy"), "engines"), "/", mustWork = FALSE)
}

package_folder <- function() normalizePath(system.file(package = "predintpy"), "/")

record_in <- function(folder) file.path(folder, "engine.rds")

write_record <- function(engine) {
  draft <- file.path(engine$folder, "draft.rds")
  saveRDS(engine, draft)
  if (!file.rename(draft, record_in(engine$folder))) unavailable("Cannot write ", record_in(engine$folder), ".")
}

# Those of `install_engine`, the newest first.
installed_engines <- function() {
  records <- record_in(list.files(engines_folder(), full.names = TRUE))
  records <- records[file.exists(records)]
  engines <- lapply(records[order(file.mtime(records), decreasing = TRUE)], function(record) {
    engine <- tryCatch(readRDS(record), error = function(error) NULL)
    # A virtual environment does not survive a move, and a copy's record names the original.
    if (identical(engine$folder, dirname(record))) engine
  })
  Filter(Negate(is.null), engines)
}

fits_this_package <- function(engine) identical(engine$code, origin$code)

# Engines that were installed for the package in this library, whatever its code was then.
engines_of_this_library <- function() Filter(function(engine) engine$package == package_folder(), installed_engines())

# This package's engine: that of `install_engine`, or else the Python of `predint install-r`. NULL if it has none.
recorded <- function() {
  fitting <- Filter(fits_this_package, installed_engines())
  for (engine in fitting) if (engine$package == package_folder()) return(engine)
  if (length(fitting)) return(fitting[[1]])
  path <- system.file("engine.txt", package = "predintpy")
  if (!nzchar(path)) return(NULL)
  engine <- as.list(stats::setNames(readLines(path, 3, encoding = "UTF-8"), c("python", "home", "version")))
  c(engine, cache = system.file("compiled", package = "predintpy"))
}

# The Python on the PATH as an engine, if it has predint-py and no engine was ever installed here. Otherwise NULL.
engine_on_path <- function(python = on_path("python3")) {
  if (!length(python) || length(engines_of_this_library())) return(NULL)
  code <- "import pathlib, predint_py; print('home', pathlib.Path(predint_py.__file__).parents[1])"
  printed <- tryCatch(run_python(python, code, failure = "", flags = NULL), predintpy_setup_error = function(error) "")
  home <- sub("^home ", "", grep("^home ", printed, value = TRUE))
  if (length(home)) list(python = python, home = home)
}

# The error for a package without an engine. It names one that an upgrade has left behind.
refuse_without_engine <- function() {
  stale <- engines_of_this_library()
  if (!length(stale)) unavailable("predintpy needs its Python engine. Run ", install_call(), " once to set it up.")
  built_for <- paste("predintpy", stale[[1]]$version)
  if (stale[[1]]$version == origin$version) built_for <- paste("another build of", built_for)
  unavailable(
    "The engine in ", stale[[1]]$folder, " was installed for ", built_for, ", and is out of date. Run ", install_call(),
    " to replace it."
  )
}

# Whether a Python is that of an engine from `install_engine` which does not belong to this package.
is_stale_python <- function(python) {
  folder <- normalizePath(dirname(python), "/", mustWork = FALSE)
  if (!startsWith(folder, paste0(engines_folder(), "/"))) return(FALSE)
  !any(vapply(Filter(fits_this_package, installed_engines()), function(engine) same_place(python, engine$python), NA))
}

# Removes the engines that `current` replaces, those whose package is gone, and what an installation that was killed
# left over a day ago. The engines of other libraries stay, and so does one that this session is running.
remove_old_engines <- function(current, running = running_python()) {
  engines <- installed_engines()
  for (engine in engines) {
    replaced <- engine$package == current$package || !dir.exists(engine$package)
    in_use <- engine$folder == current$folder || (length(running) && same_place(running, engine$python))
    if (replaced && !in_use) remove_engine(engine$folder)
  }
  folders <- list.files(engines_folder(), "^engine-", full.names = TRUE)
  unfinished <- !file.exists(record_in(folders)) & difftime(Sys.time(), file.mtime(folders), units = "days") > 1
  for (folder in folders[unfinished]) remove_engine(folder)
}

# The record goes first, as Windows keeps the files that another session has open.
remove_engine <- function(folder) {
  unlink(record_in(folder), expand = FALSE)
  unlink(folder, recursive = TRUE, force = TRUE, expand = FALSE)
}
