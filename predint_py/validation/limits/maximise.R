# The maxima of many functions of one parameter at once, as R's `optimize` finds that of one.
# `f` takes a value for each of the `number` functions. The best point of the grid is refined by golden sections.
maximise <- function(f, grid, number, precision) {
  heights <- matrix(vapply(grid, function(x) f(rep(x, number)), numeric(number)), number)
  best <- max.col(heights, ties.method = "first")
  low <- grid[pmax(best - 1, 1)]
  high <- grid[pmin(best + 1, length(grid))]
  golden <- (3 - sqrt(5)) / 2
  x <- low + golden * (high - low)
  height <- f(x)
  while (max(high - low) > precision) {
    # The next point lies in the longer of the two parts. The lower of the two points becomes an end.
    other <- ifelse(high - x > x - low, x + golden * (high - x), x - golden * (x - low))
    other_height <- f(other)
    is_higher <- other_height > height
    end <- ifelse(is_higher, x, other)
    x <- ifelse(is_higher, other, x)
    height <- pmax(height, other_height)
    low <- ifelse(end < x, end, low)
    high <- ifelse(end < x, high, end)
  }
  # A parameter that is 0 but for rounding lies on its boundary.
  ifelse(x < 1e-6, 0, x)
}
