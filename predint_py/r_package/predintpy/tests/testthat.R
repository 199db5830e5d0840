library(testthat)
library(predintpy)

test_check("predintpy")
