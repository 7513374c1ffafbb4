test_that("independent parts keep their laws, and their names", {
  set.seed(1)
  X <- rv_joint(a = rv("exp"), rv("norm"), z = rv_mvnorm(c(5, 9)))
  x <- mc_sample(X, 5000)
  expect_identical(colnames(x), c("a", "x2", "z1", "z2"))
  expect_mean(cbind(x, x[, 1] * x[, 2]), c(1, 0, 5, 9, 0))
  expect_equal(rv_density(X, c(1, 0, 5, 9)), dexp(1) * dnorm(0)^3)
  expect_equal(rv_cdf(X, c(1, 0, 5, 9)), pexp(1) / 8)
  expect_equal(rv_quantile(rv_iid(rv("exp"), 1), 0.3), qexp(0.3))
  expect_equal(rv_cdf(rv_joint(rv("exp")), 2), pexp(2))
})

test_that("copies of a variable with its own sampler are independent", {
  set.seed(2)
  x <- mc_sample(rv_iid(rv_custom(sample = rexp), 2), 5000)
  expect_mean(cbind(x, x[, 1] * x[, 2]), c(1, 1, 1))
})

test_that("parts are checked", {
  expect_refused(rv_joint(), "at least one")
  expect_refused(rv_joint(a = rv("exp"), b = 2), "`b`")
  expect_refused(rv_joint(a = rv("exp"), a = rv("exp")), "\"a\" repeats")
  expect_refused(rv_iid(rv("exp"), 0), "`d`")
})

test_that("the quantiles of a copula or a joint law are those of its margins", {
  p <- c(0.1, 0.7)
  expect_equal(rv_quantile(cop_clayton(2, 3), p), matrix(p, 2, 3))
  X <- rv_joint(a = rv("exp"), b = rv("pois", 3), copula = cop_gumbel(2))
  expect_equal(rv_quantile(X, p), cbind(a = qexp(p), b = qpois(p, 3)))
  expect_equal(rv_quantile(rv_iid(X, 2), p), unname(rv_quantile(X, p)[, c(1, 2, 1, 2)]))
  expect_refused(rv_quantile(rv_dirichlet(1:3), p), "mc_quantile")
})
