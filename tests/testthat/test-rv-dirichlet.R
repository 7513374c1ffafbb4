test_that("the margins of random Dirichlet laws are beta", {
  set.seed(1)
  for (n in c(500, 5000, 5000)) {
    alpha <- exp(runif(4, -1, 6))[c(1:4, 1)]
    x <- mc_sample(rv_dirichlet(alpha), n)
    expect_equal(rowSums(x), rep(1, n))
    for (j in 1:5) expect_law(x[, j], pbeta, alpha[j], sum(alpha[-j]))
  }
})

test_that("a tiny alpha picks a corner in proportion to it", {
  set.seed(2)
  for (scale in c(1e-5, 1e-250)) {
    x <- mc_sample(rv_dirichlet(scale * 1:3), 1e4)
    expect_equal(rowSums(x), rep(1, 1e4))
    expect_masses(max.col(x), 1:3, 1:3 / 6)
  }
})

test_that("the density and the conditional law are right", {
  set.seed(3)
  points <- rbind(c(0.3, 0.7), c(1, 0), c(0.3, 0.6), c(-1, 2))
  expect_equal(rv_density(rv_dirichlet(c(2, 1)), points), c(dbeta(c(0.3, 1), 2, 1), 0, 0))
  X <- rv_dirichlet(c(a = 2, b = 3, c = 4))
  expect_law(mc_sample(X, 2000, given = c(b = 0.6))[, "a"] / 0.4, pbeta, 2, 4)
  expect_equal(mc_sample(X, 1, given = c(a = 0.1, b = 0.6))[1, ], c(a = 0.1, b = 0.6, c = 0.3))
  expect_refused(mc_sample(X, 1, given = c(a = 2)), "`given`")
  expect_refused(rv_dirichlet(c(1, 0)), "`alpha`")
  expect_refused(rv_dirichlet(1), "at least two")
  expect_clean_plot(plot(X))
  expect_clean_plot(plot(rv_dirichlet(1:2)))
})
