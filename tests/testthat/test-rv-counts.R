test_that("the multinomial has the masses of dmultinom", {
  set.seed(1)
  prob <- c(0.6, 0, 0.1, 0.3)
  X <- rv_multinom(5, prob)
  cells <- as.matrix(expand.grid(rep(list(0:5), 4)))
  cells <- unname(cells[rowSums(cells) == 5, ])
  mass <- apply(cells, 1, dmultinom, prob = prob)
  expect_equal(rv_density(X, rbind(cells, 1, c(0.5, 0, 0.5, 4))), c(mass, 0, 0))
  expect_masses(mc_sample(X, 2e4) %*% 6^(0:3), cells %*% 6^(0:3), mass)
})

test_that("large multinomials have binomial margins", {
  set.seed(2)
  prob <- c(0.5, 0.45, 0.05)
  for (size in c(1000, 1001, 1e12)) {
    x <- mc_sample(rv_multinom(size, prob), 2000)
    expect_equal(rowSums(x), rep(size, 2000))
    z <- t((t(x) - size * prob) / sqrt(size * prob * (1 - prob)))
    expect_mean(cbind(z, z^2), rep(0:1, each = 3))
  }
  expect_equal(mc_sample(rv_multinom(0, prob), 1), matrix(0, 1, 3))
})

test_that("given some counts, the others share the rest", {
  set.seed(3)
  X <- rv_multinom(10, c(a = 1, b = 2, c = 3))
  expect_masses(mc_sample(X, 3000, given = c(b = 4))[, "a"], 0:6, dbinom(0:6, 6, 1 / 4))
  expect_equal(mc_sample(X, 1, given = c(a = 1, b = 2))[[1, "c"]], 7)
  expect_refused(mc_sample(X, 1, given = c(a = 11)), "impossible")
})

test_that("the multivariate Poisson is A Z", {
  set.seed(4)
  lambda <- c(1, 0.5, 0.7, 0.3)
  A <- rbind(a = c(1, 0, 1, 1), b = c(0, 1, 1, 1), c = c(0, 0, 0, 1))
  X <- rv_mvpois(lambda, A)
  x <- mc_sample(X, 2e4)
  centred <- t(t(x) - c(A %*% lambda))
  expect_mean(centred[, c(1, 1, 2)] * centred[, c(1, 2, 3)], c(2, 1, 0.3))
  cells <- as.matrix(expand.grid(a = 0:5, b = 0:5, c = 0:2))
  mass <- rv_density(X, cells)
  expect_masses(x %*% 100^(0:2), cells %*% 100^(0:2), mass)
  expect_equal(rv_cdf(X, rbind(c(5, 5, 2), c(3, Inf, Inf))), c(sum(mass), ppois(3, 2)))
  expect_equal(rv_density(X, rbind(0, c(0.5, 0, 0))), c(exp(-2.5), 0))
  expect_refused(rv_mvpois(1:2, diag(3)), "one column for each")
  expect_refused(rv_mvpois(1:2, 2 * diag(2)), "only 0 and 1")
})
