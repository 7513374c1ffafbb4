sigma <- three_by_three * outer(1:3, 1:3)

test_that("draws have the mean and covariance, also when that is singular", {
  set.seed(1)
  singular <- matrix(c(1, 0.5, 1, 0.5, 1, 2, 1, 2, 4), 3)
  for (scatter in list(sigma, singular)) {
    x <- t(t(mc_sample(rv_mvnorm(1:3, scatter), 2e4)) - 1:3)
    expect_mean(cbind(x, x[, rep(1:3, 3)] * x[, rep(1:3, each = 3)]), c(0, 0, 0, scatter))
  }
  expect_equal(x[, 3], 2 * x[, 2])
  expect_refused(rv_density(rv_mvnorm(0, singular), 1:3), "singular")
})

test_that("a t vector has an F distance, and its antithetic partner is its mirror image", {
  set.seed(2)
  for (df in c(0.3, 5)) {
    x <- mc_sample(rv_mvt(1:3, sigma, df), 5000)
    expect_law(mahalanobis(x, 1:3, sigma) / 3, "pf", 3, df)
  }
  expect_equal(colMeans(mc_sample(rv_mvt(1:3, sigma), 2, "antithetic")), 1:3)
  expect_false(anyNA(mc_sample(rv_mvt(0, diag(c(1, 0)), 0.001), 100)))
  expect_identical(rv_mvt(1:2, df = Inf), rv_mvnorm(1:2))
})

test_that("densities, cdfs and quantiles reduce to R's own", {
  x <- c(-3, 0.5, 40)
  X <- rv_mvt(1, 4, df = 2.5)
  expect_equal(rv_density(X, x), dt((x - 1) / 2, 2.5) / 2)
  expect_equal(rv_cdf(X, x), pt((x - 1) / 2, 2.5))
  expect_equal(rv_quantile(X, 0.9), 1 + 2 * qt(0.9, 2.5))
  expect_equal(rv_density(rv_mvt(c(0, 0), df = 1), c(1, 1)), 3^-1.5 / (2 * pi))
  expect_equal(rv_density(rv_mvnorm(1:3), x, log = TRUE), sum(dnorm(x, 1:3, log = TRUE)))
  expect_equal(rv_cdf(rv_mvnorm(1:2, diag(c(4, 0))), rbind(c(2, 2), c(2, 1))), c(pnorm(0.5), 0))
  orthant <- 1 / 8 + sum(asin(c(0.6, 0.2, -0.3))) / (4 * pi)
  p <- rv_cdf(rv_joint(rv_mvt(1:3, sigma), rv("norm")), c(1:3, 0))
  expect_within_se(c(p), orthant / 2, k = 5, se = attr(p, "se"))
})

test_that("conditional laws are those of the textbook", {
  set.seed(3)
  given <- c(c = -4, a = 3)
  offset <- c(3, -4) - c(1, 3)
  inverse <- solve(sigma[-2, -2])
  centre <- 2 + drop(sigma[2, -2] %*% inverse %*% offset)
  variance <- drop(sigma[2, 2] - sigma[2, -2] %*% inverse %*% sigma[-2, 2])
  x <- mc_sample(rv_mvnorm(c(a = 1, b = 2, c = 3), sigma), 5000, given = given)
  expect_identical(unique(x[, -2]), cbind(a = 3, c = -4))
  expect_law(x[, 2], "pnorm", centre, sqrt(variance))
  x <- mc_sample(rv_mvt(c(a = 1, b = 2, c = 3), sigma, 3), 5000, given = given)
  widening <- (3 + drop(offset %*% inverse %*% offset)) / 5
  expect_law((x[, 2] - centre) / sqrt(variance * widening), "pt", 5)
})

test_that("conditioning copes with singular matrices and independent parts", {
  X <- rv_mvnorm(c(x = 0, y = 0, z = 0), matrix(c(1, 0.5, 1, 0.5, 1, 2, 1, 2, 4), 3))
  expect_equal(mc_sample(X, 3, given = c(y = 1))[, "z"], rep(2, 3))
  set.seed(4)
  expect_law(mc_sample(X, 2000, given = c(y = 1, z = 2))[, "x"], "pnorm", 0.5, sqrt(0.75))
  expect_refused(mc_sample(X, 1, given = c(y = 1, z = 3)), "cannot occur together")
  parts <- rv_joint(n = rv("pois", 2), X, e = rv("exp"))
  x <- mc_sample(parts, 2000, given = c(n = 4, y = 1))
  expect_equal(unique(x[, c("n", "y")]), cbind(n = 4, y = 1))
  expect_law(x[, "x"], "pnorm", 0.5, sqrt(0.75))
  expect_law(x[, "e"], "pexp")
  expect_refused(mc_sample(parts, 1, given = c(e = -1)), "support")
})

test_that("arguments are checked and names matched", {
  named <- `colnames<-`(sigma, c("a", "b", "c"))
  expect_identical(diag(rv_mvnorm(c(c = 0, a = 0, b = 0), named)$sigma), c(9, 1, 4))
  expect_refused(rv_mvnorm(1:2, sigma), "`mean`")
  expect_refused(rv_mvnorm(0, matrix(c(1, 2, 2, 1), 2)), "not positive semidefinite")
  expect_refused(rv_mvnorm(0, -diag(2)), "variance -1")
  expect_refused(rv_mvt(0, diag(2), df = -1), "`df`")
})
