# Calls every export of predint between other random draws, under the package that is named first, and saves the
# results and the stream to the file that is named second.
arguments <- commandArgs(TRUE)
suppressMessages(library(arguments[1], character.only = TRUE))
pdf(NULL)

results <- list()
step <- function(call) {
  warned <- FALSE
  value <- withCallingHandlers(
    tryCatch(call, error = function(error) "error"),
    warning = function(warning) {
      warned <<- TRUE
      invokeRestart("muffleWarning")
    },
    message = function(message) invokeRestart("muffleMessage")
  )
  entry <- list(value = value, warned = warned)
  if (inherits(value, "predint")) {
    capture.output(entry[c("print", "summary")] <- list(withVisible(print(value)), withVisible(summary(value))))
    entry$table <- as.data.frame(value)
  }
  entry$draws <- c(runif(1), rnorm(1), sample(10, 1))
  entry$stream <- .Random.seed
  results[[paste0(length(results) + 1, ": ", deparse1(substitute(call)))]] <<- entry
  invisible(value)
}
drawn <- function(plot) {
  suppressWarnings(print(plot))  # predint's plots warn of rows without a point
  list(class(plot), columns = if (!"y_star_hat" %in% names(plot$data)) names(plot$data))
}

set.seed(123)
counts <- step(rqpois(12, 20, 3, offset = rep(1:3, 4)))
clumped <- step(rnbinom(n = 15, lambda = runif(1, 5, 9), kappa = runif(1, 0.3, 0.5), offset = runif(15, 1, 3)))
litters <- step(rbbinom(14, size = sample(20:40, 14), prob = 0.3, rho = 0.1))
cages <- step(rqbinom(10, 50, 0.2, 3))
step(rqpois(2, 5, 2, offset = c(a = 1, b = 2)))
step(rnbinom(2, 5, 0.2, offset = c(a = 1, b = 2)))
step(rnbinom(3, 5, 0.2))
step(rqbinom(2, c(a = 10L, b = 20L), 0.2, 2))
step(rbbinom(3, 10, 0, 0.1))
step(pi_rho_est(litters))
step(pi_rho_est(as.matrix(cages)))

interval <- step(quasi_pois_pi(counts, newoffset = 2, nboot = 100))
step(quasi_pois_pi(counts, newoffset = c(low = 1L, high = 3L), alternative = "upper", nboot = 60))
step(quasi_pois_pi(counts, newdat = counts[c(8, 2), ], adjust = "between", algorithm = "MS22", nboot = 60))
step(quasi_pois_pi(rqpois(6, 30, 4), newdat = rqpois(2, 30, 4), nboot = 40, traceplot = FALSE))
spaced <- setNames(counts, c("No. of colonies", "plates used"))
step(quasi_pois_pi(spaced, newdat = spaced[3, ], nboot = 40))
step(quasi_pois_pi(qp_dat1, newdat = qp_dat2, alternative = "lower", alpha = 0.1, nboot = 40))
binomial <- step(neg_bin_pi(clumped, newoffset = 2, nboot = 40))
step(neg_bin_pi(clumped, newdat = clumped[1:2, ], alternative = "upper", nboot = 40))
step(quasi_bin_pi(cages, newsize = c(40, 50), nboot = 80))
checked <- step(quasi_bin_pi(rqbinom(8, 50, 0.3, 3), newdat = rqbinom(2, 50, 0.3, 3), nboot = 80))
step(beta_bin_pi(litters, newdat = litters[5:7, ], nboot = 200))
beta <- step(beta_bin_pi(mortality_HCD, newsize = 40L, alternative = "upper", nboot = 200))

step(qp_pi(c(a = 3, b = 4), runif(9, 1, 3), lambda = 3L, phi = 3))
step(qp_pi(3L, 1:9, 3L, 3, q = c(`97.5%` = 2), adjust = "between"))
step(qp_pi(1, 1:9, c(`(Intercept)` = 40), 3, newdat = qp_dat2, histdat = qp_dat1))
invisible(capture.output(step(summary(qp_pi(1:2, 1:9, 40, 3), row.names = c("x", "y")))))
step(as.data.frame(qp_pi(1:2, 1:9, 40, 3), row.names = c("x", "y")))
step(qp_pi(1, 1:9, 40, c(phi = 3), q = c(lower = 1, upper = 2)))
step(nb_pi(runif(2, 1, 2), runif(9, 1, 3), 3, 0.04, q = c(1.5, 2.5), algorithm = "MS22mod"))
step(qb_pi(50, c(50, 30), 0.3, 3, alternative = "upper"))
simple <- step(bb_pi(c(50, 40), c(50, 30), 0.3, 0.05, alternative = "lower"))
step(normal_pi(10, 3))
step(normal_pi(c(mean = 10), 3, m = 2, alternative = "upper"))

