ward_falls <- local({
  set.seed(4, "Mersenne-Twister", "Inversion", "Rejection")
  month <- seq(as.Date("2023-01-01"), by = "month", length.out = 30)
  falls <- expand.grid(month = month, ward = c("Ash", "Birch", "Cedar", "Elm"), stringsAsFactors = FALSE)
  falls$bed_days <- round(stats::runif(120, 800, 1000))
  rate <- rep(c(6, 9, 5, 12), each = 30) * ifelse(falls$ward == "Cedar" & falls$month >= month[25], 2.5, 1) / 1000
  falls$falls <- stats::rpois(120, rate * falls$bed_days * stats::rgamma(120, shape = 12, rate = 12))
  falls[c("ward", "month", "falls", "bed_days")]
})
