# Whether a history is stable.

assess <- function(limits) {
  engine <- limits_engine(limits)
  found <- ask("python_door", "assess", list(limits = engine$handle))
  found$types <- engine$types
  with_engine(list2env(found, parent = emptyenv()), "predintpy_assessment")
}

runs <- function(limits, new, rules = NULL) {
  member(limits, "runs", new = if (!missing(new)) as_data(new, "new"), rules = rules)
}

print.predintpy_assessment <- function(x, ...) print_engine(x, ...)

as.data.frame.predintpy_assessment <- function(x, ...) as.data.frame(plain_frame(x), ...)

`[.predintpy_assessment` <- function(x, ...) {
  x <- plain_frame(x)
  x[...]
}
