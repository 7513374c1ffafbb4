squared_exponential <- function(s, t) exp(-(s - t)^2 / 2)

test_that("a nearly singular kernel is reproduced from few uniforms", {
  points <- seq(0, 3, length.out = 200)
  for (construction in c("cholesky", "pca")) {
    X <- rv_gp(points, sin, squared_exponential, construction = construction)
    expect_lt(X$k, 25)
    expect_lt(max(abs(linear_covariance(X) - outer(points, points, squared_exponential))), 1e-10)
    expect_equal(X$mean, sin(points))
  }
  set.seed(1)
  expect_mean(mc_sample(X, 1e4)[, c(1, 100, 200)], sin(points[c(1, 100, 200)]))
})

test_that("every way to write a kernel gives the same process", {
  points <- cbind(a = c(0, 1, 0, 2, 2), b = c(0, 0, 3, 1, 1))
  sigma <- unname(exp(-as.matrix(dist(points))))
  kernels <- list(
    sigma, function(r) exp(-r), function(s, t) exp(-sqrt(rowSums((s - t)^2))),
    function(s, t) exp(-sqrt(sum((s - t)^2))),
    function(p, q) exp(-sqrt((p[1] - q[1])^2 + (p[2] - q[2])^2))
  )
  for (kernel in kernels) {
    X <- suppressMessages(rv_gp(as.data.frame(points), ~ a + 2 * b, kernel))
    expect_equal(linear_covariance(X), sigma)
    expect_equal(X$mean, c(0, 1, 6, 4, 4))
  }
  for (kernel in list(pmin, min, function(s, t) outer(s, t, pmin))) {
    X <- suppressMessages(rv_gp(0:3, covariance = kernel))
    expect_equal(linear_covariance(X), outer(0:3, 0:3, pmin))
  }
  expect_equal(rv_density(rv_gp(1:3, covariance = pmin), 1:3), dnorm(1)^3)
})

test_that("principal components do not depend on the eigenvectors that LAPACK picks", {
  set.seed(2)
  factor <- rv_gp(expand.grid(1:4, 1:4))$factor
  turned <- factor %*% qr.Q(qr(matrix(rnorm(256), 16)))
  expect_equal(principal_factor(turned), principal_factor(factor), tolerance = 1e-8)
  expect_equal(colSums(principal_factor(factor)^2), eigen(tcrossprod(factor))$values)
})

test_that("conditioning follows the normal formulas", {
  set.seed(3)
  for (trial in 1:10) {
    points <- runif(6, 0, 5)
    observed <- 1:3 + runif(3, 0, 0.5)
    values <- rnorm(3)
    noise <- if (trial > 5) runif(3) else 0
    cross <- outer(points, observed, squared_exponential)
    gain <- cross %*% solve(outer(observed, observed, squared_exponential) + diag(noise^2, 3))
    X <- rv_gp(points, 2, observed = observed, values = values, noise = noise)
    expect_equal(X$mean, drop(2 + gain %*% (values - 2)))
    prior <- outer(points, points, squared_exponential)
    expect_equal(linear_covariance(X), prior - gain %*% t(cross))
  }
})

test_that("paths pass through observations, however many and close", {
  set.seed(4)
  observed <- seq(0, 3, length.out = 80)
  X <- rv_gp(c(observed[1:5], 1.234, 9), observed = observed, values = sin(observed))
  x <- mc_sample(X, 100)
  expect_lt(max(abs(t(x[, 1:6]) - sin(X$times[1:6]))), 1e-4)
  expect_equal(X$sd[7], 1, tolerance = 0.01)
  expect_equal(mc_sample(rv_gp(1, observed = c(1, 1), values = c(2, 2)), 2), c(2, 2))
  expect_equal(rv_gp(rbind(1:2), observed = 1:2, values = 5)$mean, 5)
  expect_equal(rv_gp(1, covariance = pmin, observed = 0, values = 0)$sd, 1)
  expect_refused(rv_gp(1:3, observed = c(1, 1), values = 1:2), "larger `noise`")
})

test_that("a covariance that is not one is refused", {
  expect_refused(rv_gp(1:20, covariance = function(r) 1 * (r < 2.5)), "not positive semidefinite")
  expect_refused(rv_gp(1:5, covariance = function(s, t) abs(s - t)), "not positive semidefinite")
  expect_refused(rv_gp(1:5, covariance = function(r) -exp(-r)), "not a covariance")
  expect_refused(rv_gp(1:5, covariance = function(s, t) exp(s - t)), "symmetric")
  expect_refused(rv_gp(1:5, covariance = function(r) sin(r) / r), "missing or infinite")
  expect_refused(rv_gp(1:5, covariance = diag(2)), "5 x 5")
  expect_refused(rv_gp(c(1, NA)), "`points`")
  expect_refused(rv_gp(1:3, observed = 1), "both")
  expect_refused(rv_gp(1:3, observed = 1:2, values = 1:3), "`observed`")
  expect_refused(rv_gp(1:3, mean = 1:2), "`mean`")
  expect_refused(rv_gp(1:1e6), "memory")
})

test_that("a process is plotted on the line, on a grid and at scattered points", {
  expect_clean_plot(plot(rv_gp(20:1 / 5, observed = 1, values = 0)))
  expect_clean_plot(plot(rv_gp(expand.grid(1:4, 1:5), observed = c(2, 2), values = 0)))
  expect_clean_plot(plot(rv_gp(cbind(1:5, c(2, 4, 1, 5, 3)))))
})

test_that("the covariance may be a formula in two points or in their distance", {
  at <- c(1, 2, 4)
  expect_equal(tcrossprod(rv_gp(at, covariance = ~ pmin(s, t))$factor), outer(at, at, pmin))
  expect_equal(tcrossprod(rv_gp(at, covariance = ~ exp(-r))$factor), exp(-abs(outer(at, at, "-"))))
})
