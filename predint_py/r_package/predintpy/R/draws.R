# Draws that R makes itself, for the samplers and for the engine. `session_source.py` is the other half.
# Each function gives `samples` samples, one after the other, in one vector.

# A count is Poisson around a gamma-distributed mean, whose squared coefficient of variation is `kappa`.
gamma_poisson <- function(mean, kappa, samples = 1) {
  n <- length(mean)
  if (!any(kappa > 0)) return(rpois(n * samples, mean))
  shape <- 1 / kappa
  scale <- kappa * mean
  repeated(samples, function(sample) rpois(n, rgamma(n, shape, scale = scale)))
}

# The same, where the clusters of a sample share one gamma factor.
shared_gamma_poisson <- function(mean, kappa, samples) {
  n <- length(mean)
  if (kappa == 0) return(rpois(n * samples, mean))
  repeated(samples, function(sample) rpois(n, mean * rgamma(1, 1 / kappa, scale = kappa)))
}

# A count is binomial around a beta-distributed probability, whose two shapes sum to `weight`.
beta_binomial <- function(size, prob, weight, samples = 1) {
  n <- length(size)
  first <- prob * weight
  second <- weight - first
  repeated(samples, function(sample) rbinom(n, size, rbeta(n, first, second)))
}

standard_normal <- function(width, samples) rnorm(width * samples)

uniforms <- function(width, samples) stats::runif(width * samples)

subsets <- function(population, width, samples) repeated(samples, function(sample) sample.int(population, width))

repeated <- function(samples, draw) if (samples == 1) draw(1) else unlist(lapply(seq_len(samples), draw))

# What the engine calls. Numbers cross as the bytes of doubles.
draw_for_engine <- function(kind, parameters) {
  as_bytes(do.call(kind, lapply(parameters, from_bytes), envir = topenv()))
}
