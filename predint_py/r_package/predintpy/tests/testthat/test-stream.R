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
  expect_identical(draw(rqpois(5, 7, 3)$y), draw(rpois(5, rgamma(5, 3.5, 0.5))))
})

test_that("a session without a seed gets one", {
  draw <- function() {
    rm(".Random.seed", envir = globalenv())
    rqpois(20, 50, 3)$y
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

test_that("another RNGkind seeds NumPy, and is mentioned once", {
  on.exit(RNGkind("default", "default", "default"))
  RNGkind("L'Ecuyer-CMRG")
  expect_message(first <- from_seed(1, rqpois(20, 50, 3)), class = "predintpy_stream_message")
  expect_silent(again <- from_seed(1, rqpois(20, 50, 3)))
  expect_identical(again, first)
  expect_false(identical(rqpois(20, 50, 3), first$value))
  RNGkind("default", "Box-Muller")
  from_seed(1, rqpois(2, 5, 3))
  expect_identical(RNGkind()[2], "Box-Muller")
})

test_that("the option chooses NumPy's stream", {
  fast <- function() with_option(list(predintpy.stream = "numpy"), from_seed(1, rqpois(2000, 50, 3)$y))
  expect_identical(fast(), fast())
  expect_false(identical(fast()$value, from_seed(1, rqpois(2000, 50, 3)$y)$value))
  expect_lt(abs(mean(fast()$value) - 50), 4 * sqrt(150 / 2000))
  expect_error(with_option(list(predintpy.stream = "fast"), rqpois(1, 5, 2)), "predintpy.stream")
})
