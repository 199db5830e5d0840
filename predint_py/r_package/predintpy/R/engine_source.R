# The engine's Python sources. They are in no registry, but in the repository around this package's own sources.
#
# | Installed by                         | Where `install_engine` gets them                          |
# | R CMD INSTALL in a clone             | From a copy, which was made as this package was installed |
# | remotes::install_local               | The same. remotes names the folder in DESCRIPTION         |
# | remotes::install_git, install_github | From git, at the commit that remotes names in DESCRIPTION |
# | Anything else                        | From its argument `source`                                |

# Where this package lies in the repository.
package_subdir <- "predint_py/r_package/predintpy"

# What pip needs to build the engine, as paths within the repository.
source_files <- function(root) {
  code <- file.path("predint_py", list.files(file.path(root, "predint_py"), recursive = TRUE))
  c("pyproject.toml", "README.md", "LICENSE", grep("/__pycache__/", code, fixed = TRUE, value = TRUE, invert = TRUE))
}

is_repository <- function(folder) {
  all(file.exists(file.path(folder, c("pyproject.toml", "README.md", "LICENSE", file.path(package_subdir, "DESCRIPTION")))))
}

copy_source <- function(root, target) {
  files <- source_files(root)
  for (folder in unique(dirname(file.path(target, files)))) dir.create(folder, FALSE, recursive = TRUE)
  copied <- file.copy(file.path(root, files), file.path(target, files), copy.mode = FALSE)
  if (!all(copied)) unavailable("Cannot copy ", file.path(root, files[!copied][1]), " to ", target, ".")
}

# One checksum of these files with their names. Carriage returns do not count, as git adds them on Windows.
checksum <- function(folder, files) {
  joined <- tempfile()
  on.exit(unlink(joined))
  contents <- lapply(sort(files, method = "radix"), function(name) {
    path <- file.path(folder, name)
    bytes <- readBin(path, "raw", file.size(path))
    c(charToRaw(name), bytes[bytes != charToRaw("\r")])
  })
  writeBin(as.raw(unlist(contents)), joined)
  unname(tools::md5sum(joined))
}

checksum_of_r_code <- function(package) checksum(file.path(package, "R"), list.files(file.path(package, "R"), "\\.R$"))

description_of <- function(package) as.list(read.dcf(file.path(package, "DESCRIPTION"))[1, ])

# While R installs the sources in `package` into `target`: copies the engine's sources there if they are at hand, and
# returns what is known of them.
#
# `code` names the code that an engine must have been installed for. It is the checksum of the sources, or else their
# commit. Where neither is known, it is new at each installation, so that no older engine is trusted.
take_source_along <- function(package, target) {
  description <- description_of(package)
  origin <- list(version = description$Version, r_code = checksum_of_r_code(package), url = git_url(description))
  root <- repository_around(package, description)
  if (!is.null(root)) {
    copy_source(root, file.path(target, "source"))
    origin$code <- checksum(root, source_files(root))
  } else if (!is.null(origin$url) && !is.null(description$RemoteSha)) {
    origin$code <- origin$commit <- description$RemoteSha
  } else {
    origin$code <- paste("installed", format(Sys.time(), "%Y-%m-%d %H:%M:%OS6", tz = "UTC"))
  }
  origin
}

# The repository whose R package is being installed, or NULL. remotes installs a copy of the package's folder.
repository_around <- function(package, description) {
  places <- package
  if (identical(description$RemoteType, "local")) {
    places <- c(places, paste(c(description$RemoteUrl, description$RemoteSubdir), collapse = "/"))
  }
  for (root in file.path(places, "..", "..", "..")) {
    if (is_repository(root) && checksum_of_r_code(file.path(root, package_subdir)) == checksum_of_r_code(package)) {
      return(root)
    }
  }
  NULL
}

# The git repository that remotes has named in DESCRIPTION, or NULL.
git_url <- function(description) {
  if (isTRUE(description$RemoteType %in% c("git", "xgit", "git2r"))) return(description$RemoteUrl)
  if (!isTRUE(description$RemoteType %in% c("github", "gitlab"))) return(NULL)
  host <- sub("^api\\.|/api/v3/?$", "", sub("^https?://", "", description$RemoteHost))
  paste0("https://", host, "/", description$RemoteUsername, "/", description$RemoteRepo, ".git")
}

carried_source <- function() system.file("source", package = "predintpy")

# The call that sets up this package's engine, as a message should give it.
install_call <- function() {
  if (nzchar(carried_source()) || !is.null(origin$url)) return("install_engine()")
  "install_engine(source = \"<the folder or git URL of predint-py>\")"
}

# Puts the engine's sources into the new folder `target`. They are those of `source` if it is given.
gather_source <- function(source, target, origin, carried = carried_source()) {
  if (is.null(source) && nzchar(carried)) source <- carried
  if (is.null(source)) source <- origin$url
  if (is.null(source)) {
    unavailable(
      "predintpy was installed without the Python sources of its engine, and does not know where they are. Name the ",
      "clone or the git URL that it came from, as in install_engine(source = \"~/predint-py\")."
    )
  }
  root <- path.expand(source)
  if (!dir.exists(root)) {
    root <- tempfile("clone")
    on.exit(unlink(root, recursive = TRUE, force = TRUE))
    clone(source, origin$commit, root)
  }
  check_source(root, without_passwords(source), origin)
  copy_source(root, target)
  # Without one of its own, the build would leave out whatever a .gitignore further up lists.
  file.create(file.path(target, ".gitignore"))
}

clone <- function(url, commit, folder) {
  shown <- without_passwords(url)
  if (!grepl("://|^[^/\\\\]{2,}:", url)) unavailable("The source ", shown, " is neither a folder nor a git URL.")
  otherwise <- "download predint-py, and name its folder in install_engine(source = )."
  git <- on_path("git")
  if (!length(git)) unavailable("The engine's sources are in ", shown, ", but git was not found. Install git, or ", otherwise)
  message("Fetching the engine's sources from ", shown)
  failure <- paste0("git could not fetch ", paste(c(commit, shown), collapse = " of "), ". Try again, or ", otherwise)
  run_program(git, c("clone", "--quiet", "--", url, folder), failure)
  if (is.null(commit)) return()
  check_out <- function() run_program(git, c("-C", folder, "checkout", "--quiet", commit, "--"), failure)
  tryCatch(check_out(), predintpy_setup_error = function(error) {
    # A clone lacks a commit that is on no branch, such as that of a pull request.
    run_program(git, c("-C", folder, "fetch", "--quiet", "origin", commit), failure)
    check_out()
  })
}

# Sources belong to this package if they hold its version and its very R code.
check_source <- function(root, shown, origin) {
  if (!is_repository(root)) {
    unavailable("The source ", shown, " is not the top folder of predint-py, which has pyproject.toml and predint_py.")
  }
  package <- file.path(root, package_subdir)
  version <- description_of(package)$Version
  if (version == origin$version && checksum_of_r_code(package) == origin$r_code) return()
  unavailable(
    "The source ", shown, " has predint-py ", version, ", with other code than the installed predintpy ", origin$version,
    ". Name the source that predintpy came from, or install predintpy from this one first."
  )
}
