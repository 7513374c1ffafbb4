# The logistic regression of am on wt in mtcars, with N(0, 10^2) priors.
logistic_signs <- 2 * mtcars$am - 1
logistic_weight <- mtcars$wt
logistic_density <- function(b) {
  -sum(log1p(exp(-logistic_signs * (b[1] + b[2] * logistic_weight)))) - sum(b^2) / 200
}

# The peer starts at the posterior mean with the best random walk, from the posterior covariance,
# and pays nothing for that tuning. We start at 0 and pay for the warm-up and the diagnostics.
logistic_scale <- 2.38 / sqrt(2) * t(chol(matrix(c(14.05, -4.44, -4.44, 1.445), 2)))

# The same estimator of the effective sample size for both sides.
effective_draws <- function(chains) min(coda::effectiveSize(chains))

bench_case(
  "Metropolis, effective draws", peer = "mcmc", target = 1, size = 2e5,
  ours = function(size) coda::as.mcmc.list(mc_metropolis(logistic_density, c(0, 0), size / 4)),
  theirs = function(size) {
    run <- mcmc::metrop(logistic_density, c(11.6, -3.9), size, scale = logistic_scale)
    coda::mcmc.list(coda::mcmc(run$batch))
  },
  agree = function(ours, theirs) {
    share <- 1 / effective_draws(ours) + 1 / effective_draws(theirs)
    gap <- colMeans(as.matrix(ours)) - colMeans(as.matrix(theirs))
    all(abs(gap) < 4 * sqrt(diag(var(as.matrix(ours))) * share))
  },
  merit = effective_draws
)

bench_case(
  "Geometric Brownian paths, 64 steps", peer = "base", target = 1, size = 1e5,
  ours = function(size) mc_sample(rv_gbm(1:64 / 64, 100, 0.05, 0.2), size),
  theirs = function(size) {
    x <- matrix(rnorm(64 * size, 0.03 / 64, 0.2 / 8), size)
    for (j in 2:64) x[, j] <- x[, j - 1] + x[, j]
    100 * exp(x)
  },
  agree = function(ours, theirs) abs(t.test(ours[, 64], theirs[, 64])$statistic) < 4
)
