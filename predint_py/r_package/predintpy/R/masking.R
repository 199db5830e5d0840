# testthat and waldo export `compare` too, and shiny exports `validate`. Where we mask such a function, a call that is
# plainly meant for it is passed on, so that attaching this package breaks no script.

# The function of this name in another attached package. It is NULL if there is none, or if the call says predintpy::.
masked_by_us <- function(name) {
  called <- sys.call(sys.parent())[[1]]
  if (is.call(called) && identical(called[[1]], quote(`::`))) return(NULL)
  packages <- setdiff(utils::find(name, mode = "function"), c(".GlobalEnv", "package:predintpy"))
  if (length(packages)) get(name, packages[1])
}

# Calls it with the arguments of our function's `frame`, none of which is evaluated a second time.
call_masked <- function(name, frame) {
  is_given <- function(argument) !eval(call("missing", as.name(argument)), frame)
  arguments <- lapply(Filter(is_given, c("data", "count", "offset")), as.name)
  eval(as.call(c(masked_by_us(name), arguments, quote(...))), frame)
}

# Text is taken for a path if the file exists or the text looks like a file's name, so that a misspelt one is refused.
# "Choose a .csv" does not, as it has a space before the dot.
is_table_or_path <- function(x) {
  if (!is.character(x) || is.matrix(x)) return(is.list(x) || is.matrix(x))
  length(x) > 0 && all(file.exists(x) | grepl("[^ ][.][[:alpha:]][[:alnum:]]{1,7}$", x))
}
