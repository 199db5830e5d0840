qp_dat2 <- local({
  set.seed(123, "Mersenne-Twister", "Inversion", "Rejection")
  data.frame(y = as.numeric(stats::rpois(3, stats::rgamma(3, shape = 25, rate = 0.5))), offset = 1)
})
