test_that("the 10th smallest of 1e100 exponentials has mean 1e-99", {
  set.seed(1)
  X <- rv_order_stat(rv("exp"), 10, 1e100)
  expect_mean(mc_sample(X, 1e4) * 1e99, 1)
  expect_variable(X, function(x) pgamma(x * 1e100, 10))
  expect_relative(rv_density(X, 1e-99), dgamma(10, 10) * 1e100, 1e-9)
})

test_that("the largest of a huge sample keeps its tail", {
  set.seed(2)
  X <- rv_order_stat(rv("exp"), 1e100, 1e100)
  expect_variable(X, function(x) exp(-exp(log(1e100) - x)))
  expect_equal(rv_quantile(X, 0:1), c(0, Inf))
  third <- rv_order_stat(rv("exp"), 3, 1e100, largest = TRUE)
  expect_variable(third, function(x) ppois(2, exp(log(1e100) - x)))
  expect_refused(rv_order_stat(rv_custom(function(p) qexp(p)), 1e100, 1e100), "cannot resolve")
})

test_that("any rank has the binomial cdf", {
  set.seed(3)
  for (n in c(1, 7, 1e4, 1e9, 1e12)) {
    r <- ceiling(runif(1) * n)
    cdf <- function(x) pbinom(r - 1, n, pnorm(x), lower.tail = FALSE)
    expect_variable(rv_order_stat(rv("norm"), r, n), cdf, 1e-6)
  }
})

test_that("a discrete order statistic matches sorted samples", {
  set.seed(4)
  X <- rv_order_stat(rv("pois", 3), 2, 5)
  expect_masses(replicate(2000, sort.int(rpois(5, 3))[2]), 0:8, rv_density(X, 0:8))
  expect_masses(mc_sample(X, 5000), 0:8, diff(pbinom(1, 5, ppois(-1:8, 3), lower.tail = FALSE)))
  expect_refused(rv_order_stat(rv("norm"), 6, 5), "`r`")
})
