test_that("Euler's and Milstein's steps are those of the textbook", {
  stream <- mc_streams(1, 1)
  w <- mc_sample(rv_brownian(1:4 / 4), 50, stream = stream)
  w <- w - cbind(0, w[, -4])
  euler <- 100 * apply(1 + 0.05 / 4 + 0.2 * w, 1, prod)
  milstein <- 100 * apply(1 + 0.05 / 4 + 0.2 * w + 0.02 * (w^2 - 1 / 4), 1, prod)
  draw <- function(...) mc_sample(black_scholes(..., steps = 4), 50, stream = stream)
  expect_equal(draw("euler"), euler)
  expect_equal(draw("milstein"), milstein)
  expect_equal(draw("milstein", derivative = 0.2), milstein)
})

test_that("paths converge at the rates 1/2 and 1", {
  stream <- mc_streams(1, 2)
  exact <- mc_sample(rv_gbm(1, 100, 0.05, 0.2), 4000, stream = stream)
  error <- function(method, steps) {
    X <- black_scholes(method, steps = steps, construction = "bridge")
    mean(abs(mc_sample(X, 4000, stream = stream) - exact))
  }
  expect_equal(log(error("euler", 4) / error("euler", 64), 16), 0.5, tolerance = 0.1)
  expect_equal(log(error("milstein", 4) / error("milstein", 64), 16), 1, tolerance = 0.1)
})

test_that("coefficients may be numbers, formulas, or functions in any order of x and t", {
  stream <- mc_streams(1, 3)
  draw <- function(drift, diffusion = 2) {
    mc_sample(rv_sde(c(0, 0.5, 2), 1, drift, diffusion, steps = 3), 40, stream = stream)
  }
  truth <- draw(function(x, t) t - pmax(x, 1))
  expect_equal(truth[, 1], rep(1, 40))
  expect_identical(draw(~ t - pmax(x, 1), function(x) 2), truth)
  expect_identical(draw(function(t, y) t - pmax(y, 1), ~2), truth)
  expect_identical(expect_silent(draw(function(s, u) u - pmax(s, 1), function(x, t) 2)), truth)
  expect_message(leaky <- draw(function(x, t) t - max(x, 1) + 0 * x), "draw by draw")
  expect_identical(leaky, truth)
  expect_equal(mc_sample(rv_sde(1, 0, ~t, 0, steps = 4), 1), 3 / 8)
  expect_equal(mc_sample(rv_sde(1, 0, cos, 0), 2), c(1, 1))
  expect_identical(dim(mc_sample(rv_sde(1:2, 0, 0, 1), 0)), c(0L, 2L))
})

test_that("a vector state has correlated motions and named columns", {
  set.seed(4)
  X <- rv_sde(1:2, c(a = 0, b = 5), ~ cbind(0 * a, 1), c(1, 2), steps = 2, correlation = -0.6)
  x <- mc_sample(X, 2e4)
  expect_identical(colnames(x), c("a1", "a2", "b1", "b2"))
  expect_mean(x, c(0, 0, 6, 7))
  expect_covariance(x, kronecker(matrix(c(1, -1.2, -1.2, 4), 2), outer(1:2, 1:2, pmin)))
  circle <- rv_sde(1, c(1, 0), function(x) c(-x[2], x[1]), 0, steps = 2)
  turn <- suppressMessages(mc_sample(circle, 3))
  expect_equal(turn[3, ], c(x1_1 = 0.75, x2_1 = 1))
  expect_clean_plot(plot(X))
})

test_that("faulty equations are reported", {
  set.seed(5)
  expect_refused(rv_sde(2:1, 0, 0, 1), "sorted")
  expect_refused(rv_sde(1, 0, "x", 1), "`drift`")
  expect_refused(rv_sde(1, 0, function(x, t, rate) x, 1), "`drift` must be a function of `x`")
  expect_refused(rv_sde(1, 0, function(x) cbind(x, x), 1), "`drift`")
  expect_refused(rv_sde(1, 0, 0, function(x) "a"), "`diffusion`")
  expect_refused(rv_sde(1, 1:2, 0, 1, "milstein"), "one number")
  expect_refused(rv_sde(1, 1:3, 0, 1, correlation = -0.9), "`correlation`")
  expect_refused(rv_sde(1, 1:2, 0, 1, correlation = 2 * diag(2)), "`correlation`")
  expect_refused(rv_sde(1, 0, 0, 1, steps = 1e12), "memory")
  root <- rv_sde(1:9, 0.1, 0, function(x) x^0.5)
  expect_refused(mc_sample(root, 100), "`diffusion` returned NaN at time 1 .*x = -")
  expect_refused(mc_sample(rv_sde(1:20, 2, ~ x^3, 1), 10), "overflowed")
})

test_that("a coefficient may be a function of the time alone", {
  X <- rv_sde(1, x0 = 1, drift = function(t) t, diffusion = 0, steps = 100)
  expect_equal(mc_sample(X, 2), rep(1 + sum(0:99 / 100) / 100, 2))
})
