test_that("margins are uniform and tau is right at any df, with and without tables", {
  set.seed(1)
  for (df in c(0.01, 0.5, 4, 5000, Inf)) {
    for (n in c(600, 2e4)) {
      u <- mc_sample(cop_t(three_by_three, df), n)
      expect_true(all(u > 0 & u < 1))
      expect_law(u[, 3], "punif")
      expect_tau(u, 2 * asin(0.6) / pi)
    }
  }
})

test_that("the t copula is R's own quantiles and cdf applied to its uniforms", {
  set.seed(2)
  w <- rbind(random_points(3000, 3, 0), 1e-12, 1 - 1e-12)
  z <- cbind(qnorm(w[, 2]), 0.6 * qnorm(w[, 2]) + 0.8 * qnorm(w[, 3]))
  for (df in c(0.3, 1, 4.5, 60, 1900, 5000)) {
    truth <- pt(z / sqrt(qchisq(w[, 1], df) / df), df)
    for (n in c(10, 1e5)) {
      on_each_path(function() {
        expect_relative(apply_sampler(rv_sampler(cop_t(0.6, df), n), w), truth, 2e-8)
      })
    }
  }
})

test_that("a common correlation gives the draws of its matrix, and needs no matrix", {
  for (rho in c(0.3, -0.2)) {
    set.seed(3)
    common <- mc_sample(cop_gaussian(rho, 5), 50)
    set.seed(3)
    expect_equal(mc_sample(cop_gaussian(`diag<-`(matrix(rho, 5, 5), 1)), 50), common)
  }
  expect_identical(dim(mc_sample(cop_t(0.3, 4, 2e4), 2)), c(2L, 20000L))
  expect_equal(rowSums(qnorm(mc_sample(cop_gaussian(-0.25, 5), 9))), numeric(9))
  u <- mc_sample(cop_gaussian(1, 3), 9)
  expect_equal(u[, 3], u[, 1])
})

test_that("an antithetic partner keeps the chi-square, and threads change nothing", {
  u <- mc_sample(cop_t(0.3, 4, 3), 10, design = "antithetic")
  expect_equal(u[c(TRUE, FALSE), ], 1 - u[c(FALSE, TRUE), ])
  stream <- mc_streams(1, seed = 4)
  draw <- function(threads) mc_sample(cop_t(0.3, 4, 3), 3e4, stream = stream, threads = threads)
  expect_identical(draw(1), draw(2))
})

test_that("densities agree with the copula package", {
  skip_if_not_installed("copula")
  set.seed(5)
  u <- random_points(20, 3, 1e-4)
  theirs <- copula::tCopula(c(0.6, 0.2, -0.3), 3, "un", df = 2.5)
  expect_relative(rv_density(cop_t(three_by_three, 2.5), u), copula::dCopula(u, theirs), 1e-9)
  theirs <- copula::normalCopula(-0.3, 3)
  expect_relative(rv_density(cop_gaussian(-0.3, 3), u), copula::dCopula(u, theirs), 1e-9)
})

test_that("the density holds at extreme df and outside the cube", {
  u <- rbind(c(1e-5, 1.01e-5), c(0.3, 0.31))
  expect_relative(rv_density(cop_t(0.5, 1e12), u), rv_density(cop_gaussian(0.5), u), 1e-8)
  C <- cop_t(0.5, 0.01)
  slice <- function(x) rv_density(C, cbind(1e-5, 1e-5 * x)) * 1e-5
  expect_equal(2 / 3, integrate(slice, 0.7, 1.4, rel.tol = 1e-8)$value, tolerance = 0.01)
  expect_identical(rv_density(C, rbind(c(0, 0.5), c(2, 0.5), c(NA, 0.5))), c(0, 0, NA))
  expect_refused(rv_density(cop_gaussian(1), c(0.5, 0.5)), "singular")
})

test_that("an impossible correlation is refused, and repaired only on request", {
  expect_refused(cop_gaussian(-0.5, dim = 5), "at least -0.25")
  expect_refused(cop_gaussian(`diag<-`(matrix(-0.5, 5, 5), 1)), "at least -0.25")
  expect_refused(rv_joint(rep(list(rv("exp")), 5), copula = cop_t(-0.5)), "at least -0.25")
  expect_message(C <- cop_gaussian(-0.5, dim = 5, repair = TRUE), "0.25")
  expect_identical(C$rho, -0.25)
  # Higham's (2002) example.
  bad <- matrix(c(1, 1, 0, 1, 1, 1, 0, 1, 1), 3)
  expect_refused(cop_t(bad), "not positive semidefinite")
  expect_message(C <- cop_t(bad, repair = TRUE), "0.239")
  expect_equal(C$rho[c(2, 3, 6)], c(0.7607, 0.1573, 0.7607), tolerance = 1e-4)
})

test_that("arguments are checked", {
  expect_equal(cop_gaussian(tau = 1 / 3)$rho, 0.5)
  named <- as.data.frame(three_by_three + 1e-9 * upper.tri(three_by_three))
  expect_identical(colnames(mc_sample(cop_gaussian(named), 1)), c("V1", "V2", "V3"))
  expect_refused(cop_gaussian(), "exactly one")
  expect_refused(cop_gaussian(1.2), "`rho`")
  expect_refused(cop_gaussian(c(0.1, 0.2)), "one number or a square matrix")
  expect_refused(cop_gaussian(2 * three_by_three), "cov2cor")
  expect_refused(cop_gaussian(matrix(c(1, 2, 2, 1), 2)), "between -1 and 1")
  expect_refused(cop_gaussian(three_by_three, dim = 4), "`dim`")
  expect_refused(cop_t(0.5, df = 0), "`df`")
  expect_refused(cop_t(0.5, dim = 1), "`dim`")
})
