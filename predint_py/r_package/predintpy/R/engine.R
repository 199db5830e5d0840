# Calling the engine, with R's random stream taken in and written back.

ask <- function(door, name, arguments = list()) {
  check_numeric(arguments)
  message <- to_python(named(arguments))
  answer <- bridge()(door, name, message, NULL)
  if (door == "python_door") with_prompt_warnings(value_of(answer)) else value_of(answer)
}

# For the functions that draw. The arguments are evaluated first, as they may draw too.
ask_drawing <- function(name, arguments) {
  check_numeric(arguments)
  message <- to_python(arguments)
  call <- bridge()
  if (chosen_stream() == "R") {
    if (is.null(globalenv()$.Random.seed)) set.seed(NULL)
    stream <- list(
      random_seed = writeBin(as.integer(globalenv()$.Random.seed), raw()),
      cache = session$cache, scratch = file.path(tempdir(), "predintpy")
    )
    answer <- call("r_door", name, message, stream)
    if (!is.null(answer$random_seed)) set_random_seed(readBin(answer$random_seed, "integer", 626))
    if (is.null(answer$declined)) return(value_of(answer))
    tell_other_kind()
  }
  ask("r_door", name, c(arguments, rng = draw_seed()))
}

value_of <- function(answer) {
  pass_on(answer)
  from_python(answer$value)
}

chosen_stream <- function() {
  stream <- getOption("predintpy.stream", "R")
  if (!is.character(stream) || length(stream) != 1 || !tolower(stream) %in% c("r", "numpy")) {
    refuse("The option predintpy.stream must be \"R\" or \"numpy\", not ", deparse1(stream), ".")
  }
  if (tolower(stream) == "r") "R" else "numpy"
}

tell_other_kind <- function() {
  if (is.null(session$told_other_kind)) {
    session$told_other_kind <- TRUE
    message(new_condition(paste0(
      "predintpy gives predint's numbers only with R's default RNGkind, and this session has ", toString(RNGkind()),
      ". Results still follow set.seed(), but differ from predint's by Monte Carlo error.\n"
    ), "predintpy_stream_message", "message"))
  }
}

# A seed for NumPy. It is wide, so that the calls of a long simulation do not meet the same one.
draw_seed <- function() sum(floor(stats::runif(2) * 2^24) * c(2^24, 1))

set_random_seed <- function(value) {
  workspace <- globalenv()
  workspace$.Random.seed <- value
}
