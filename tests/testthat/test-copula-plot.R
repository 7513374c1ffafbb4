test_that("random vectors are plotted in pairs, leaving the seed alone", {
  set.seed(1)
  seed <- .Random.seed
  X <- rv_joint(n = rv("pois", 3), t = rv("t", 0.01), k = rv("binom", 1, 0), copula = cop_joe(2))
  expect_clean_plot(plot(X, n = 200))
  expect_clean_plot(plot(X, n = 200, which = c("t", "n"), col = "red", main = "Two"))
  expect_clean_plot(plot(cop_t(-0.01, 4, 50), n = 200))
  expect_clean_plot(plot(rv_mvnorm(1:2), n = 200))
  expect_identical(.Random.seed, seed)
  expect_refused(plot(X, which = "z"), "`which`")
})
