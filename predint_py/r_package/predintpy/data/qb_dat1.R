qb_dat1 <- local({
  set.seed(456, "Mersenne-Twister", "Inversion", "Rejection")
  size <- rep(50, 10)
  weight <- (size - 3) / (3 - 1)
  succ <- stats::rbinom(length(size), size, stats::rbeta(length(size), 0.1 * weight, 0.9 * weight))
  data.frame(succ = succ, fail = size - succ)
})
