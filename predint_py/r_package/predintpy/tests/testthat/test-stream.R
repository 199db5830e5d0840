test_that("the samplers draw what base R draws, and leave the stream where it would", {
  for (seed in 1:5) {
    expect_identical(
      from_seed(seed, rqpois(400, 7, 3)$y),
      from_seed(seed, rpois(400, rgamma(400, shape = 3.5, rate = 0.5)))
    )
    expect_identical(
      from_seed(seed, rbbinom(300, 50, 0.25, 0.2)$succ),
      from_seed(seed, rbinom(300, 50, rbeta(300, 1, 3)))
    )
  }
})

test_that("R and the compiled samplers give the same numbers, and leave the same stream", {
  fit <- lmer(Yield ~ (1 | Batch), Dyestuff)
  calls <- expression(
    briefly(quasi_pois_pi, tarone, newoffset = c(3, 3))$q,
    briefly(neg_bin_pi, tarone, newoffset = c(3, 3), adjust = "between")$q,
    briefly(neg_bin_pi, data.frame(c(20, 21, 19), 1), newoffset = c(1, 1))$q,
    briefly(quasi_bin_pi, bb_dat1, newsize = c(40, 50))$q,
    briefly(beta_bin_pi, bb_dat1, newsize = 50)$q,
    briefly(lmer_pi_unstruc, fit, m = 3)$q,
    boot_predint(qp_pi(1:2, 1:3, 5, 2), 3)
  )
  for (call in calls) {
    both <- lapply(c("R", "compiled"), function(who) drawn_by(who, from_seed(1, suppressWarnings(eval(call)))))
    expect_identical(both[[1]], both[[2]], label = deparse1(call))
  }
})

test_that("the samplers draw in R what the engine draws", {
  engine <- function(name, ...) from_seed(1, as.integer(ask_drawing("counts", list(name = name, n = 6, ...))))
  expect_identical(from_seed(1, rqpois(6, 7, 3, 1:6)$y), engine("rqpois", lambda = 7, phi = 3, offset = 1:6))
  expect_identical(from_seed(1, rnbinom(6, 7, 0.3, 2)$y), engine("rnbinom", lambda = 7, kappa = 0.3, offset = 2))
  expect_identical(from_seed(1, rqbinom(6, 11:16, 0.3, 2)$succ), engine("rqbinom", size = 11:16, prob = 0.3, phi = 2))
  expect_identical(from_seed(1, rbbinom(6, 20, 0.3, 0.1)$succ), engine("rbbinom", size = 20, prob = 0.3, rho = 0.1))
})

test_that("arguments that are not plainly valid are refused by name", {
  calls <- expression(
    n = rqpois(1.5, 5, 2), n = rnbinom(0, 5, 2), lambda = rqpois(1, NA_real_, 2), lambda = rnbinom(2, 1:2, 2),
    phi = rqpois(1, 5, 1), kappa = rnbinom(1, 5, 0), offset = rqpois(3, 5, 2, 1:2), offset = rqpois(2, 5, 2, c(1, NA)),
    size = rbbinom(1, 2.5, 0.5, 0.1), size = rqbinom(1, 3, 0.5, 3), prob = rbbinom(1, 9, 2, 0.1), rho = rbbinom(1, 9, 0.5, 1)
  )
  for (i in seq_along(calls)) expect_error(eval(calls[[i]]), names(calls)[i], class = "predintpy_input_error")
})

test_that("arguments that draw are evaluated before the stream is taken", {
  expect_identical(
    from_seed(1, rnbinom(3, 5, 0.5, offset = runif(3, 1, 2))),
    from_seed(1, {
      offset <- runif(3, 1, 2)
      rnbinom(3, 5, 0.5, offset)
    })
  )
})

test_that("a word of the state that R shows as NA goes through", {
  set.seed(1)
  runif(1)
  state <- replace(.Random.seed, 4:10, NA)
  draw <- function(code) {
    assign(".Random.seed", state, globalenv())
    list(code, .Random.seed)
  }
  samples <- function(who) drawn_by(who, draw(boot_predint(qp_pi(1, 1:4, 7, 3), 2)))
  expect_identical(samples("compiled"), samples("R"))
})

test_that("a session without a seed gets one", {
  draw <- function() {
    rm(".Random.seed", envir = globalenv())
    drawn_by("compiled", boot_predint(qp_pi(1, 1:20, 50, 3), 1))
  }
  set.seed(1)
  expect_false(identical(draw(), draw()))
})

test_that("what does not draw, or fails, leaves the stream alone", {
  untouched <- from_seed(1, NULL)$stream
  expect_identical(from_seed(1, qp_pi(1, 1:3, 5, 2))$stream, untouched)
  expect_identical(from_seed(1, try(rqpois(2, 5, 0.5), silent = TRUE))$stream, untouched)
})

test_that("the stream moves on even where a warning ends the call", {
  call <- function() quasi_pois_pi(tarone, newoffset = 1:2, nboot = 100, traceplot = FALSE)
  expect_identical(
    from_seed(1, tryCatch(call(), warning = identity))$stream,
    from_seed(1, suppressWarnings(call()))$stream
  )
})

test_that("any RNGkind gives what base R would draw", {
  on.exit(RNGkind("default", "default", "default"))
  RNGkind("L'Ecuyer-CMRG", "Box-Muller")
  expected <- from_seed(1, rpois(20, rgamma(20, shape = 25, rate = 0.5)))$value
  expect_identical(from_seed(1, rqpois(20, 50, 3)$y)$value, expected)
  samples <- drawn_by("compiled", from_seed(1, boot_predint(qp_pi(rep(1, 20), 1:2, 50, 3), 1, "between")))
  expect_identical(samples$value$bs_futdat[[1]]$y, expected)
  expect_identical(RNGkind()[1:2], c("L'Ecuyer-CMRG", "Box-Muller"))
})

test_that("the option chooses NumPy's stream", {
  fast <- function() with_option(list(predintpy.stream = "numpy"), from_seed(1, rqpois(2000, 50, 3)$y))
  expect_identical(fast(), fast())
  expect_false(identical(fast()$value, from_seed(1, rqpois(2000, 50, 3)$y)$value))
  expect_lt(abs(mean(fast()$value) - 50), 4 * sqrt(150 / 2000))
  expect_error(with_option(list(predintpy.stream = "fast"), rqpois(1, 5, 2)), "predintpy.stream")
})
