mortality_HCD <- data.frame(dead = c(15, 10, 12, 12, 13, 11, 19, 11, 14, 21))
mortality_HCD$alive <- 50 - mortality_HCD$dead
