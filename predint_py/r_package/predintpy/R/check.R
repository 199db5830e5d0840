# Checking new data against control limits.

check <- function(limits, new, ...) {
  engine <- limits_engine(limits)
  new <- if (!missing(new)) as_data(new, "new")  # a NULL by mistake must not have the history checked instead
  options <- as_options(list(...))
  found <- ask("python_door", "check", list(limits = engine$handle, new = new, options = options))
  roles <- utils::modifyList(engine$roles, options[intersect(names(options), c("by", "time", "group", "cluster"))])
  found$types <- if (is.null(new)) engine$types else column_types(new, roles)
  with_engine(list2env(found, parent = emptyenv()), "predintpy_check")
}

passed <- function(x) verdict_engine(x)$passed

headline <- function(x) verdict_engine(x)$headline

failures <- function(x) verdict_engine(x)$failures

unqualified <- function(x) check_engine(x)$unqualified

ledger <- function(x) {
  engine <- if (inherits(x, "predintpy_check")) check_engine(x) else limits_engine(x)
  found <- if (is.null(engine$ledger)) ask("python_door", "ledger", list(of = engine$handle)) else engine$ledger
  structure(found$table, account = found$account)
}

summary.predintpy_check <- function(object, ...) {
  engine <- check_engine(object)
  restore_types(engine$summary, engine$types)
}

print.predintpy_check <- function(x, ...) print_engine(x, ...)

as.data.frame.predintpy_check <- function(x, ...) as.data.frame(plain_frame(x), ...)

`[.predintpy_check` <- function(x, ...) {
  x <- plain_frame(x)
  x[...]
}

check_engine <- function(x) engine_of(x, "predintpy_check", "the result of check()")

verdict_engine <- function(x) {
  engine_of(x, c("predintpy_check", "predintpy_assessment"), "the result of check() or assess()")
}
