test_that("adaptive rejection has the law of each log-concave density", {
  set.seed(1)
  expect_variable(rv_ars(function(x) 1500 - (x - 50)^2 / 2), function(x) pnorm(x, 50))
  expect_variable(rv_ars(function(x) 2 * log(x) - x, 0), function(x) pgamma(x, 3))
  expect_variable(rv_ars(function(x) dexp(x, log = TRUE)), pexp)
  expect_variable(rv_ars(function(x) 0 * x, 2, 5), function(x) punif(x, 2, 5))
  laplace <- function(x) ifelse(x < 0, exp(x) / 2, 1 - exp(-x) / 2)
  expect_law(mc_sample(rv_ars(function(x) -abs(x)), 5e4), laplace)
})

test_that("the envelope lies above the density, and tightens", {
  set.seed(2)
  X <- rv_ars(function(x) -x^4)
  x <- seq(-2, 2, by = 0.01)
  expect_true(all(envelope_at(X, x) >= rv_density(X, x) * (1 - 1e-9)))
  batch <- propose(X, 5000)
  expect_mean(batch$accepted, X$acceptance)
  expect_gt(1 / sum(tighten_hull(X$hull, batch$x, batch$h)$mass), 0.99)
  expect_output(print(X), "acceptance rate")
  expect_clean_plot(plot(X))
})

test_that("a density that is not log-concave is refused", {
  expect_refused(rv_ars(function(x) dt(x, 5, log = TRUE)), "not concave")
  expect_refused(rv_ars(function(x) log(dnorm(x) + dnorm(x, 100))), "not concave")
  expect_refused(rv_ars(function(x) x, lower = 0), "no finite integral")
})
