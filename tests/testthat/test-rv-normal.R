test_that("the three methods give the normal law, tails included", {
  set.seed(1)
  breaks <- c(-Inf, seq(-4.2, 4.2, by = 0.1), Inf)
  for (method in c("inversion", "box-muller", "ziggurat")) {
    X <- rv_normal(3, 2, method)
    z <- (mc_sample(X, 1e6) - 3) / 2
    expect_counts(tabulate(findInterval(z, breaks), length(breaks) - 1), diff(pnorm(breaks)))
    expect_mean(abs(z[abs(z) > 3.7]), dnorm(3.7) / pnorm(-3.7))
    expect_equal(rv_density(X, 1), dnorm(1, 3, 2))
  }
})

test_that("Box-Muller mirrors under the antithetic design, which the ziggurat refuses", {
  x <- mc_sample(rv_normal(5, method = "box"), 100, design = "antithetic")
  expect_equal(colMeans(matrix(x, 2)), rep(5, 50))
  expect_refused(mc_sample(rv_normal(method = "zig"), 4, design = "antithetic"), "iid")
  expect_refused(rv_normal(method = "polar"), "`method`")
  expect_refused(rv_normal(sd = -1), "`sd`")
})
