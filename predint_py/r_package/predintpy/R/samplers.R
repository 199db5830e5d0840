# The samplers, `pi_rho_est` and `boot_predint`. Arguments are used in the order in which predint evaluates them.
# R draws for itself where the arguments are plainly valid. Anything else goes to the engine, which names the problem.

rqpois <- function(n, lambda, phi, offset = NULL) {
  given <- list(phi = phi, n = n, lambda = lambda, offset = offset)
  offset <- if (is.null(offset)) 1 else offset
  counts <- if (is_above(phi, 1) && is_count_design(n, lambda, offset)) {
    mean <- rep_len(lambda * offset, n)
    gamma_poisson(mean, (phi - 1) / mean)
  } else {
    ask_drawing("counts", c(given, name = "rqpois"))
  }
  count_table(counts, per_cluster(offset, n), "offset")
}

rnbinom <- function(n, lambda, kappa, offset = NULL) {
  given <- list(kappa = kappa, n = n, lambda = lambda, offset = offset)
  offset <- if (is.null(offset)) 1 else unname(offset)
  counts <- if (is_above(kappa, 0) && is_count_design(n, lambda, offset)) {
    gamma_poisson(rep_len(lambda * offset, n), kappa)
  } else {
    ask_drawing("counts", c(given, name = "rnbinom"))
  }
  count_table(counts, per_cluster(offset, n), "offset")
}

rqbinom <- function(n, size, prob, phi) {
  given <- list(n = n, size = size, prob = prob, phi = phi)
  counts <- if (is_binomial_design(n, size, prob) && is_above(phi, 1) && all(size > phi)) {
    beta_binomial(rep_len(size, n), prob, (size - phi) / (phi - 1))
  } else {
    ask_drawing("counts", c(given, name = "rqbinom"))
  }
  count_table(counts, per_cluster(size, n), "size")
}

rbbinom <- function(n, size, prob, rho) {
  given <- list(n = n, size = size, prob = prob, rho = rho)
  counts <- if (is_binomial_design(n, size, prob) && is_above(rho, 0) && rho < 1) {
    beta_binomial(rep_len(size, n), prob, (1 - rho) / rho)
  } else {
    ask_drawing("counts", c(given, name = "rbbinom"))
  }
  count_table(counts, per_cluster(size, n), "size")
}

is_bare <- function(x) is.numeric(x) && !is.object(x) && is.null(dim(x))

is_above <- function(x, bound) is_bare(x) && length(x) == 1 && is.finite(x) && x > bound

is_count_design <- function(n, lambda, offset) {
  is_plain_design(n, offset) && is_above(lambda, 0) && max(offset) * as.double(lambda) < 1e9
}

is_binomial_design <- function(n, size, prob) {
  is_plain_design(n, size) && all(size == floor(size)) && is_above(prob, 0) && prob < 1
}

# Whether there are a whole number of clusters, each with an ordinary offset or size, to be drawn from R's stream.
is_plain_design <- function(n, exposure) {
  is_above(n, 0) && n == floor(n) && n <= 1e7 && is_bare(exposure) && any(length(exposure) == c(1, n)) &&
    !anyNA(exposure) && all(exposure > 0 & exposure < 1e9) && chosen_stream() == "R"
}

per_cluster <- function(exposure, n) if (length(exposure) == n) exposure else rep_len(exposure, n)

pi_rho_est <- function(dat) unlist(ask("r_door", "pi_rho_est", list(dat = as_table(dat, "dat"))))

boot_predint <- function(pred_int, nboot, adjust = "within") {
  family <- if (inherits(pred_int, "predint")) family_of(pred_int)
  if (is.null(family)) {
    refuse("pred_int must be an interval for counts or proportions. For random effects use lmer_bs.")
  }
  design <- paste0(c("new", "hist"), family$word)
  fields <- unclass(pred_int)[c(design, family$estimates)]
  given <- list(family = family$name, fields = fields, nboot = nboot, adjust = adjust)
  drawn <- ask_drawing("boot_predint", given, width = length(fields[[1]]) + length(fields[[2]]))
  if (family$name == "negative-binomial") {  # predint has row names only for clusters within a trial
    fields[[2]] <- unname(fields[[2]])
    if (adjust == "between") fields[[1]] <- unname(fields[[1]])
  }
  tables <- function(counts, exposure) by_column(counts, function(sample) count_table(sample, exposure, family$word))
  samples <- list(bs_futdat = tables(drawn$future, fields[[1]]), bs_histdat = tables(drawn$history, fields[[2]]))
  structure(samples, class = c("predint", "bootstrap"))
}
