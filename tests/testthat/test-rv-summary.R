moments_of <- function(X) unname(summary(X)$table[1, c("mean", "sd")])

test_that("summaries have the exact moments", {
  expect_equal(moments_of(rv("gamma", 0.01, 2)), c(0.005, 0.05), tolerance = 1e-6)
  expect_equal(moments_of(rv("t", 2.5)), c(0, sqrt(5)), tolerance = 1e-6)
  expect_equal(moments_of(rv("lnorm", 0, 3)), exp(4.5) * c(1, sqrt(expm1(9))), tolerance = 1e-6)
  expect_equal(moments_of(rv("binom", 10, 0.3)), c(3, sqrt(2.1)))
  expect_equal(moments_of(rv("norm", lower = 10, upper = 11))[1], 10.098068, tolerance = 1e-7)
  gapped <- rv_mixture(list(rv("unif"), rv("unif", 5, 6)), c(0.3, 0.7))
  expect_equal(moments_of(gapped), c(4, sqrt(5.25 + 1 / 12)), tolerance = 1e-6)
})

test_that("moments that do not exist are not finite", {
  expect_equal(moments_of(rv("cauchy")), c(NaN, Inf))
  expect_equal(moments_of(rv("t", 2)), c(0, Inf))
  expect_equal(moments_of(rv("f", 3, 1.5)), c(Inf, Inf))
})

test_that("a vector is summarised from draws, which leave R's generator alone", {
  set.seed(1)
  before <- .Random.seed
  result <- summary(rv_mvnorm(c(a = 1, b = 2), matrix(c(1, 0.5, 0.5, 1), 2)))
  expect_identical(.Random.seed, before)
  expect_within_se(result$table[, "mean"], 1:2, se = 0.01)
  expect_output(print(result), "Components: a and b.*10,000 draws.*Correlations")
  expect_output(print(summary(rv_iid(rv("exp"), 30), n = 50)), "10 more components")
  expect_null(summary(rv_custom(density = function(x) 1, dim = 2))$table)
})

test_that("every kind prints within 80 columns and plots cleanly", {
  kinds <- list(
    rv("beta", 0.5, 0.5), rv("pois", 3), rv("pois", 1e9), rv("norm", sd = 0), rv_empirical(rivers),
    rv_empirical(quakes$lat), rv_discrete(letters), rv_discrete(c("a", "b")),
    rv_custom(sample = rnorm),
    rv_custom(sample = function(n) rpois(n, 2)), rv_mixture(list(rv_discrete(0), rv("exp"))),
    rv_custom(density = function(x) x, lower = 0, upper = 2, normalized = FALSE),
    rv_joint(a = rv("exp"), rv("unif")), rv_multinom(5, 1:3), rv_fit(precip, "weibull")
  )
  for (X in kinds) {
    expect_lte(max(nchar(capture.output(summary(X, n = 200)))), 80)
    expect_clean_plot(plot(X, n = 200))
  }
  expect_clean_plot(plot(rv("t", 3), xlim = c(-1, 1), main = "Mine", col = "red"))
})

test_that("simulate follows its own seed and then restores R's", {
  set.seed(1)
  expected <- mc_sample(rv("exp"), 5)
  before <- .Random.seed
  expect_identical(simulate(rv("exp"), 5, seed = 1), expected)
  expect_identical(.Random.seed, before)
})
