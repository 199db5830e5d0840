# The example data that are the work of predint's author. They are read from an installed predint when first used.

only_in_predint <- c("ames_HCD", "c2_dat1", "c2_dat2", "c2_dat3", "c2_dat4")

has_predint <- function() nzchar(system.file(package = "predint"))

# `data` reads a package's tables without loading its code.
data_from_predint <- function(name) {
  if (!has_predint()) {
    unavailable(
      name, " is an example of the package predint, and is not shipped with predintpy. Run ",
      "install.packages(\"predint\") to use it; you need not attach predint. See ?predint_data for our own examples."
    )
  }
  found <- new.env()
  utils::data(list = name, package = "predint", envir = found)
  found[[name]]
}

# With predint installed, its tables stand among our own, so that `predintpy::ames_HCD` works too.
offer_predints_data <- function() {
  if (!has_predint()) return()
  ours <- getNamespaceInfo(topenv(), "lazydata")
  lapply(only_in_predint, function(name) delayedAssign(name, data_from_predint(name), assign.env = ours))
}

# Without predint, using such a name is an error that says what to do. The names go into R's place for objects that
# load on demand, since tools that look through a package would stumble over them there.
explain_missing_data <- function() {
  session$stand_ins <- Filter(function(name) !exists(name, globalenv()), only_in_predint)
  lapply(session$stand_ins, function(name) makeActiveBinding(name, function() data_from_predint(name), .AutoloadEnv))
}

forget_missing_data <- function() {
  rm(list = as.character(session$stand_ins), envir = .AutoloadEnv)
  session$stand_ins <- NULL
}

# Lets R's `data` find these examples in the package that is being installed into `target`. The sources cannot hold
# such files, because R would run them as it installs, where predint may be missing.
add_data_loaders <- function(target) {
  dir.create(file.path(target, "data"), showWarnings = FALSE)
  for (name in only_in_predint) {
    loader <- sprintf("%s <- predintpy:::data_from_predint(\"%s\")", name, name)
    writeLines(loader, file.path(target, "data", paste0(name, ".R")))
  }
}
