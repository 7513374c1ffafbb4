test_that("each sampler follows its own cdf, from independence to extreme dependence", {
  set.seed(1)
  thetas <- list(
    clayton = c(-0.45, 0, 1e-17, 2, 200), gumbel = c(1, 1.5, 200), frank = c(-0.6, 1e-9, 5, 800),
    joe = c(1.001, 2, 200)
  )
  for (family in names(thetas)) {
    for (theta in thetas[[family]]) {
      C <- archimedeans[[family]](theta, 3)
      u <- mc_sample(C, 1e4)
      expect_true(all(u > 0 & u < 1))
      expect_law(u[, 3], "punif")
      expect_tau(u, cop_tau(C))
      points <- random_points(4, 3, 0.1)
      expect_cdf(u, points, rv_cdf(C, points))
      # Rosenblatt's map sees errors in the dependence that the cdf is too coarse for.
      expect_law(lower_of(copula_step(C, as_tails(u))), "punif")
    }
  }
})

test_that("negative dependence works in two dimensions", {
  set.seed(2)
  expect_equal(cop_tau(cop_clayton(-0.5)), -1 / 3)
  expect_tau(mc_sample(cop_clayton(-0.5), 1e4), -1 / 3)
  expect_tau(mc_sample(cop_frank(-800), 1e4), cop_tau(cop_frank(-800)))
  expect_equal(rowSums(mc_sample(cop_clayton(-1), 20)), rep(1, 20))
  expect_identical(rv_density(cop_clayton(-0.5), c(0.1, 0.1)), 0)
  expect_refused(rv_density(cop_clayton(-1), c(0.5, 0.5)), "surface")
})

test_that("the vector kernels match the formulas, in both tails and on every path", {
  set.seed(3)
  w <- random_points(501, 4, 0)
  w[1:2, 3] <- c(1e-15, 1 - 1e-15)
  e <- -log(w[, 3])
  stable <- sinpi(w[, 1] / 2)^2 / sinpi(w[, 1])^2 / -log(w[, 2])
  logarithmic <- floor(1 + log1p(-w[, 2]) / log1p(-exp(-3 * w[, 1])))
  n <- seq_len(1e6)
  sibuya <- 1 + findInterval(w[, 1], 1 - cumprod(1 - 0.7 / n))
  exponent <- log1p(e / qgamma(w[, 1], 0.5)) / 2
  joe <- 0.7 * ifelse(e / sibuya > 1, log1p(-exp(-e / sibuya)), log(-expm1(-e / sibuya)))
  cases <- list(
    list(cop_clayton(2), w[, c(1, 3, 4)], exp(-exponent), -expm1(-exponent)),
    list(cop_gumbel(2), w, exp(-sqrt(e / stable)), -expm1(-sqrt(e / stable))),
    list(cop_joe(1 / 0.7), w[, c(1, 3, 4)], -expm1(joe), exp(joe)),
    list(
      cop_frank(3), w, -log1p(expm1(-3) * exp(-e / logarithmic)) / 3,
      log1p(-expm1(3) * expm1(-e / logarithmic)) / 3
    )
  )
  on_each_path(function() {
    for (case in cases) {
      tails <- apply_sampler(copula_sampler(case[[1]], 100), case[[2]])[, 1]
      expect_relative(lower_of(tails), case[[3]], 1e-10)
      expect_relative(upper_of(tails), case[[4]], 1e-10)
    }
  })
})

test_that("the cdf is right at extreme parameters and on the edges", {
  half <- c(0.5, 0.5)
  expect_equal(rv_cdf(cop_clayton(1e4), half), 0.4999653438, tolerance = 1e-9)
  expect_equal(rv_cdf(cop_clayton(1e-17), half), 0.25, tolerance = 1e-14)
  expect_equal(rv_cdf(cop_gumbel(3000), half), 0.4999199217, tolerance = 1e-9)
  expect_equal(rv_cdf(cop_frank(800), half), 0.5 - log(2) / 800, tolerance = 1e-13)
  edges <- rbind(c(0, 0.3), c(1, 0.3), c(7, 1), c(-1, 2), c(1e-200, 1))
  for (make in archimedeans) {
    expect_relative(rv_cdf(make(3), edges), c(0, 0.3, 1, 0, 1e-200), 1e-12)
    expect_equal(rv_cdf(make(1e300), c(0.2, 0.7)), 0.2)
  }
})

test_that("densities, cdfs and tau agree with the copula package", {
  skip_if_not_installed("copula")
  set.seed(4)
  for (family in names(archimedeans)) {
    for (dim in c(2, 7)) {
      theta <- if (dim == 2 && family %in% c("clayton", "frank")) -0.3 else runif(1, 1, 6)
      u <- random_points(10, dim, 0.1)
      C <- archimedeans[[family]](theta, dim)
      theirs <- copula::archmCopula(family, theta, dim = dim)
      expect_relative(rv_density(C, u), copula::dCopula(u, theirs), 1e-9)
      expect_relative(rv_cdf(C, u), copula::pCopula(u, theirs), 1e-10)
      expect_equal(cop_tau(C), copula::tau(theirs), tolerance = 1e-8)
    }
  }
})

test_that("a slice of the density has mass one under strong dependence", {
  for (C in list(cop_clayton(200), cop_gumbel(200), cop_frank(800), cop_joe(200))) {
    slice <- function(v) rv_density(C, cbind(0.4, v))
    expect_equal(integrate(slice, 0.3, 0.5, rel.tol = 1e-9)$value, 1, tolerance = 1e-7)
  }
  expect_true(is.finite(rv_density(cop_gumbel(3, 300), rep(0.5, 300), log = TRUE)))
})

test_that("tau gives theta, and impossible parameters are refused with the limit", {
  set.seed(5)
  for (make in archimedeans) {
    for (tau in c(0, 1e-6, runif(4), 0.9999)) expect_equal(cop_tau(make(tau = tau)), tau)
  }
  expect_equal(cop_tau(cop_frank(tau = -0.7)), -0.7)
  expect_refused(cop_clayton(-0.6, dim = 3), "at least -0.5")
  expect_refused(cop_frank(-1, dim = 3), "at least -0.693")
  expect_refused(cop_frank(-1, dim = 4), format(-log(3 - sqrt(3)), digits = 6))
  expect_refused(cop_gumbel(0.5), "at least 1")
  expect_refused(cop_joe(tau = -0.2), "cop_rotate")
  expect_refused(cop_joe(2, tau = 0.2), "exactly one")
  expect_refused(cop_clayton(NA), "`theta`")
  expect_refused(rv_density(cop_joe(2, 3000), rep(0.5, 3000)), "2,000 dimensions")
})

test_that("a negative Clayton density is right on both sides of its pole", {
  u <- rbind(c(0.3, 0.8, 0.9), c(0.95, 0.7, 0.5))
  for (theta in c(-0.3, -0.4, -0.5, -0.6, -0.9)) {
    for (d in if (theta > -0.5) 2:3 else 2) {
      v <- u[, 1:d]
      truth <- prod(1 + theta * (1:d - 1)) * apply(v, 1, prod)^(-theta - 1) *
        (rowSums(v^-theta) - d + 1)^(-1 / theta - d)
      expect_equal(rv_density(cop_clayton(theta, d), v), truth, tolerance = 1e-10)
    }
  }
})