step(boot_predint(interval, 3))
step(boot_predint(binomial, 2, adjust = "between"))
step(boot_predint(qp_pi(c(a = 1, b = 2), c(x = 1, y = 2), 3, 2), 2))
step(boot_predint(qp_pi(c(a = 1, b = 2), c(x = 1, y = 2), 3, 2), 2, "between"))
step(boot_predint(nb_pi(c(a = 1, b = 2), c(x = 1, y = 2), 3, 0.2), 2))
step(boot_predint(nb_pi(c(a = 1, b = 2), c(x = 1, y = 2), 3, 0.2), 2, "between"))
step(boot_predint(nb_pi(c(a = 1), c(x = 1, y = 2), 3, 0.2), 2))
step(boot_predint(checked, 2))
samples <- step(boot_predint(simple, 100))
rates <- lapply(samples$bs_histdat, function(table) sum(table$succ) / 80)
refits <- lapply(rates, function(rate) bb_pi(c(50, 40), c(50, 30), rate, 0.05))
centres <- lapply(refits, `[[`, "y_star_hat")
errors <- lapply(refits, `[[`, "pred_se")
step(bisection(centres, errors, lapply(samples$bs_futdat, `[[`, 1), "both", 0.01, 10, 30, 0.001, 0.1))
# Only predintpy warns that these tables hold more than the future values.
step(suppressWarnings(bisection(centres, errors, samples$bs_futdat, "upper", 0.01, 10, 30, 0.001, 0.1, FALSE)))

runs <- expand.grid(replicate = 1:3, lab = factor(1:4), day = c("Mon", "Tue", "Wed", "Thu", "Fri"))
runs$y <- 100 + rnorm(4, 0, 6)[runs$lab] + rnorm(5, 0, 4)[runs$day] + rnorm(60, 0, 2)
runs <- runs[-c(2, 11, 12), c("y", "lab", "day")]
fit <- lmer(y ~ (1 | lab) + (1 | day), runs)
later <- droplevels(runs[runs$lab %in% 1:2 & runs$day != "Mon" & runs$day != "Tue", ])
design <- list(day = diag(3), lab = matrix(1, 3), Residual = diag(3))
normal <- step(lmer_pi_unstruc(fit, newdat = later[1:3, ], nboot = 20))
step(lmer_pi_unstruc(fit, m = 2, alternative = "lower", nboot = 20))
step(lmer_pi_unstruc(lmer(log(y) ~ (1 | lab / day), runs), m = 1L, nboot = 20))
step(lmer_pi_unstruc(lmer(y ~ (1 | lab) + (1 | day), runs, REML = FALSE), m = 3, nboot = 40))
step(lmer_pi_futvec(fit, futvec = c(1, 2, 5), nboot = 20))
step(lmer_pi_futvec(fit, futvec = 1:2, newdat = later[1:2, ], alternative = "upper", nboot = 20))
step(lmer_pi_futmat(fit, newdat = later, algorithm = "MS22mod", alpha = 0.1, nboot = 20))
step(lmer_pi_futmat(fit, newdat = 1, nboot = 20))
step(lmer_pi_futmat(fit, futmat_list = design, nboot = 20))
step(lmer_bs(fit, newdat = later, nboot = 2))
step(lmer_bs(fit, futmat_list = design, nboot = 2))
step(lmer_pi(fit, m = 1))

step(drawn(plot(interval)))
step(drawn(plot(checked, size = 2, width = 0.2, alpha = 1)))
step(drawn(plot(beta) + ggtitle("Mortality")))
step(drawn(plot(normal)))
step(drawn(plot(simple)))
step(quasi_pois_pi(counts, newoffset = 1, newdat = counts))
step(quasi_pois_pi(counts, newdat = counts[2:1]))
step(list(mortality_HCD, qp_dat1, qp_dat2, bb_dat1, bb_dat2, qb_dat1, qb_dat2, ames_HCD, c2_dat1, c2_dat2, c2_dat3, c2_dat4))
step(quasi_bin_pi(data.frame(y = c(0.5, rep(0, 7)), n = c(49.5, rep(50, 7))), newsize = 50, nboot = 50, traceplot = 0))

# Round parameters put a sampler on the border between two of its algorithms.
grid <- expand.grid(mean = c(0.1, 0.5, 1, 2, 3, 10, 49), spread = c(1.1, 1.5, 2, 3, 4, 11), prob = c(0.1, 0.2, 0.25, 0.5, 0.9))
step(with(grid, Map(function(mean, spread, prob) {
  list(rqpois(2, mean, spread), rnbinom(2, mean, spread - 1), rqbinom(2, 21, prob, spread), rbbinom(2, 21, prob, 1 / spread))
}, mean, spread, prob)))
RNGkind("L'Ecuyer-CMRG", "Box-Muller")
set.seed(5)
step(quasi_pois_pi(counts, newoffset = c(2, 2), nboot = 50))
step(lmer_pi_unstruc(fit, m = 2, nboot = 20))

exports <- sort(parseNamespaceFile("predint", dirname(system.file(package = "predint")))$exports)
signatures <- lapply(setNames(nm = exports), function(name) formals(getExportedValue(arguments[1], name)))
called <- vapply(exports, function(name) any(grepl(paste0(": ", name, "("), names(results), fixed = TRUE)), NA)
errors <- sum(vapply(results, function(entry) identical(entry$value, "error"), NA))
saveRDS(list(results = results, signatures = lapply(signatures, deparse), stream = .Random.seed), arguments[2])
cat(sprintf("%d exports called, %d steps, %d of them errors", sum(called), length(results), errors))
