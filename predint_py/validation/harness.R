# Runs one call and flattens its result. Users' values arrive as data, and are never parsed as code.
# `around` is a function that evaluates the call, such as that of fresh_refits.R.
function(package, name, arguments, seed, fields, last_draws, around) {
  evaluate <- function(call) {
    values <- lapply(call$arguments, function(x) if (inherits(x, "nested_call")) evaluate(x) else x)
    if (call$name == "lmer") values$formula <- stats::as.formula(values$formula)
    do.call(getExportedValue(call$package, call$name), values)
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
    if (package != "predint") return(list(draws = utils::tail(x, last_draws)))
    if (is.data.frame(x) || name == "pi_rho_est") as.list(x) else list(value = unlist(x))
  }

  heard <- character()
  before <- options(show.error.messages = FALSE)
  on.exit(options(before))
  set.seed(seed, kind = "Mersenne-Twister", normal.kind = "Inversion", sample.kind = "Rejection")
  utils::capture.output(
    answer <- tryCatch(
      withCallingHandlers(
        flatten(around(evaluate(list(package = package, name = name, arguments = arguments)))),
        warning = function(w) {
          heard <<- union(heard, conditionMessage(w))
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
