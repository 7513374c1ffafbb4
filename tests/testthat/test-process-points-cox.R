# The count in (0, 1) has variance lambda + lambda^2 times the mean of (pair correlation - 1).
count_variance <- function(lambda, excess) {
  lambda + lambda^2 * integrate(function(r) 2 * (1 - r) * excess(r), 0, 1)$value
}

with_squares <- function(counts) cbind(counts, (counts - 40)^2)

test_that("cluster counts have the mean and variance of theory, edges included", {
  set.seed(1)
  counts <- function(model) replicate(1000, sim_cox(40, 0, 1, model, scale = 0.3, size = 8)$n)
  thomas <- count_variance(40, function(r) dnorm(r, 0, 0.3 * sqrt(2)) / 5)
  expect_mean(with_squares(counts("thomas")), c(40, thomas))
  matern <- count_variance(40, function(r) pmax(0.6 - r, 0) / 0.36 / 5)
  expect_mean(with_squares(counts("matern")), c(40, matern))
})

test_that("offspring are uniform in a ball in any dimension", {
  set.seed(2)
  for (d in c(2, 6)) {
    x <- cpp_offspring(new_key(), 3000, window_box(-2, rep(2, d)), matrix(0, 1, d), 2, FALSE)
    expect_law(sqrt(rowSums(x^2)) / 2, pbeta, d, 1)
  }
})

test_that("the log-Gaussian model has its covariance, and points follow the field", {
  set.seed(3)
  counts <- replicate(
    600, sim_cox(40, 0, 1, "lognormal", scale = 0.2, variance = 0.5, grid = 128)$n
  )
  variance <- count_variance(40, function(r) expm1(0.5 * exp(-r / 0.2)))
  expect_mean(with_squares(counts), c(40, variance))
  box <- window_box(0, c(2, 1))
  fields <- replicate(1000, c(gaussian_field(box, 0.5, 4, new_key(), 1L))[c(1, 2, 5, 16)])
  expect_mean(fields[1, ] * t(fields), exp(-c(0, 0.5, 0.25, sqrt(1.5^2 + 0.75^2)) / 0.5))
  pattern <- sim_cox(2e4, upper = c(2, 1), model = "lognormal", grid = 4)
  cell <- floor(pattern$points %*% diag(c(2, 4))) %*% c(1, 4) + 1
  expect_masses(cell, 1:16, c(pattern$field) / sum(pattern$field))
})

test_that("a gamma intensity gives negative binomial counts", {
  set.seed(4)
  for (intensity in list(rv("gamma", 3), function() rgamma(1, 3))) {
    expect_masses(replicate(600, sim_cox(intensity)$n), 0:12, dnbinom(0:12, 3, 0.5))
  }
  expect_refused(sim_cox(function(x) x), "no arguments")
  expect_refused(sim_cox(rv("unif", -2, -1)), "`intensity`")
  expect_refused(sim_cox(1, upper = rep(1, 4), model = "lognormal"), "3 dimensions")
})
