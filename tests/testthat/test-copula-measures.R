test_that("tail dependence has its known values", {
  expect_equal(cop_tail(cop_t(0.3, 4)), c(lower = 0.1617574847, upper = 0.1617574847))
  expect_identical(cop_tail(cop_gaussian(0.99)), c(lower = 0, upper = 0))
  expect_identical(dim(cop_tail(cop_t(three_by_three))$upper), c(3L, 3L))
  for (make in archimedeans) {
    corner <- function(C) rv_cdf(C, c(1e-60, 1e-60)) / 1e-60
    limits <- c(lower = corner(make(3)), upper = corner(cop_rotate(make(3))))
    expect_lt(max(abs(cop_tail(make(3)) - limits)), 1e-5)
  }
})

test_that("Spearman's rho matches closed forms and samples", {
  expect_equal(cop_rho(cop_clayton(1)), 4 * pi^2 - 39, tolerance = 1e-9)
  expect_equal(cop_rho(cop_clayton(-0.5)), -7 / 15, tolerance = 1e-9)
  expect_identical(cop_rho(cop_gumbel(1)), 0)
  debye <- function(k, x) {
    k * integrate(function(t) t^k / expm1(t), 0, x, rel.tol = 1e-12)$value / x^k
  }
  for (theta in c(-4, 0.3, 60)) {
    truth <- 1 - 12 * (debye(1, theta) - debye(2, theta)) / theta
    expect_equal(cop_rho(cop_frank(theta)), truth, tolerance = 1e-8)
    expect_relative(cop_tau(cop_frank(theta)), 1 - 4 * (1 - debye(1, theta)) / theta, 1e-10)
  }
  expect_equal(cop_tau(cop_joe(2)), 2 - pi^2 / 6)
  expect_equal(cop_rho(cop_t(three_by_three, 1e10)), cop_rho(cop_gaussian(three_by_three)))
  set.seed(1)
  u <- mc_sample(cop_t(0.7, 0.5), 2e5)
  expect_mean(12 * (u[, 1] - 0.5) * (u[, 2] - 0.5), cop_rho(cop_t(0.7, 0.5)))
})

test_that("many t correlations are interpolated without loss", {
  set.seed(2)
  rho <- cor(matrix(rnorm(150), 15))
  expect_equal(cop_rho(cop_t(rho, 3))[2, 5], cop_rho(cop_t(rho[2, 5], 3)), tolerance = 1e-7)
})

test_that("a copula prints and summarises", {
  expect_output(print(cop_clayton(2)), "Clayton copula \\(theta = 2\\)")
  expect_output(print(cop_t(three_by_three)), "-0.3")
  expect_equal(summary(cop_gumbel(2, 9))$pairs["any pair", "kendall"], 0.5)
  expect_output(print(summary(cop_rotate(cop_gumbel(2, 7), 1))), "and 6 more")
})
