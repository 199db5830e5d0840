# A fit from lme4, as the engine needs it: the design and lme4's own estimates.

describe_fit <- function(model) {
  check_fit(model)
  groups <- lme4::getME(model, "flist")
  terms <- names(lme4::getME(model, "cnms"))
  groupings <- groupings_of(model)
  list(
    response = stats::model.frame(model)[1],
    codes = new_frame(stats::setNames(lapply(groups[attr(groups, "assign")], as.integer), terms)),
    terms = stats::setNames(lapply(groupings, grouping_columns), vapply(groupings, deparse1, "")),
    mu = lme4::fixef(model),
    var_mu = as.matrix(stats::vcov(model))[1, 1],
    variances = c(lme4::getME(model, "theta"), 1)^2 * stats::sigma(model)^2,
    reml = lme4::isREML(model)
  )
}

check_fit <- function(model) {
  if (!isS4(model) || !methods::is(model, "lmerMod")) {
    refuse("model must be a fit from lme4::lmer(), not a ", class(model)[1], ".")
  }
  fixed <- names(lme4::fixef(model))
  if (!identical(fixed, "(Intercept)")) {
    refuse("The only fixed effect of the model must be the intercept. It has: ", toString(fixed), ".")
  }
  random <- lme4::getME(model, "cnms")
  if (!all(unlist(random) == "(Intercept)")) {
    refuse("The random terms must be intercepts, like (1|a). Remove: ", toString(setdiff(unlist(random), "(Intercept)")))
  }
  if (anyDuplicated(names(random))) {
    refuse("The model has the term (1|", names(random)[anyDuplicated(names(random))], ") twice. Remove one.")
  }
  if (any(stats::weights(model) != 1, na.rm = TRUE) || any(lme4::getME(model, "offset") != 0)) {
    refuse("The model has weights or an offset, and those of a future value are not known. Fit it without them.")
  }
}

# What follows the bar of each random term, in the order of the formula. As in lme4, a/b stands for b:a and a.
groupings_of <- function(model) {
  # Newer versions of lme4 import findbars from the package reformulas, and warn when their own is called.
  findbars <- get0("findbars", parent.env(asNamespace("lme4")), inherits = FALSE, ifnotfound = lme4::findbars)
  lapply(findbars(stats::formula(model)), `[[`, 3)
}

# The columns whose combinations are a term's levels. A term that computes its levels has none.
grouping_columns <- function(grouping) {
  calls <- setdiff(all.names(grouping), all.vars(grouping))
  if (all(calls %in% c(":", "(", "factor", "as.factor", "interaction"))) as.list(all.vars(grouping)) else list()
}

# The order of levels fixes the order of draws, and only R knows how its locale sorts.
with_factors <- function(newdat, fit) {
  for (name in intersect(unlist(fit$terms), names(newdat))) newdat[[name]] <- as.factor(newdat[[name]])
  newdat
}
