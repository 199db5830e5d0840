bb_dat1 <- local({
  set.seed(234, "Mersenne-Twister", "Inversion", "Rejection")
  size <- rep(50, 10)
  weight <- (1 - 0.06) / 0.06
  succ <- stats::rbinom(length(size), size, stats::rbeta(length(size), 0.1 * weight, 0.9 * weight))
  data.frame(succ = succ, fail = size - succ)
})
