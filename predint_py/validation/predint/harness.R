# Runs one call and flattens its result. Users' values arrive as data, and are never parsed as code.
# `package` has the functions with predint's names. `around` evaluates the call, and may be a repair of this folder.
function(package, call, seed, fields, last_draws, around) {
  package_of <- function(name) {
    if (name %in% c("runif", "rnorm", "rexp", "rgamma", "rpois", "rbeta", "rbinom")) return("stats")
    switch(name, lmer = "lme4", sample = "base", package)
  }

  decode <- function(x) {
    if (!is.list(x)) return(x)
    switch(names(x)[1],
      call = evaluate(x),
      table = data.frame(x$table, stringsAsFactors = TRUE),
      rows = as.list(x$rows),
      matrices = lapply(x$matrices, function(rows) do.call(rbind, rows))
    )
  }

  evaluate <- function(call) {
    values <- lapply(call$arguments, decode)
    if (call$call == "lmer") values$formula <- stats::as.formula(values$formula)
    do.call(getExportedValue(package_of(call$call), call$call), values)
  }

  # Evaluates `code` while predint finds these functions in place of the ones that it imports under their names.
  with_stand_ins <- function(stand_ins, code) {
    imports <- parent.env(asNamespace(package))
    put <- function(functions) {
      for (name in names(functions)) {
        unlockBinding(name, imports)
        assign(name, functions[[name]], imports)
        lockBinding(name, imports)
      }
    }
    originals <- mget(names(stand_ins), imports)
    on.exit(put(originals))
    put(stand_ins)
    code
  }

  flatten <- function(x) {
    if (inherits(x, "bootstrap")) return(lapply(unclass(x), function(tables) unlist(tables, use.names = FALSE)))
    if (inherits(x, "predint")) {
      table <- summary(x)
      found <- c(unclass(x)[intersect(fields, names(x))], as.list(as.data.frame(x)))
      found[["fields"]] <- sort(names(x), method = "radix")
      found[["summary columns"]] <- names(table)
      if (!is.null(table$cover)) found$cover <- as.numeric(table$cover)
      return(found)
    }
    if (inherits(x, "merMod")) {
      components <- as.data.frame(lme4::VarCorr(x))
      variance <- as.numeric(stats::vcov(x)) + sum(components$vcov)
      return(list(mu = lme4::fixef(x), pred_se = sqrt(variance), terms = components$grp))
    }
    if (package_of(call$call) != package) return(list(draws = utils::tail(x, last_draws)))
    if (is.data.frame(x) || call$call == "pi_rho_est") as.list(x) else list(value = unlist(x))
  }

  heard <- character()
  before <- options(show.error.messages = FALSE)
  on.exit(options(before))
  set.seed(seed, kind = "Mersenne-Twister", normal.kind = "Inversion", sample.kind = "Rejection")
  utils::capture.output(
    answer <- tryCatch(
      withCallingHandlers(
        flatten(around(evaluate(call), with_stand_ins)),
        warning = function(w) {
          heard <<- union(heard, if (inherits(w, "predintpy_warning")) w$code else conditionMessage(w))
          invokeRestart("muffleWarning")
        },
        message = function(m) invokeRestart("muffleMessage")
      ),
      error = function(e) NULL
    )
  )
  if (is.null(answer)) return(list(outcome = "error"))
  answer <- lapply(answer, function(x) if (is.character(x)) x else as.numeric(x))
  c(list(outcome = "result", warnings = heard), answer)
}
