# Runs `validate` against the installed predint, from a session with predintpy whose Python cannot import rpy2.

suppressMessages(library(predintpy))
invisible(list_models())
reticulate::py_run_string("import sys; sys.modules['rpy2'] = None")
set.seed(1)
before <- .Random.seed
results <- list(
  validate(live = TRUE),
  validate(ames_history, "revertants", 1, by = "strain", cluster = "study", nboot = 200)
)
for (result in results) {
  with_predint <- unique(result$case[result$reference == "predint"])
  cat(headline(result), length(with_predint), sep = "\t", fill = 1000)
}
stopifnot(!isNamespaceLoaded("predint"), identical(.Random.seed, before))
