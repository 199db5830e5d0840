# The tests of the replicates' rates, y / n, which serve every endpoint. All are R's own.

alternative_for <- function(sign) {
  if (sign > 0) "greater" else "less"
}

with_holm <- function(p_values) {
  list(adjusted = stats::p.adjust(p_values, "holm"), unadjusted = p_values)
}

# Calls `test` with the rates of each dose and those of the control.
against_control <- function(d, test) {
  rates <- split(d$y / d$n, d$group)
  vapply(rates[-1], test, numeric(1), rates[[1]])
}

welch_test <- function(d, sign) {
  with_holm(against_control(d, function(dose, control) {
    stats::t.test(dose, control, alternative_for(sign))$p.value
  }))
}

# Welch's limits with Bonferroni's adjustment. They need no integration, so the matrix has only one column.
welch_limits <- function(d, sign, alpha) {
  level <- 1 - alpha / (nlevels(d$group) - 1)
  cbind(against_control(d, function(dose, control) {
    interval <- stats::t.test(dose, control, alternative_for(sign), conf.level = level)$conf.int
    interval[is.finite(interval)]
  }))
}

# Wilcoxon's test is exact for groups under 50 without ties. Otherwise it is normal, with a correction for continuity.
rank_test <- function(d, sign) {
  with_holm(against_control(d, function(dose, control) {
    exact <- max(length(dose), length(control)) < 50 && !anyDuplicated(c(dose, control))
    stats::wilcox.test(dose, control, alternative_for(sign), exact = exact, correct = TRUE)$p.value
  }))
}

# The Jonckheere-Terpstra test is Kendall's test between the doses and the rates.
jonckheere_test <- function(d, sign) {
  kendall <- stats::cor.test(d$dose, d$y / d$n, alternative_for(sign), "kendall", exact = FALSE, continuity = FALSE)
  list(adjusted = kendall$p.value, unadjusted = kendall$p.value)
}
