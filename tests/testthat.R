library(testthat)
library(montekit)

test_check("montekit")
