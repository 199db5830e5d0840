# Finding or getting a Python that can carry the engine.

# The version that is fetched where the machine has no usable Python. Old releases of reticulate can start no newer one.
fetched_version <- "3.11"

# The first reticulate that can start this version of Python, as its NEWS file says.
reticulate_for <- function(version) {
  if (numeric_version(version) >= "3.13") return("1.40")
  if (numeric_version(version) >= "3.12") return("1.33")
  "1.0"
}

# Python code that prints its version, and then a word for each thing that it lacks. reticulate loads Python as a shared
# library, which it looks for in these folders.
describe_python <- r"(
import glob, importlib.util, os, sys, sysconfig
version = "%d.%d" % sys.version_info[:2]
print("version " + version)
folders = [sysconfig.get_config_var("LIBPL"), sysconfig.get_config_var("LIBDIR"), sys.base_exec_prefix]
name = "libpython" + version + (".dylib" if sys.platform == "darwin" else ".so*")
if os.name != "nt" and not any(glob.glob(os.path.join(glob.escape(folder), name)) for folder in folders if folder):
    print("lacks library")
if not (importlib.util.find_spec("venv") and importlib.util.find_spec("ensurepip")):
    print("lacks venv")
)"

# Why a Python cannot carry the engine, as the end of a sentence. NULL if it can.
python_problem <- function(python, reticulate = utils::packageVersion("reticulate")) {
  printed <- tryCatch(run_python(python, describe_python, failure = ""), predintpy_setup_error = function(error) "")
  version <- sub("^version ", "", grep("^version [0-9]+\\.[0-9]+$", printed, value = TRUE))
  if (length(version) != 1) return("does not run as Python 3")
  if (numeric_version(version) < "3.11") return(paste0("is Python ", version, ", and the engine needs 3.11 or later"))
  if (reticulate < reticulate_for(version)) {
    return(paste0("is Python ", version, ", which needs reticulate ", reticulate_for(version), " or later. Update reticulate"))
  }
  lacks <- c("lacks library", "lacks venv") %in% printed
  if (!any(lacks)) return(NULL)
  things <- c("a shared library", "the modules venv and ensurepip")[lacks]
  packages <- sprintf(c("libpython%s-dev", "python%s-venv"), version)[lacks]
  paste0(
    "lacks ", paste(things, collapse = " and "), " (on Debian or Ubuntu: apt install ", paste(packages, collapse = " "), ")"
  )
}

# The programs that may be a Python: those on the PATH, and then those in the usual places of installers.
python_candidates <- function() {
  if (on_windows()) {
    homes <- c(file.path(Sys.getenv("LOCALAPPDATA"), "Programs", "Python"), Sys.getenv(c("ProgramFiles", "SystemDrive")))
    usual <- c(file.path(homes, "Python3*"), file.path(Sys.getenv("LOCALAPPDATA"), "Python", "pythoncore-3*"))
    usual <- file.path(chartr("\\", "/", usual), "python.exe")
  } else {
    frameworks <- "/Library/Frameworks/Python.framework/Versions/3.*"
    usual <- file.path(c("/opt/homebrew", "/usr/local", frameworks, "~/.pyenv/versions/3.*"), "bin", "python3")
  }
  programs <- unique(c(on_path(c("python3", "python", paste0("python3.", 11:20))), Sys.glob(usual)))
  # The stand-ins of Windows and macOS open a window that offers a download, and reticulate can use neither's Python.
  stand_in <- grepl("WindowsApps|WINDOW~", programs) | (programs == "/usr/bin/python3" & Sys.info()[["sysname"]] == "Darwin")
  programs[!stand_in]
}

# The Python that the user has named, by its path or as a command.
named_python <- function(python) {
  program <- path.expand(python)
  if (!file.exists(program)) program <- on_path(python)
  if (!length(program) || dir.exists(program)) {
    unavailable("There is no program ", python, ". Give the path of a Python itself, such as \"/usr/bin/python3\".")
  }
  program <- file.path(normalizePath(dirname(program)), basename(program))
  problem <- python_problem(program)
  if (!is.null(problem)) unavailable(python, " ", problem, ".")
  program
}

# The first usable one of the `candidates`, or else the first that one of the `fetchers` gets.
find_python <- function(folder, candidates = python_candidates(), fetchers = python_fetchers()) {
  reasons <- character()
  for (python in candidates) {
    problem <- python_problem(python)
    if (is.null(problem)) return(python)
    reasons <- c(reasons, paste0(python, " ", problem, "."))
  }
  for (name in names(fetchers)) {
    message("No usable Python was found. Getting Python ", fetched_version, " with ", name, ", which may take some minutes")
    python <- tryCatch(named_python(fetchers[[name]](file.path(folder, name))), error = identity)
    if (is.character(python)) return(python)
    unlink(file.path(folder, name), recursive = TRUE, force = TRUE)
    reasons <- c(reasons, paste0("With ", name, ": ", conditionMessage(python)))
  }
  unavailable(
    "The engine needs Python 3.11 or later, with a shared library and venv. On Windows or macOS, install it from ",
    "python.org. On Debian or Ubuntu: apt install python3-venv libpython3-dev. Then run install_engine() again, with ",
    "python = its path if need be.", paste(sprintf("\n- %s", reasons), collapse = "")
  )
}

# The ways to get a Python on this machine, the quickest first. Each takes a folder that it may fill, and returns the
# path of the program.
python_fetchers <- function() {
  fetchers <- list()
  uv <- on_path("uv")
  if (length(uv)) fetchers$uv <- function(folder) python_from_uv(uv, folder)
  conda <- c(on_path(c("micromamba", "mamba")), tryCatch(reticulate::conda_binary(), error = function(error) NULL))
  if (length(conda)) fetchers$conda <- function(folder) python_from_conda(conda[1], folder)
  fetchers$reticulate <- function(folder) reticulate::install_python(paste0(fetched_version, ":latest"))
  fetchers
}

python_from_uv <- function(uv, folder) {
  variables <- c(UV_PYTHON_INSTALL_DIR = folder, UV_PYTHON_INSTALL_BIN = "0", UV_PYTHON_INSTALL_REGISTRY = "0")
  run_program(uv, c("python", "install", fetched_version), "uv could not install Python.", variables)
  homes <- list.files(folder, "^cpython-", full.names = TRUE)
  python_in(homes[1])
}

python_from_conda <- function(conda, folder) {
  channel <- c("--override-channels", "--channel", "conda-forge")
  arguments <- c("create", "--yes", "--quiet", "--prefix", folder, channel, paste0("python=", fetched_version))
  run_program(conda, arguments, "conda could not install Python.")
  python_in(folder)
}

# The program of an installed Python. On Windows, a virtual environment has it in Scripts.
python_in <- function(folder) {
  if (!on_windows()) return(file.path(folder, "bin", "python3"))
  if (file.exists(file.path(folder, "pyvenv.cfg"))) folder <- file.path(folder, "Scripts")
  file.path(folder, "python.exe")
}
