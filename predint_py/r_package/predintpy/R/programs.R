# Running other programs, such as Python and git, for `install_engine`.

on_windows <- function() .Platform$OS.type == "windows"

# The paths of those of these programs that are on the PATH.
on_path <- function(names) unname(Filter(nzchar, Sys.which(names)))

# Runs a program, and returns the lines that it printed. If it fails, the error starts with `failure`, and ends with the
# last of those lines.
run_program <- function(program, arguments, failure, variables = character()) {
  log <- tempfile(fileext = ".log")
  variables <- c(variables, LD_LIBRARY_PATH = without_system_folders(Sys.getenv("LD_LIBRARY_PATH")))
  status <- with_variables(variables, suppressWarnings(system2(program, shQuote(arguments), stdout = log, stderr = log)))
  printed <- character()
  if (file.exists(log)) printed <- iconv(readLines(log, warn = FALSE), "UTF-8", "UTF-8", sub = "?")
  if (status == 0) {
    unlink(log)
    return(printed)
  }
  last <- utils::tail(printed[nzchar(trimws(printed))], 12)
  if (length(last) == 12) last <- c(paste("... The whole output is in", log), last)
  unavailable(paste(c(failure, sprintf("  %s", without_passwords(last))), collapse = "\n"))
}

# Runs Python code. It goes through a file, as Windows mangles quotes in a command.
run_python <- function(python, code, arguments = character(), failure, flags = isolated) {
  script <- tempfile(fileext = ".py")
  on.exit(unlink(script))
  writeLines(code, script)
  run_program(python, c(flags, script, arguments), failure)
}

# With these flags, Python prints UTF-8, and imports nothing from PYTHONPATH or the working directory.
isolated <- c("-I", "-X", "utf8")

# R on Linux puts the system's folder of libraries first. A Python from pyenv would then load the system's libpython
# in place of its own, and lose modules such as ssl. Without that entry, the folder is still searched, but last.
without_system_folders <- function(search_path) {
  folders <- strsplit(search_path, ":", fixed = TRUE)[[1]]
  paste(grep("^(/usr)?/lib(64)?(/[^/]*-linux-[^/]*)?/?$", folders, value = TRUE, invert = TRUE), collapse = ":")
}

# The value of `code` while these environment variables are set. An empty one is unset.
with_variables <- function(variables, code) {
  set <- function(values) {
    Sys.unsetenv(names(values))
    given <- values[nzchar(values)]
    if (length(given)) do.call(Sys.setenv, as.list(given))
  }
  before <- Sys.getenv(names(variables), names = TRUE)
  on.exit(set(before))
  set(variables)
  code
}

# The URL of a private repository may hold a password or a token.
without_passwords <- function(text) gsub("://[^/@ ]+@", "://", text)
