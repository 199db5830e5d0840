# What happens when this package, or predint after it, is loaded.

.onLoad <- function(libname, pkgname) {
  session$loaded <- file.mtime(file.path(libname, pkgname, "DESCRIPTION"))
  offer_predints_data()
  setHook(packageEvent("predint", "onLoad"), take_back_methods)
}

.onAttach <- function(libname, pkgname) explain_missing_data()

.onDetach <- function(libpath) forget_missing_data()

.onUnload <- function(libpath) {
  event <- packageEvent("predint", "onLoad")
  setHook(event, Filter(function(hook) !identical(hook, take_back_methods), getHook(event)), "replace")
}

# A `predint::` in a script loads predint, whose methods would then replace ours. Ours serve its objects as well.
take_back_methods <- function(...) {
  for (generic in c("print", "summary", "plot", "as.data.frame")) {
    registerS3method(generic, "predint", get(paste0(generic, ".predint")), envir = topenv())
  }
  packageStartupMessage(
    "predint was loaded, and predintpy keeps its own methods for print, summary, plot and as.data.frame. ",
    "A call written as predint::name() runs the old package: remove the prefix to use predintpy."
  )
}
