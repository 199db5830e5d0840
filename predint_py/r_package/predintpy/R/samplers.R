# The samplers, `pi_rho_est` and `boot_predint`. Arguments are listed in the order in which predint evaluates them.

rqpois <- function(n, lambda, phi, offset = NULL) {
  counts <- ask_drawing("counts", list(name = "rqpois", phi = phi, n = n, lambda = lambda, offset = offset))
  count_table(counts, per_cluster(if (is.null(offset)) 1 else offset, n), "offset")
}

rnbinom <- function(n, lambda, kappa, offset = NULL) {
  counts <- ask_drawing("counts", list(name = "rnbinom", kappa = kappa, n = n, lambda = lambda, offset = offset))
  count_table(counts, per_cluster(if (is.null(offset)) 1 else unname(offset), n), "offset")
}

rqbinom <- function(n, size, prob, phi) {
  counts <- ask_drawing("counts", list(name = "rqbinom", n = n, size = size, prob = prob, phi = phi))
  count_table(counts, per_cluster(size, n), "size")
}

rbbinom <- function(n, size, prob, rho) {
  counts <- ask_drawing("counts", list(name = "rbbinom", n = n, size = size, prob = prob, rho = rho))
  count_table(counts, per_cluster(size, n), "size")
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
  drawn <- ask_drawing("boot_predint", list(family = family$name, fields = fields, nboot = nboot, adjust = adjust))
  if (family$name == "negative-binomial") {  # predint has row names only for clusters within a trial
    fields[[2]] <- unname(fields[[2]])
    if (adjust == "between") fields[[1]] <- unname(fields[[1]])
  }
  tables <- function(counts, exposure) by_column(counts, function(sample) count_table(sample, exposure, family$word))
  samples <- list(bs_futdat = tables(drawn$future, fields[[1]]), bs_histdat = tables(drawn$history, fields[[2]]))
  structure(samples, class = c("predint", "bootstrap"))
}
