# Judging new data, and the history itself, by control limits.
# Without `new`, the engine uses the rows that the limits hold. A NULL by mistake must not have that effect.

check <- function(limits, new, ...) {
  new <- if (!missing(new)) as_data(new, "new")
  judged("predintpy_check", "check", limits, list(new = new, options = as_options(list(...))), new)
}

status <- function(limits, new, ...) {
  new <- if (!missing(new)) as_new(new)
  judged("predintpy_status", "status", limits, list(new = new, options = as_options(list(...))))
}

assess <- function(limits, ...) judged("predintpy_assessment", "assess", limits, list(options = as_options(list(...))))

runs <- function(limits, new, rules = NULL) {
  member(limits, "predintpy_limits", "runs", list(rules = rules), if (!missing(new)) as_new(new))
}

unqualified <- function(x) engine_of(x, "predintpy_check")$unqualified

judged <- function(class, question, limits, arguments, data = NULL) {
  engine_of(limits, "predintpy_limits")
  new_result(class, question, c(list(limits = limits), arguments), data, limits)
}
