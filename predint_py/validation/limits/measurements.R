# The model of measurements in docs/measurements.md: from rows to studies, and the REML fit.

# Returns a row for each study: its `mean` and `size`, and the sum of `squares` within it with its `df`.
# All is on the working scale.
studies_of <- function(data, options, to_scale) {
  if (!is.null(data[["cluster"]])) {
    rows <- data.frame(value = data$value, cluster = factor(data$cluster, unique(data$cluster)))
    if (!is.null(data[["subject"]])) {
      rows <- stats::aggregate(value ~ subject + cluster, cbind(rows, subject = data$subject), mean)
    }
    values <- split(to_scale(rows$value), rows$cluster)
    squares <- vapply(values, function(x) sum((x - mean(x))^2), 0)
    return(data.frame(mean = vapply(values, mean, 0), size = lengths(values), squares, df = lengths(values) - 1))
  }
  size <- if (is.null(data[["size"]])) 1 else data$size
  studies <- data.frame(mean = to_scale(data$value), size = size, squares = 0, df = 0)
  if (!is.null(data[["squares"]])) studies[c("squares", "df")] <- data[c("squares", "df")]
  sd <- c(data[["sd"]], data[["se"]] * sqrt(size))
  if (length(sd) > 0) {
    variance <- sd^2
    if (options$transform == "log") {  # The mean and the variance of the logarithms of a lognormal.
      variance <- log(1 + (sd / (data$value + options$add))^2)
      studies$mean <- studies$mean - variance / 2
    }
    studies$df <- size - 1
    studies$squares <- variance * studies$df
  }
  studies
}

# By default there are limits for the middle size, and for one subject where the history tells how subjects vary.
# Where it does not, a group of under half the usual size has none, unless the history has one as small.
new_sizes <- function(studies, asked, knows_subjects) {
  usual <- sort(studies$size)[nrow(studies) %/% 2 + 1]
  if (is.null(asked)) return(unique(c(if (knows_subjects) 1, usual)))
  if (!knows_subjects && min(asked) < min(usual / 2, studies$size)) refuse("The new group is too small.")
  asked
}

# Without any spread within studies, their sizes say nothing, and each counts as one value.
without_spread_as_single_values <- function(studies) {
  if (sum(studies$squares) > sum(studies$df) * (1e-12 * max(abs(studies$mean)))^2) return(studies)
  refuse_equal_means(studies)
  data.frame(mean = studies$mean, size = 1, squares = 0, df = 0)
}

refuse_equal_means <- function(studies) {
  if (diff(range(studies$mean)) <= 1e-12 * max(abs(studies$mean))) refuse("The history does not vary.")
}

# New groups of one trial share their study's effect. A history of single values cannot tell that effect apart.
share_a_study <- function(studies, options) options$simultaneous == "within" && sum(studies$df) > 0

# The estimates of lmer, or of lm for single values. Where lmer cannot fit a history, or stops short of the maximum, a
# direct search of the restricted likelihood is taken, but only if the case allows it.
fit_studies <- function(studies, may_search) {
  if (sum(studies$df) == 0) {
    fit <- stats::lm(mean ~ 1, studies)
    return(list(mean = stats::coef(fit)[[1]], variance_of_mean = stats::vcov(fit)[[1]], between = stats::sigma(fit)^2,
                within = 0))
  }
  if (!may_search) return(fit_lmer(studies))
  means <- rbind(studies$mean)
  searched <- search_reml(means, sum(studies$squares), studies, step = 0.02, precision = 1e-9)
  fitted <- tryCatch(fit_lmer(studies), error = function(condition) searched)
  height <- function(fit) given_ratio(fit$between / fit$within, means, sum(studies$squares), studies)$log_likelihood
  if (height(fitted) > height(searched) - 1e-11) fitted else searched
}

# lmer needs subjects. Any values with a study's mean and sum of squares give the same fit, so these are evenly spaced.
fit_lmer <- function(studies) {
  stopifnot(all(studies$df == studies$size - 1), sum(studies$size) <= 1e5)
  centre <- mean(studies$mean)  # Taking it off keeps the digits of values that lie far from 0.
  subjects_of <- function(mean, size, squares) {
    deviations <- seq_len(size) - (size + 1) / 2
    if (size > 1) deviations <- deviations * sqrt(squares / sum(deviations^2))
    mean - centre + deviations
  }
  subjects <- data.frame(value = unlist(Map(subjects_of, studies$mean, studies$size, studies$squares)),
                         study = factor(rep(seq_len(nrow(studies)), studies$size)))
  control <- lme4::lmerControl("bobyqa", optCtrl = list(rhoend = 1e-10), calc.derivs = FALSE,
                               check.conv.singular = "ignore")
  fit <- suppressWarnings(lme4::lmer(value ~ (1 | study), subjects, control = control))
  list(mean = centre + lme4::fixef(fit)[[1]], variance_of_mean = as.matrix(stats::vcov(fit))[[1]],
       between = lme4::VarCorr(fit)$study[[1]], within = stats::sigma(fit)^2)
}

# What follows from the ratio gamma, in the symbols of docs/measurements.md. `means` has a row for each gamma.
given_ratio <- function(gamma, means, squares, studies) {
  N <- sum(studies$df + 1)
  w <- 1 / outer(gamma, 1 / studies$size, "+")
  W <- rowSums(w)
  mean <- rowSums(w * means) / W
  S <- squares + rowSums(w * (means - mean)^2)
  within <- S / (N - 1)
  list(mean = mean, variance_of_mean = within / W, between = within * gamma, within = within,
       log_likelihood = (rowSums(log(w)) - log(W) - (N - 1) * log(S)) / 2, information = rowSums(w^2) - W^2 / N)
}

# The REML fit to each row of `means`, with its sum of `squares` within studies.
search_reml <- function(means, squares, studies, step, precision) {
  if (sum(studies$df) == 0) {
    variance <- rowSums((means - rowMeans(means))^2) / (ncol(means) - 1)
    return(list(mean = rowMeans(means), variance_of_mean = variance / ncol(means), between = variance, within = 0))
  }
  largest <- max(studies$size)
  fit_at <- function(x) given_ratio(expm1(x) / largest, means, squares, studies)
  # No gamma is far above the means' sum of squares over the variance within studies.
  bound <- max(rowSums((means - rowMeans(means))^2) / squares) * sum(studies$df + 1)
  grid <- seq(0, log1p(bound * largest) + 3, by = step)
  fit_at(maximise(function(x) fit_at(x)$log_likelihood, grid, nrow(means), precision))
}

# The standard error of predicting a new study's mean, with a row for each fit and a column for each size.
standard_error_of_mean <- function(fit, sizes) {
  do.call(cbind, lapply(sizes, function(size) sqrt(fit$variance_of_mean + fit$between + fit$within / size)))
}

reported_estimates <- function(fit, knows_subjects) {
  if (!knows_subjects) return(list(mean = fit$mean, sd = sqrt(fit$between)))
  list(mean = fit$mean, between_sd = sqrt(fit$between), within_sd = sqrt(fit$within),
       between_share = fit$between / (fit$between + fit$within))
}
