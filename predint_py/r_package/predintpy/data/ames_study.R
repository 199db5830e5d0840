ames_study <- local({
  set.seed(25, "Mersenne-Twister", "Inversion", "Rejection")
  plates <- expand.grid(plate = 1:3, group = 1:6, strain = c("TA98", "TA100"), stringsAsFactors = FALSE)
  means <- rep(c(24, 25, 31, 48, 77, 310, 110, 110, 110, 110, 110, 820), each = 3)
  data.frame(
    study = "S25",
    strain = plates$strain,
    treatment = c("Vehicle", rep("Test item", 4), "Positive control")[plates$group],
    dose = c(0, 50, 150, 500, 1500, NA)[plates$group],
    plate = plates$plate,
    revertants = stats::rpois(36, means)
  )
})
