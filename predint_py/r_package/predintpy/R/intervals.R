# The intervals for counts and proportions. Arguments are listed in the order in which predint evaluates them, which
# shows when they draw random numbers.

families <- list(
  quasiPoissonPI = list(name = "quasi-poisson", word = "offset", estimates = c("lambda", "phi")),
  negativeBinomialPI = list(name = "negative-binomial", word = "offset", estimates = c("lambda", "kappa")),
  quasiBinomialPI = list(name = "quasi-binomial", word = "size", estimates = c("pi", "phi")),
  betaBinomialPI = list(name = "beta-binomial", word = "size", estimates = c("pi", "rho"))
)

# NULL for random effects.
family_of <- function(x) {
  if (inherits(x, "countPI")) return(other_family(x$model, if ("newsize" %in% names(x)) "size" else "offset"))
  families[[c(intersect(class(x), names(families)), "other")[1]]]
}

# A model that predint lacks has all its estimates in one field.
other_family <- function(name, word) list(name = name, word = word, estimates = "estimates")

quasi_pois_pi <- function(histdat, newdat = NULL, newoffset = NULL, alternative = "both", adjust = "within",
                          alpha = 0.05, nboot = 10000, delta_min = 0.01, delta_max = 10, tolerance = 1e-3,
                          traceplot = TRUE, n_bisec = 30, algorithm = "MS22mod") {
  given <- list(histdat = histdat, newdat = newdat, newoffset = newoffset, adjust = adjust)
  calibrated("quasi_pois_pi", "quasiPoissonPI", given, settings_of(environment()))
}

neg_bin_pi <- function(histdat, newdat = NULL, newoffset = NULL, alternative = "both", adjust = "within",
                       alpha = 0.05, nboot = 10000, delta_min = 0.01, delta_max = 10, tolerance = 1e-3,
                       traceplot = TRUE, n_bisec = 30, algorithm = "MS22mod") {
  given <- list(histdat = histdat, newdat = newdat, newoffset = newoffset, adjust = adjust)
  calibrated("neg_bin_pi", "negativeBinomialPI", given, settings_of(environment()))
}

quasi_bin_pi <- function(histdat, newdat = NULL, newsize = NULL, alternative = "both", alpha = 0.05, nboot = 10000,
                         delta_min = 0.01, delta_max = 10, tolerance = 1e-3, traceplot = TRUE, n_bisec = 30,
                         algorithm = "MS22mod") {
  given <- list(newdat = newdat, newsize = newsize, histdat = histdat)
  calibrated("quasi_bin_pi", "quasiBinomialPI", given, settings_of(environment()))
}

beta_bin_pi <- function(histdat, newdat = NULL, newsize = NULL, alternative = "both", alpha = 0.05, nboot = 10000,
                        delta_min = 0.01, delta_max = 10, tolerance = 1e-3, traceplot = TRUE, n_bisec = 30,
                        algorithm = "MS22mod") {
  given <- list(newdat = newdat, newsize = newsize, histdat = histdat)
  calibrated("beta_bin_pi", "betaBinomialPI", given, settings_of(environment()))
}

count_pi <- function(histdat, model, newdat = NULL, newoffset = NULL, alternative = "both", adjust = "within",
                     alpha = 0.05, nboot = 10000, delta_min = 0.01, delta_max = 10, tolerance = 1e-3,
                     traceplot = TRUE, n_bisec = 30, algorithm = "MS22mod", newsize = NULL) {
  check_model_name(model, "model")
  class <- names(Filter(function(family) family$name == model, families))
  family <- if (length(class)) families[[class]] else other_family(model, ask("r_door", "offset_word", list(model = model)))
  tables <- if (family$word == "offset") c("histdat", "newdat", "newoffset") else c("newdat", "newsize", "histdat")
  if (missing(histdat)) refuse("histdat is missing. Give the history as a data frame of two columns.")
  given <- mget(union(tables, c("newoffset", "newsize", "adjust", "model")), environment())
  if (length(class)) return(calibrated("count_pi", class, given, settings_of(environment())))
  calibrated_otherwise(family, given, settings_of(environment()))
}

qp_pi <- function(newoffset, histoffset, lambda, phi, q = qnorm(1 - 0.05 / 2), alternative = "both", adjust = NULL,
                  newdat = NULL, histdat = NULL, algorithm = NULL) {
  given <- list(histoffset = histoffset, newoffset = newoffset, lambda = lambda, phi = phi, adjust = adjust)
  uncalibrated("qp_pi", "quasiPoissonPI", given, q, alternative, newdat, histdat, algorithm)
}

nb_pi <- function(newoffset, histoffset, lambda, kappa, q = qnorm(1 - 0.05 / 2), alternative = "both", newdat = NULL,
                  histdat = NULL, algorithm = NULL) {
  given <- list(histoffset = histoffset, newoffset = newoffset, lambda = lambda, kappa = kappa)
  uncalibrated("nb_pi", "negativeBinomialPI", given, q, alternative, newdat, histdat, algorithm)
}

qb_pi <- function(newsize, histsize, pi, phi, q = qnorm(1 - 0.05 / 2), alternative = "both", newdat = NULL,
                  histdat = NULL, algorithm = NULL) {
  given <- list(histsize = histsize, newsize = newsize, pi = pi, phi = phi)
  uncalibrated("qb_pi", "quasiBinomialPI", given, q, alternative, newdat, histdat, algorithm)
}

