# The intervals for normal data and for random-effects models.

normal_pi <- function(mu, pred_se, m = 1, q = qnorm(1 - 0.05 / 2), alternative = "both", futmat_list = NULL,
                      futvec = NULL, newdat = NULL, histdat = NULL, algorithm = NULL) {
  given <- list(mu = mu, pred_se = pred_se, m = m, q = q, alternative = alternative, newdat = newdat, histdat = histdat)
  check_algorithm(algorithm)
  given <- with_tables(given)
  found <- ask("r_door", "interval", c(given, name = "normal_pi"))
  found[c("y_star_hat", "pred_se", "pred_var")] <- list(rep(mu, m), rep(pred_se, m), pred_se^2)
  fields <- c(given[names(given) != "pred_se"], list(futmat_list = futmat_list, futvec = futvec, algorithm = algorithm))
  normal_interval(fields, found)
}

lmer_pi_unstruc <- function(model, newdat = NULL, m = NULL, alternative = "both", alpha = 0.05, nboot = 10000,
                            delta_min = 0.01, delta_max = 10, tolerance = 1e-3, traceplot = TRUE, n_bisec = 30,
                            algorithm = "MS22") {
  lmer_interval("lmer_pi_unstruc", model, list(newdat = newdat, m = m), settings_of(environment()))
}

lmer_pi_futvec <- function(model, futvec, newdat = NULL, alternative = "both", alpha = 0.05, nboot = 10000,
                           delta_min = 0.01, delta_max = 10, tolerance = 1e-3, traceplot = TRUE, n_bisec = 30,
                           algorithm = "MS22") {
  lmer_interval("lmer_pi_futvec", model, list(futvec = futvec, newdat = newdat), settings_of(environment()))
}

lmer_pi_futmat <- function(model, newdat = NULL, futmat_list = NULL, alternative = "both", alpha = 0.05,
                           nboot = 10000, delta_min = 0.01, delta_max = 10, tolerance = 1e-3, traceplot = TRUE,
                           n_bisec = 30, algorithm = "MS22") {
  lmer_interval("lmer_pi_futmat", model, list(newdat = newdat, futmat_list = futmat_list), settings_of(environment()))
}

lmer_bs <- function(model, newdat = NULL, futmat_list = NULL, nboot) {
  fit <- describe_fit(model)
  newdat <- with_factors(as_table(newdat, "newdat", unlist(fit$terms)), fit)
  by_column(ask_drawing("lmer_bs", list(model = fit, newdat = newdat, futmat_list = futmat_list, nboot = nboot)))
}

lmer_pi <- function(model, newdat = NULL, m = NULL, alternative = "both", alpha = 0.05, nboot = 10000,
                    lambda_min = 0.01, lambda_max = 10, traceplot = TRUE, n_bisec = 30) {
  refuse("lmer_pi is deprecated. Call lmer_pi_unstruc, lmer_pi_futvec or lmer_pi_futmat.")
}

lmer_interval <- function(name, model, design, settings) {
  given <- c(list(model = describe_fit(model)), design)
  histdat <- stats::model.frame(model)
  newdat <- NULL
  if (name != "lmer_pi_futmat" || !is.numeric(design$newdat) || length(design$newdat) != 1) {
    newdat <- as_table(design$newdat, "newdat", unlist(given$model$terms))
    check_same_columns(histdat, newdat)
    given["newdat"] <- list(with_factors(newdat, given$model))
  }
  found <- calibrate("interval", c(given, name = name), settings, histdat)
  fields <- c(found[c("q", "mu")], settings[c("alternative", "algorithm")], list(
    newdat = newdat, futmat_list = design$futmat_list, futvec = design$futvec, histdat = histdat,
    m = if (is.null(design[["m"]])) length(found$y_star_hat) else design[["m"]]
  ))
  structure(normal_interval(fields, found), alpha = settings$alpha)
}

normal_interval <- function(fields, found) {
  prediction <- limits_table(found$limits, found$y_star_hat - fields$q[1] * found$pred_se)
  fields <- c(fields, list(prediction = prediction), found[c("y_star_hat", "pred_se", "pred_var")])
  order <- c(
    "prediction", "newdat", "futmat_list", "futvec", "histdat", "y_star_hat", "pred_se", "alternative", "q", "mu",
    "pred_var", "m", "algorithm"
  )
  structure(fields[order], class = c("predint", "normalPI"))
}
