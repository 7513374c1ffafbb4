test_that("a map uses the draws of its variable, with names and formulas", {
  stream <- mc_streams(1, seed = 1)[[1]]
  X <- rv_joint(a = rv("gamma", 2), b = rv("unif"))
  x <- mc_sample(X, 64, design = "sobol", stream = stream)
  Y <- rv_map(X, function(b, a, k) cbind(sum = a + b, scaled = k * a), k = 2)
  expect_equal(
    mc_sample(Y, 64, design = "sobol", stream = stream),
    cbind(sum = rowSums(x), scaled = 2 * x[, 1])
  )
  expect_message(Y <- rv_map(X, ~ max(a, b)), "draw by draw")
  expect_silent(y <- mc_sample(Y, 64, design = "sobol", stream = stream))
  expect_equal(y, pmax(x[, 1], x[, 2]))
  expect_length(mc_sample(Y, 0), 0)
})

test_that("a monotone map has quantiles, a cdf and a density", {
  set.seed(2)
  for (Y in list(rv_map(rv("norm"), exp), rv_map(rv_normal(method = "ziggurat"), ~ exp(-x)))) {
    expect_variable(Y, plnorm)
    expect_equal(rv_quantile(Y, 0:1), c(0, Inf))
    expect_equal(rv_density(Y, c(-1, 0.5, 40)), dlnorm(c(-1, 0.5, 40)), tolerance = 1e-7)
    expect_law(mc_sample(rv_joint(Y, Y, copula = cop_gaussian(0.5)), 5000)[, 2], plnorm)
  }
  floored <- rv_map(rv("norm"), ~ pmax(x, 0))
  expect_equal(rv_cdf(floored, c(-1, 0, 1)), c(0, 0.5, pnorm(1)))
  expect_refused(rv_density(floored, 1), "no known density")
  expect_refused(rv_quantile(rv_map(rv("norm"), abs), 0.5), "not monotone")
})

test_that("a map of a discrete variable has its table", {
  Y <- rv_map(rv("binom", 4, 0.5), ~ (x - 2)^2)
  expect_equal(rv_density(Y, c(0, 1, 4)), c(6, 8, 2) / 16)
  expect_equal(rv_quantile(Y, rv_cdf(Y, 1)), 1)
})

test_that("a map may use R's generator, and must give numbers", {
  set.seed(3)
  Y <- rv_map(rv("gamma", 3), function(x) rpois(length(x), x), vectorized = TRUE)
  expect_masses(mc_sample(Y, 4000), 0:12, dnbinom(0:12, 3, 0.5))
  expect_refused(rv_cdf(Y, 1), "no known cdf")
  expect_refused(rv_map(rv("norm"), ~ ifelse(x > 0, x, NaN)), "`g` returned")
  expect_refused(rv_map(rv("norm"), "exp"), "`g`")
})