bb_pi <- function(newsize, histsize, pi, rho, q = qnorm(1 - 0.05 / 2), alternative = "both", newdat = NULL,
                  histdat = NULL, algorithm = NULL) {
  given <- list(histsize = histsize, newsize = newsize, pi = pi, rho = rho)
  uncalibrated("bb_pi", "betaBinomialPI", given, q, alternative, newdat, histdat, algorithm)
}

calibrated <- function(name, class, given, settings) {
  given <- with_tables(given)
  family <- families[[class]]
  plain <- plain_design(given, family)
  found <- if (is.null(plain)) {
    calibrate("interval", c(given, name = name), settings, given$histdat)
  } else {
    calibrate("plain_interval", plain, settings, given$histdat)
  }
  fields <- c(with_design(given, family), found[c("q", family$estimates)], settings[c("alternative", "algorithm")])
  structure(count_interval(class, fields, found), alpha = settings$alpha)
}

# The same for a model that predint lacks. An estimate is also a field of its own, unless its name means something else.
calibrated_otherwise <- function(family, given, settings) {
  given <- with_tables(given)
  found <- calibrate("interval", c(given, name = "count_pi"), settings, given$histdat)
  given <- with_design(given, family)
  new <- paste0("new", family$word)
  labelled <- function(values) stats::setNames(values, names(given[[new]]))
  fields <- c(
    list(prediction = limits_table(found$limits, given[[new]])),
    given[c(new, "newdat", paste0("hist", family$word), "histdat")], lapply(found[c("y_star_hat", "pred_se")], labelled),
    settings["alternative"], given["adjust"], found["q"], settings["algorithm"], given["model"], found["estimates"]
  )
  free <- setdiff(names(found$estimates), c(names(fields), "newoffset", "histoffset", "newsize", "histsize"))
  structure(c(fields, found$estimates[free]), class = c("predint", "countPI"), alpha = settings$alpha)
}

# Adds the offsets or sizes of the tables.
with_design <- function(given, family) {
  given[[paste0("hist", family$word)]] <- exposures(given$histdat, family)
  if (!is.null(given$newdat)) given[[paste0("new", family$word)]] <- exposures(given$newdat, family)
  given["adjust"] <- list(NULL)  # as in predint
  given
}

# The design as plain numbers, which spares the engine its library for tables.
# It is NULL where a table needs a closer look.
plain_design <- function(given, family) {
  new <- given[[paste0("new", family$word)]]
  futures <- names(Filter(Negate(is.null), given[c("newdat", "newoffset", "newsize")]))
  has_one_future <- length(futures) == 1 && futures %in% c("newdat", paste0("new", family$word))
  if (!has_one_future || !is_plain_table(given$histdat, family)) return(NULL)
  if (!is.null(given$newdat) && !is_plain_table(given$newdat, family)) return(NULL)
  check_numeric(given)
  list(
    family = family$name, history = cbind(given$histdat[[1]], exposures(given$histdat, family)),
    new = if (is.null(new)) exposures(given$newdat, family) else new,
    adjust = if ("adjust" %in% names(given)) given$adjust else "between"
  )
}

uncalibrated <- function(name, class, given, q, alternative, newdat, histdat, algorithm) {
  check_algorithm(algorithm)
  more <- list(q = q, alternative = alternative, newdat = newdat, histdat = histdat, algorithm = algorithm)
  given <- with_tables(c(given, more))
  found <- ask("r_door", "interval", c(given, name = name))
  count_interval(class, given, found)
}

with_tables <- function(given) {
  given[c("histdat", "newdat")] <- list(as_table(given$histdat, "histdat"), as_table(given$newdat, "newdat"))
  check_same_columns(given$histdat, given$newdat)
  given
}

check_algorithm <- function(algorithm) {
  if (!is.null(algorithm) && !identical(algorithm, "MS22") && !identical(algorithm, "MS22mod")) {
    refuse("algorithm must be NULL, \"MS22\" or \"MS22mod\", not ", deparse1(algorithm), ".")
  }
}

# predint's object: `fields` as the user gave them, and what the engine `found`.
count_interval <- function(class, fields, found) {
  family <- families[[class]]
  new <- paste0("new", family$word)
  shape <- fields[[new]] * fields[[family$estimates[1]]]  # for the names that R's arithmetic passes on
  shaped <- function(values) stats::setNames(values[seq_along(shape)], names(shape))
  fields$y_star_hat <- shaped(found$y_star_hat)
  if (is.integer(shape)) storage.mode(fields$y_star_hat) <- "integer"
  spread <- fields[[family$estimates[2]]]
  fields$pred_se <- stats::setNames(found$pred_se[seq_along(shape)], names(shape * spread))
  fields$prediction <- limits_table(lapply(found$limits, shaped), shape - fields$q[1] * fields$pred_se)
  order <- c(
    "prediction", new, "newdat", paste0("hist", family$word), "histdat", "y_star_hat", "pred_se", "alternative",
    if (class == "quasiPoissonPI") "adjust", "q", family$estimates, "algorithm"
  )
  structure(fields[order], class = c("predint", class))
}

limits_table <- function(limits, shape) {
  if (is.null(names(shape))) new_frame(limits) else data.frame(lapply(limits, stats::setNames, names(shape)))
}
