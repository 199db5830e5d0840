# Calling the engine, and giving it R's random numbers.

# Loading the compiled samplers takes as long as R needs for several million draws. So R draws a session's first values
# itself, and a short script never waits for them. The numbers are the same either way.
most_draws_in_r <- 1e6

ask <- function(module, name, arguments = list()) {
  check_numeric(arguments)
  packed <- to_python(named(arguments))
  answer <- bridge()(module, name, packed, NULL)
  if (module == "python_door") with_prompt_warnings(value_of(answer)) else value_of(answer)
}

# For the functions that draw about `width` values for each resample. The arguments are evaluated before the stream is
# taken, as they may draw too.
ask_drawing <- function(name, arguments, width = 0) {
  check_numeric(arguments)
  packed <- to_python(arguments)
  if (chosen_stream() == "numpy") return(ask("r_door", name, c(arguments, rng = draw_seed())))
  call <- bridge()
  stream <- list(draw = draw_for_engine)
  if (is_above(arguments[["nboot"]], 0)) session$draws <- session$draws + as.double(width) * arguments[["nboot"]]
  if (session$draws > most_draws_in_r) {
    if (is.null(globalenv()$.Random.seed)) set.seed(NULL)
    stream$random_seed <- writeBin(as.integer(globalenv()$.Random.seed), raw())
    stream[c("cache", "scratch")] <- list(session$cache, file.path(tempdir(), "predintpy"))
  }
  answer <- call("r_door", name, packed, stream)
  if (!is.null(answer$random_seed)) set_random_seed(readBin(answer$random_seed, "integer", 626))
  value_of(answer)
}

value_of <- function(answer) {
  pass_on(answer)
  from_python(answer$value)
}

chosen_stream <- function() {
  stream <- getOption("predintpy.stream", "R")
  if (identical(stream, "R")) return(stream)
  if (!is.character(stream) || length(stream) != 1 || !tolower(stream) %in% c("r", "numpy")) {
    refuse("The option predintpy.stream must be \"R\" or \"numpy\", not ", deparse1(stream), ".")
  }
  if (tolower(stream) == "r") "R" else "numpy"
}

# A seed for NumPy. It is wide, so that the calls of a long simulation do not meet the same one.
draw_seed <- function() sum(floor(stats::runif(2) * 2^24) * c(2^24, 1))

set_random_seed <- function(value) {
  workspace <- globalenv()
  workspace$.Random.seed <- value
}
