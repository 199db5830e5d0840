# Evaluates a call of `lmer_bs` while the history's variances are listed in the order of the new data's terms.
# lme4 sorts terms by their numbers of levels, and predint pairs those of the two designs by position.
function(code, with_stand_ins) {
  in_order_of_new_data <- function(model) {
    newdat <- get("newdat", parent.frame())  # The caller is lmer_bs.
    design <- lme4::lFormula(stats::formula(model), data = newdat)
    variances <- as.data.frame(lme4::VarCorr(model))
    variances[match(c(names(design$reTrms$cnms), "Residual"), variances$grp), ]
  }
  with_stand_ins(list(VarCorr = in_order_of_new_data), code)
}
