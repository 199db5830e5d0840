# Setting up the engine, with made-up Pythons and repositories. .ci/r-install does it with real ones.

new_folder <- function() {
  folder <- tempfile("with space ")
  dir.create(folder)
  normalizePath(folder, "/")
}

write_file <- function(path, ...) {
  dir.create(dirname(path), FALSE, recursive = TRUE)
  writeLines(as.character(c(...)), path)
  path
}

# A program that runs these lines of shell code.
program <- function(..., path = file.path(new_folder(), "python3")) {
  skip_on_os("windows")
  Sys.chmod(write_file(path, "#!/bin/sh", ...), "755")
  path
}

repository <- function(version = "1.0.0") {
  root <- new_folder()
  files <- c("pyproject.toml", "README.md", "LICENSE", "predint_py/a.py", "predint_py/__pycache__/a.pyc")
  for (name in files) write_file(file.path(root, name), "first")
  write_file(file.path(root, package_subdir, "DESCRIPTION"), "Package: predintpy", paste("Version:", version))
  write_file(file.path(root, package_subdir, "R", "a.R"), "first")
  root
}

# What the package knows when a copy of its folder is installed, with these further lines in DESCRIPTION.
origin_of_copy <- function(root, ...) {
  copy <- new_folder()
  file.copy(file.path(root, package_subdir), copy, recursive = TRUE)
  cat(sprintf("%s\n", c(...)), sep = "", file = file.path(copy, "predintpy", "DESCRIPTION"), append = TRUE)
  take_source_along(file.path(copy, "predintpy"), new_folder())
}

with_no_engines <- function(code) with_variables(c(R_USER_DATA_DIR = new_folder()), code)

made_up_engine <- function(code = origin$code, package = package_folder(), version = origin$version, packages = NULL) {
  folder <- new_engine_folder()
  python <- write_file(python_in(file.path(folder, "venv")))
  engine <- list(python = python, folder = folder, code = code, package = package, version = version, packages = packages)
  write_record(engine)
  engine
}

expect_setup_error <- function(code, text) expect_error(suppressMessages(code), text, class = "predintpy_setup_error")

test_that("a package in a clone takes the sources along, and knows when they differ", {
  root <- repository()
  target <- new_folder()
  code <- function() take_source_along(file.path(root, package_subdir), new_folder())$code
  first <- take_source_along(file.path(root, package_subdir), target)$code
  expect_identical(list.files(file.path(target, "source", "predint_py")), c("a.py", "r_package"))
  expect_identical(origin_of_copy(root, "RemoteType: local", paste("RemoteUrl:", file.path(root, package_subdir)))$code, first)
  expect_identical(origin_of_copy(root, "RemoteType: local", paste("RemoteUrl:", root), paste("RemoteSubdir:", package_subdir))$code, first)
  writeBin(charToRaw("first\r\n"), file.path(root, "predint_py", "a.py"))
  expect_identical(code(), first)
  write_file(file.path(root, "predint_py", "a.py"), "second")
  expect_false(code() == first)
})

test_that("a package of unknown origin asks for its source, and takes only its own", {
  root <- repository()
  unknown <- origin_of_copy(root)
  gather <- function(source) gather_source(source, new_folder(), unknown, carried = "")
  expect_false(unknown$code == origin_of_copy(root)$code)
  expect_setup_error(gather(NULL), "does not know where they are")
  expect_setup_error(gather("predint-py"), "neither a folder nor a git URL")
  expect_setup_error(gather(file.path(root, "predint_py")), "not the top folder")
  expect_setup_error(gather(repository("2.0.0")), "has predint-py 2.0.0")
  expect_no_error(gather(root))
  write_file(file.path(root, package_subdir, "R", "a.R"), "second")
  expect_setup_error(gather(root), "with other code than the installed")
})

test_that("the sources of a package from git are those of its commit, not the newest", {
  skip_if(!length(on_path("git")))
  root <- repository()
  git <- function(...) run_program("git", c("-C", root, "-c", "user.name=a", "-c", "user.email=a@a.invalid", ...), "")
  git("init")
  git("add", ".")
  git("commit", "-m", "first")
  url <- paste0("file://", root)
  from_git <- origin_of_copy(root, "RemoteType: xgit", paste("RemoteUrl:", url), paste("RemoteSha:", git("rev-parse", "HEAD")))
  write_file(file.path(root, "predint_py", "a.py"), "second")
  git("commit", "-am", "second")
  target <- new_folder()
  expect_message(gather_source(NULL, target, from_git, carried = ""), "Fetching")
  expect_identical(readLines(file.path(target, "predint_py", "a.py")), "first")
  unlink(root, recursive = TRUE, force = TRUE)
  expect_setup_error(gather_source(NULL, new_folder(), from_git, carried = ""), "git could not fetch .*source = ")
})

test_that("a package from GitHub has a git URL, and no URL is shown with its password", {
  fields <- list(RemoteType = "github", RemoteHost = "api.github.com", RemoteUsername = "a", RemoteRepo = "b")
  expect_identical(git_url(fields), "https://github.com/a/b.git")
  expect_identical(without_passwords("from https://me:secret@git.invalid/a@b"), "from https://git.invalid/a@b")
})

