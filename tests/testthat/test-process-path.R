test_that("every design applies to every kind of path", {
  set.seed(1)
  kinds <- list(
    list(rv_brownian(1:3, "bridge"), ~ x[, 3]^2, 3),
    list(rv_gbm(1:2, drift = 0.1, sigma = 0.2, extremes = "min"), ~x2, exp(0.2)),
    list(rv_gp(1:3, 1, construction = "pca"), ~ x[, 1] * x[, 2], 1 + exp(-0.5)),
    list(rv_sde(1:2, 1, ~ -x, 1, steps = 2), ~ x[, 1]^2, 1 / 16 + 5 / 8),
    list(rv_markov(rbind(c(0.9, 0.1), 0.5), 3), ~ x[, 2], 1.14),
    list(rv_markov(~ x + z, 3, noise = rv("exp")), ~ x[, 3]^2, 12)
  )
  for (kind in kinds) {
    for (design in c("antithetic", "stratified", "lhs", "sobol", "lattice")) {
      expect_covers(mc_expect(kind[[2]], kind[[1]], 4096, design = design), kind[[3]])
    }
  }
})

test_that("a drifting path is a proposal for a plain one", {
  set.seed(2)
  fit <- mc_prob(~ x[, 4] > 10, rv_brownian(1:4), proposal = rv_brownian(1:4, drift = 2.5))
  expect_within_se(fit, pnorm(-5))
  expect_lt(fit$se / fit$estimate, 0.03)
})

test_that("paths print, summarise and survive saving", {
  paths <- list(
    rv_gbm(1:64 / 64), rv_gp(1:3), black_scholes(), rv_markov(diag(2), 3), rv_markov(~ x + u, 2)
  )
  for (X in paths) {
    expect_lte(max(nchar(capture.output(print(X), print(summary(X))))), 80)
    stream <- mc_streams(1, 3)
    restored <- unserialize(serialize(X, NULL))
    expect_identical(mc_sample(restored, 5, stream = stream), mc_sample(X, 5, stream = stream))
  }
})
