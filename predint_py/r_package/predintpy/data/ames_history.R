ames_history <- local({
  set.seed(1, "Mersenne-Twister", "Inversion", "Rejection")
  plates <- expand.grid(plate = 1:3, strain = c("TA98", "TA100"), number = 1:24, stringsAsFactors = FALSE)
  study_effect <- rep(stats::rgamma(48, shape = 50, rate = 50), each = 3)
  data.frame(
    study = sprintf("S%02d", plates$number),
    date = as.Date("2023-01-09") + 28 * (plates$number - 1),
    strain = plates$strain,
    plate = plates$plate,
    revertants = stats::rpois(144, study_effect * ifelse(plates$strain == "TA98", 24, 110))
  )
})
