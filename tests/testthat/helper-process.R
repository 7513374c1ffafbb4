# Each entry of a sample covariance, against that of a normal vector.
expect_covariance <- function(x, sigma) {
  se <- sqrt((outer(diag(sigma), diag(sigma)) + sigma^2) / nrow(x))
  testthat::expect_lte(max(abs(stats::cov(x) - sigma) / (se + 1e-12)), 4.5)
}

# The covariance of a variable that is linear in the normal scores of its uniforms, with no
# sampling.
linear_covariance <- function(X) {
  u <- stats::pnorm(rbind(0, diag(X$k)))
  x <- as.matrix(apply_sampler(rv_sampler(X, 1), u))
  crossprod(sweep(x[-1, , drop = FALSE], 2, x[1, ]))
}

# An estimate whose standard error has few degrees of freedom, at the level of four normal ones.
expect_covers <- function(fit, truth) {
  limits <- confint(fit, level = 1 - 6e-5)
  expect_true(all(limits[, 1] <= truth & truth <= limits[, 2]), label = toString(limits))
}

black_scholes <- function(method = "milstein", ...) {
  rv_sde(1, x0 = 100, drift = ~ 0.05 * x, diffusion = ~ 0.2 * x, method = method, ...)
}

european_call <- function(x) exp(-0.05) * pmax(x - 100, 0)
