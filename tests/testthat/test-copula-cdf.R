test_that("the bivariate cdf matches closed forms and a one-dimensional integral", {
  set.seed(1)
  for (df in c(0.01, 0.7, 4, Inf)) {
    for (rho in c(-1, -0.999, 0, 0.5, 1 - 1e-9, 1)) {
      expect_relative(rv_cdf(cop_t(rho, df), c(0.5, 0.5)), acos(-rho) / (2 * pi), 1e-12)
    }
    expect_relative(rv_cdf(cop_t(0.4, df), rbind(c(1, 0.3), c(1e-40, 1))), c(0.3, 1e-40), 1e-9)
  }
  for (case in seq_len(20)) {
    rho <- runif(1, -0.95, 0.95)
    df <- runif(1, 1, 20)
    u <- runif(2)
    conditional <- function(p) {
      x <- qt(p, df)
      pt((qt(u[2], df) - rho * x) / sqrt((df + x^2) * (1 - rho^2) / (df + 1)), df + 1)
    }
    truth <- integrate(conditional, 0, u[1], rel.tol = 1e-11, abs.tol = 0)$value
    expect_relative(rv_cdf(cop_t(rho, df), u), truth, 1e-9)
  }
})

test_that("the bivariate cdf keeps its relative accuracy in the far tails", {
  expect_relative(rv_cdf(cop_gaussian(0), c(1e-100, 1e-30)), 1e-130, 1e-9)
  expect_relative(rv_cdf(cop_t(0.3, 4), c(1e-80, 1e-80)), 0.1617574847e-80, 1e-9)
})

test_that("above two dimensions the cdf is estimated, with an error of the right size", {
  orthant <- 1 / 8 + sum(asin(c(0.6, 0.2, -0.3))) / (4 * pi)
  for (df in c(0.01, 3.5, Inf)) {
    p <- rv_cdf(cop_t(three_by_three, df), rep(0.5, 3))
    expect_within_se(c(p), orthant, k = 5, se = attr(p, "se"))
    expect_lt(attr(p, "se"), 2e-5)
  }
  p <- rv_cdf(cop_gaussian(0.5, 20), rep(0.5, 20))
  expect_within_se(c(p), 1 / 21, k = 5, se = attr(p, "se"))
  one_factor <- function(z) dnorm(z) * pnorm(sqrt(2) * qnorm(1e-6) - z)^4
  p <- rv_cdf(cop_gaussian(0.5, 4), rep(1e-6, 4))
  truth <- integrate(one_factor, -12, 0, rel.tol = 1e-10, abs.tol = 0)$value
  expect_within_se(c(p), truth, k = 5, se = attr(p, "se"))
  expect_lt(attr(p, "se"), 1e-3 * truth)
})

test_that("an estimated cdf repeats, leaves the seed alone, and copes with edges", {
  set.seed(2)
  seed <- .Random.seed
  C <- cop_t(three_by_three, 4)
  points <- rbind(c(0.2, 0.5, 0.9), c(NA, 1, 1), c(0, 1, 1), c(1, 0.3, 1), c(0.2, 0.5, 1))
  p <- rv_cdf(C, points)
  expect_identical(.Random.seed, seed)
  expect_identical(rv_cdf(C, points), p)
  expect_equal(c(p)[-1], c(NA, 0, 0.3, rv_cdf(cop_t(0.6, 4), c(0.2, 0.5))))
  expect_identical(attr(p, "se")[-1], c(NA, 0, 0, 0))
  expect_cdf(mc_sample(C, 1e5), points[1, , drop = FALSE], p[1])
  expect_equal(c(rv_cdf(cop_gaussian(1, 3), c(0.4, 0.2, 0.7))), 0.2)
})

test_that("an orthant of 40 normals with correlation 1/2 has probability 1/41", {
  p <- rv_cdf(cop_gaussian(0.5, 40), rep(0.5, 40))
  expect_within_se(c(p), 1 / 41, se = attr(p, "se"))
  expect_refused(rv_cdf(cop_gaussian(0.5, 1001), rep(0.5, 1001)), "1,000 dimensions")
  expect_refused(rv_mvnorm(numeric(10001)), "10,000 rows")
})
