test_that("the regression method has the weights and gain of the textbook", {
  set.seed(1)
  both <- function(x) {
    cbind(
      (hh(x) + hh(1 - x)) / 2, (hh(x / 2) + hh(0.5 - x / 2) + hh(0.5 + x / 2) + hh(1 - x / 2)) / 4
    )
  }
  fit <- mc_combine(both(runif(1e5)))
  expect_within_se(fit, hh_mean)
  expect_within_se(
    fit$weights, c(-0.341246, 1.341246), se = 2 * sqrt(61.862 / 3.386e7 / 1e5) / 0.75
  )
  expect_ratio(hh_variance / (fit$se^2 * 1e5), 3.386e7, sqrt(3 / 1e5))
  from_run <- mc_combine(mc_expect(both, rv("unif"), 1e5))
  expect_ratio(from_run$variance_ratio, 3.386e7 / 61.862, sqrt(5 / 1e5))
})

test_that("several quantities follow the generalised least squares formula", {
  set.seed(2)
  A <- cbind(a = c(1, 0, 1, 2), b = c(0, 1, 1, -1))
  t <- matrix(rnorm(400), 100) %*% chol(0.5 + diag(4)) + rep(A %*% c(3, 5), each = 100)
  precision <- solve(cov(t))
  fit <- mc_combine(t, A)
  expect_equal(coef(fit), drop(solve(t(A) %*% precision %*% A, t(A) %*% precision %*% colMeans(t))))
  expect_identical(unname(fit$df), c(97, 97))
  expect_coverage(function() mc_combine(matrix(rnorm(48), 12) %*% chol(0.5 + diag(4))), 0)
})

test_that("independent runs are weighted by their precision, and must agree", {
  set.seed(3)
  fits <- list(mc_expect(exp, rv("unif")), mc_expect(exp, rv("unif"), design = "antithetic"))
  precision <- 1 / c(fits[[1]]$se, fits[[2]]$se)^2
  fit <- mc_combine(fits)
  expect_equal(
    c(fit$weights, fit$se, fit$n), c(precision / sum(precision), sum(precision)^-0.5, 2e4)
  )
  expect_warning(
    mc_combine(fits[[1]], mc_expect(sin, rv("unif"))), class = "montekit_warning_disagreement"
  )
  expect_refused(mc_combine(fits[[1]]), "at least two")
  expect_refused(mc_combine(fits, A = 1:3), "`A`")
  expect_refused(mc_combine(fits[[1]], "a"), "must be estimates")
})