test_that("the first usable Python is taken, and each other is told what it lacks", {
  old <- program("echo version 3.9")
  bare <- program("echo version 3.11; echo lacks library; echo lacks venv")
  good <- program("echo version 3.11")
  expect_identical(find_python(new_folder(), c(old, bare, good), list()), good)
  expect_setup_error(
    find_python(new_folder(), c(old, bare, program("exit 1")), list()),
    "python.org.*is Python 3.9.*apt install libpython3.11-dev python3.11-venv.*does not run"
  )
  expect_setup_error(install_engine(python = old), "is Python 3.9")
  expect_setup_error(install_engine(python = dirname(good)), "There is no program")
  expect_null(python_problem(recorded()$python))
  new <- program("echo version 3.12")
  expect_match(python_problem(new, reticulate = numeric_version("1.28")), "needs reticulate 1.33")
  expect_null(python_problem(new, reticulate = numeric_version("1.33")))
})

test_that("without a usable Python, each way to get one is tried in turn", {
  good <- program("echo version 3.11")
  uv <- program('home="$UV_PYTHON_INSTALL_DIR/cpython-$3/bin"', 'mkdir -p "$home"', paste("cp", shQuote(good), '"$home"'))
  conda <- program("echo no such channel; exit 1")
  fetchers <- list(conda = function(folder) python_from_conda(conda, folder), uv = function(folder) python_from_uv(uv, folder))
  expect_match(suppressMessages(find_python(new_folder(), character(), fetchers)), "uv/cpython-3.11/bin/python3$")
  expect_setup_error(find_python(new_folder(), character(), fetchers["conda"]), "With conda: .*no such channel")
})

test_that("programs do not get the system's libraries before their own", {
  python <- program('echo "$LD_LIBRARY_PATH"')
  given <- c(LD_LIBRARY_PATH = "/usr/lib/R/lib:/usr/lib/x86_64-linux-gnu:/opt/python/lib")
  expect_identical(with_variables(given, run_program(python, character(), "")), "/usr/lib/R/lib:/opt/python/lib")
})

with_no_engines(test_that("an installation that fails leaves nothing, and the earlier engine stays", {
  source <- repository(origin$version)
  unlink(file.path(source, "predint_py", "r_package"), recursive = TRUE)
  dir.create(file.path(source, "predint_py", "r_package"))
  file.copy(file.path(recorded()$home, package_subdir), file.path(source, "predint_py", "r_package"), recursive = TRUE)
  earlier <- made_up_engine()
  pip <- program("echo No space left; exit 1")
  python <- program("echo version 3.11", sprintf('[ "$5" != venv ] || { mkdir -p "$6/bin"; cp %s "$6/bin"; }', shQuote(pip)))
  expect_setup_error(install_engine(python = python, source = source), "pip could not install.*No space left")
  expect_identical(list.files(engines_folder(), full.names = TRUE), earlier$folder)
  expect_identical(recorded(), earlier)
}))

with_no_engines(test_that("without any engine, the Python on the PATH serves if it has predint-py", {
  prepared <- program("echo home /some where")
  expect_identical(engine_on_path(prepared), list(python = prepared, home = "/some where"))
  expect_null(engine_on_path(program("echo No module named predint_py; exit 1")))
  expect_null(engine_on_path(character()))
  made_up_engine(code = "other")
  expect_null(engine_on_path(prepared))
}))

with_no_engines(test_that("an engine for other code is named, and is never used", {
  expect_setup_error(refuse_without_engine(), "needs its Python engine. Run install_engine")
  stale <- made_up_engine(code = "other")
  expect_null(recorded()$folder)
  expect_setup_error(refuse_without_engine(), paste(basename(stale$folder), "was installed for another build"))
  expect_setup_error(import_bridge(NULL, stale$python, is_recorded = FALSE), "is the engine of another build")
  expect_false(is_stale_python(made_up_engine()$python))
}))

test_that("a Python with another version of the engine is refused", {
  bridge()
  record <- list(python = "another", version = "0.0.1")
  expect_setup_error(import_bridge(record, running_python(), is_recorded = FALSE), "needs predint-py 0.0.1, but")
})

with_no_engines(test_that("a new engine keeps the plugins of the last, and removes only engines that nobody needs", {
  made_up_engine(code = "old", packages = "a-plugin")
  expect_identical(further_packages(NULL), "a-plugin")
  expect_message(further_packages("another"), "Leaving out a-plugin")
  made_up_engine(package = file.path(new_folder(), "gone"))
  running <- made_up_engine(code = "old")
  of_another_library <- made_up_engine(code = "old", package = new_folder())
  under_way <- new_engine_folder()
  Sys.setFileTime(new_engine_folder(), Sys.time() - 2 * 86400)
  current <- made_up_engine()
  remove_old_engines(current, running$python)
  kept <- c(current$folder, running$folder, of_another_library$folder, under_way)
  expect_setequal(list.files(engines_folder(), full.names = TRUE), kept)
}))

test_that("wrong arguments are named", {
  expect_error(install_engine(packages = 1), "packages must", class = "predintpy_input_error")
  expect_error(install_engine(python = NA_character_), "python must", class = "predintpy_input_error")
  expect_error(install_engine(source = c("a", "b")), "source must", class = "predintpy_input_error")
})
