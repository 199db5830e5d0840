# Errors, warnings and messages. Each names the call that the user made.

new_condition <- function(message, classes, kind, call = users_call(), code = "") {
  structure(list(message = message, call = call, code = code), class = c(classes, kind, "condition"))
}

# Follows the callers out of this package, also through base R's functions such as `lapply`.
# An argument that is evaluated late has its own line of callers.
users_call <- function() {
  parents <- sys.parents()
  homes <- lapply(seq_along(parents), function(frame) environment(sys.function(frame)))
  is_ours <- vapply(homes, identical, NA, topenv())
  passes <- vapply(homes, function(home) environmentName(topenv(home)) %in% c("predintpy", "base"), NA)
  found <- frame <- max(which(is_ours))
  while (parents[frame] %in% seq_len(frame - 1) && passes[parents[frame]]) {
    frame <- parents[frame]
    if (is_ours[frame]) found <- frame
  }
  sys.call(found)
}

refuse <- function(..., class = "predintpy_input_error") {
  stop(new_condition(paste0(...), c(class, "predintpy_error"), "error"))
}

caution <- function(..., class = "predintpy_data_warning") {
  warning(new_condition(paste0(...), c(class, "predintpy_warning"), "warning"))
}

# The warnings and any error of an answer from Python.
pass_on <- function(answer) {
  call <- if (length(answer$warnings) || !is.null(answer$error)) users_call()
  raised <- function(found, kind) new_condition(from_texts(found$message), found$classes, kind, call, found$code)
  for (found in answer$warnings) warning(raised(found, "warning"))
  if (!is.null(answer$error)) stop(raised(answer$error, "error"))
}

# By default R holds warnings back, shows none once there are more than ten, and cuts long ones. Findings must be seen.
with_prompt_warnings <- function(code) {
  old <- options(warn = if (getOption("warn") == 0) 1 else getOption("warn"), warning.length = 8170)
  on.exit(options(old))
  code
}

# All of predint's functions take whatever equals FALSE, such as 0, but nothing in place of TRUE.
as_flag <- function(value, name) {
  if (isTRUE(value)) return(TRUE)
  if (!is.atomic(value) || !isTRUE(value == FALSE)) refuse(name, " must be TRUE or FALSE.")
  FALSE
}

# The engine would read text as numbers, but the objects keep these arguments as they were given.
check_numeric <- function(arguments) {
  vectors <- c("newoffset", "histoffset", "newsize", "histsize", "offset", "size", "q", "futvec")
  for (name in intersect(vectors, names(arguments))) {
    value <- arguments[[name]]
    if (!is.null(value) && !is.numeric(value)) refuse(name, " must be numbers, not of class ", class(value)[1], ".")
  }
}
