qp_dat1 <- local({
  set.seed(123, "Mersenne-Twister", "Inversion", "Rejection")
  data.frame(y = as.numeric(stats::rpois(10, stats::rgamma(10, shape = 25, rate = 0.5))), offset = 1)
})
