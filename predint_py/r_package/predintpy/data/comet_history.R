comet_history <- local({
  set.seed(3, "Mersenne-Twister", "Inversion", "Rejection")
  study <- rep(1:20, each = 6)
  logs <- log(1.5) + stats::rnorm(20, sd = 0.35)[study] + stats::rnorm(120, sd = 0.3)
  data.frame(study = sprintf("C%02d", study), animal = 1:6, tail_intensity = round(exp(logs), 2))
})
