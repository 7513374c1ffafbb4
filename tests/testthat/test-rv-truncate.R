test_that("the normal on (10, 11) has its known mean", {
  set.seed(1)
  x <- mc_sample(rv("norm", lower = 10, upper = 11), 1e5)
  expect_true(all(x >= 10 & x <= 11))
  expect_mean(x, 10.098068)
})

test_that("truncation is right at any depth in either tail", {
  set.seed(2)
  log_tail <- function(x) pnorm(x, lower.tail = FALSE, log.p = TRUE)
  for (a in c(-1, 5, 19, 30, 40, 300)) {
    expect_variable(rv("norm", lower = a), function(x) -expm1(log_tail(x) - log_tail(a)), 1e-6)
    expect_variable(rv("norm", upper = -a), function(x) exp(log_tail(-x) - log_tail(a)), 1e-6)
  }
  expect_variable(rv("exp", lower = 5000), function(x) pexp(x - 5000), 1e-6)
  expect_variable(rv("gamma", 3, upper = 1e-120), function(x) (x / 1e-120)^3)
  expect_variable(rv("cauchy", lower = 1e50), function(x) 1 - 1e50 / x)
})

test_that("a narrow interval does not cancel", {
  set.seed(3)
  expect_variable(rv("norm", lower = -1e-20, upper = 1e-20), function(x) punif(x, -1e-20, 1e-20))
})

test_that("random intervals have the renormalised density and cdf", {
  set.seed(4)
  for (i in 1:20) {
    shape <- exp(runif(1, -2, 3))
    ends <- qgamma(sort(runif(2)), shape)
    X <- rv("gamma", shape, lower = ends[1], upper = ends[2])
    x <- c(ends[1] / 2, mean(ends), 2 * ends[2])
    mass <- diff(pgamma(ends, shape))
    expect_equal(rv_density(X, x), c(0, dgamma(x[2], shape) / mass, 0))
    expect_equal(rv_cdf(X, x), c(0, diff(pgamma(c(ends[1], x[2]), shape)) / mass, 1))
    expect_equal(rv_quantile(X, 0:1), ends)
  }
})

test_that("both bounds of a discrete variable are included", {
  set.seed(5)
  X <- rv("pois", 2, lower = 1, upper = 3.5)
  prob <- dpois(1:3, 2) / sum(dpois(1:3, 2))
  expect_equal(rv_density(X, 0:4), c(0, prob, 0))
  expect_equal(rv_quantile(X, rv_cdf(X, 1:3)), 1:3)
  expect_masses(mc_sample(X, 1e4), 1:3, prob)
  far <- exp(dpois(300:310, 2, log = TRUE) - ppois(299, 2, lower.tail = FALSE, log.p = TRUE))
  expect_masses(mc_sample(rv("pois", 2, lower = 300), 1e5), 300:310, far)
  expect_equal(mc_sample(rv("binom", 9, 0.5, lower = 4, upper = 4), 3), rep(4, 3))
})

test_that("bounds without probability are refused", {
  expect_refused(rv("exp", upper = -1), "no probability")
  expect_refused(rv("pois", 2, lower = 1.2, upper = 1.8), "no probability")
  expect_refused(rv("norm", lower = 2, upper = 1), "must be below")
  expect_refused(rv("norm", lower = NA), "`lower`")
})
