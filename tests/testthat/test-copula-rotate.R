test_that("a rotation reflects draws, density and cdf", {
  base <- cop_gumbel(2, 3)
  C <- cop_rotate(base, c(1, 3))
  stream <- mc_streams(1, seed = 1)
  u <- mc_sample(C, 2e4, stream = stream)
  mirror <- function(u) cbind(1 - u[, 1], u[, 2], 1 - u[, 3])
  expect_equal(u, mirror(mc_sample(base, 2e4, stream = stream)))
  expect_equal(rv_density(C, u[1:5, ]), rv_density(base, mirror(u[1:5, ])))
  expect_cdf(u, u[1:5, ], rv_cdf(C, u[1:5, ]))
  expect_identical(cop_rotate(C, c(TRUE, FALSE, TRUE)), base)
})

test_that("the cdf of a survival copula keeps its digits where the corners cancel", {
  # Near (1, 1) Clayton's density is 1 + theta.
  expect_relative(rv_cdf(cop_rotate(cop_clayton(2)), c(1e-10, 1e-10)), 3e-20, 1e-6)
})

test_that("measures follow the flips", {
  expect_equal(cop_tail(cop_rotate(cop_clayton(2))), c(lower = 0, upper = sqrt(0.5)))
  expect_equal(cop_tail(cop_rotate(cop_clayton(2), 1)), c(lower = 0, upper = 0))
  expect_equal(cop_tail(cop_rotate(cop_clayton(-1), 2)), c(lower = 1, upper = 1))
  expect_equal(cop_tau(cop_rotate(cop_gumbel(2), 3))[2:3], c(0.5, -0.5))
  expect_equal(cop_tail(cop_rotate(cop_t(0.3, 4), 1)), cop_tail(cop_t(-0.3, 4)))
  expect_equal(cop_tail(cop_rotate(cop_rotate(cop_clayton(2), 1), 2))[["upper"]], sqrt(0.5))
  expect_equal(cop_rotate(cop_gaussian(three_by_three), 1)$rho[c(2, 3, 6)], c(-0.6, -0.2, -0.3))
  half <- c(0.5, 0.5)
  expect_equal(rv_cdf(cop_rotate(cop_gaussian(0.5), 1), half), 1 / 6)
})

test_that("a rotation of a free copula takes its dimension from the margins", {
  margins <- rep(list(rv("norm")), 4)
  signs <- function(flip) rv_joint(margins, copula = cop_rotate(cop_joe(2), flip))$copula$signs
  expect_identical(signs(TRUE), rep(-1, 4))
  expect_identical(signs(2), c(1, -1, 1, 1))
  expect_refused(signs(5), "flips coordinate 5")
  for (flip in list(0, 3, NA, "a", c(1, 1), c(TRUE, FALSE, TRUE), list())) {
    expect_refused(cop_rotate(cop_joe(2, 2), flip), "`flip`")
  }
  expect_refused(cop_rotate(rv("norm")), "must be a copula")
})
