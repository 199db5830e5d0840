# Evaluates `code` while lme4's `refit` gives a fresh `lmer` fit, which starts from lme4's default values.
# The real `refit` starts from the estimates of the history, and a variance that starts near 0 tends to stay there.
function(code, ...) {
  fresh <- function(object, newresp, ...) {
    model <- stats::formula(object)
    model[[2]] <- quote(resample)
    data <- cbind(stats::model.frame(object), resample = unlist(newresp))
    suppressMessages(lme4::lmer(model, data, REML = lme4::isREML(object)))
  }
  lme4 <- asNamespace("lme4")
  registerS3method("refit", "lmerMod", fresh, envir = lme4)
  on.exit(rm("refit.lmerMod", envir = lme4$.__S3MethodsTable__.))
  code
}
