test_that("margins keep their laws and the copula its tau", {
  set.seed(1)
  X <- rv_joint(a = rv("gamma", 2), b = rv("t", 3), n = rv("pois", 4), copula = cop_gumbel(2))
  for (n in c(500, 2e4)) {
    x <- mc_sample(X, n)
    expect_law(x[, "a"], "pgamma", 2)
    expect_law(x[, "b"], "pt", 3)
    expect_mean(x[, "n"], 4)
    expect_tau(x, 0.5)
  }
  points <- rbind(c(1, 0, 3), c(4, 2, 4.5))
  expect_cdf(x, points, rv_cdf(X, points))
  expect_identical(cop_tau(X), 0.5)
  expect_output(print(X), "n: pois")
})

test_that("every copula takes every design", {
  set.seed(2)
  copulas <- list(cop_gaussian(0.5), cop_t(0.5), cop_clayton(-0.3), cop_frank(4), cop_joe(2))
  for (C in copulas) {
    X <- rv_joint(rv("exp"), rv("gamma", 3), copula = C)
    for (design in c("antithetic", "stratified", "lhs", "sobol", "lattice")) {
      expect_within_se(mc_expect(rowSums, X, 4096, design = design), 4, k = 5)
    }
  }
})

test_that("the upper tail reaches the margins intact", {
  X <- rv_joint(rv("norm"), rv("gamma", 2), copula = cop_gaussian(0.8))
  w <- 1 - 2^-52
  x <- apply_sampler(rv_sampler(X, 1), cbind(w, w))
  expect_equal(x[2], qgamma(pnorm(-1.4 * qnorm(w)), 2, lower.tail = FALSE))
})

test_that("normal margins under a Gaussian copula have the normal density", {
  X <- rv_joint(rep(list(rv("norm")), 3), copula = cop_gaussian(three_by_three))
  x <- rbind(c(0.1, -1, 2), c(12, 11, -9))
  expect_relative(rv_density(X, x), rv_density(rv_mvnorm(0, three_by_three), x), 1e-9)
  expect_output(print(X), "Each margin")
})

test_that("with discrete margins the density is a mass", {
  coin <- rv("binom", 1, 0.5)
  expect_equal(rv_density(rv_joint(coin, coin, copula = cop_gaussian(0.5)), c(1, 1)), 1 / 3)
  grid <- as.matrix(unname(expand.grid(0:1, 0:1, 0:1)))
  mass <- rv_density(rv_joint(coin, coin, coin, copula = cop_t(three_by_three, 3)), grid)
  expect_equal(sum(mass), 1, tolerance = 1e-7)
  expect_equal(mass[1], 1 / 8 + sum(asin(c(0.6, 0.2, -0.3))) / (4 * pi), tolerance = 1e-7)
  four <- rv_joint(rep(list(coin), 4), copula = cop_gaussian(0.5))
  mass <- rv_density(four, rep(1, 4))
  expect_within_se(c(mass), 1 / 5, k = 5, se = attr(mass, "se"))
  expect_lt(attr(mass, "se"), 1e-4)
  counts <- rv_joint(rv("pois", 2), rv("pois", 3), copula = cop_frank(0))
  expect_relative(rv_density(counts, c(25, 30)), dpois(25, 2) * dpois(30, 3), 1e-8)
  expect_identical(rv_density(counts, rbind(c(0.5, 1), c(-1, 1))), c(0, 0))
  for (C in list(cop_joe(2, 3), cop_rotate(cop_clayton(1, 3), 1), cop_t(0.4, 5, 3))) {
    X <- rv_joint(rv("pois", 2), rv("exp"), rv("unif"), copula = C)
    rest <- rv_joint(rv("exp"), rv("unif"), copula = copula_select(C, 2:3))
    expect_equal(sum(rv_density(X, cbind(0:40, 0.7, 0.2))), rv_density(rest, c(0.7, 0.2)))
  }
})

test_that("names are matched, and unfit margins are refused", {
  named <- `colnames<-`(three_by_three, c("a", "b", "c"))
  X <- rv_joint(c = rv("exp"), a = rv("exp"), b = rv("exp"), copula = cop_gaussian(named))
  expect_identical(X$copula$rho["c", "b"], -0.3)
  expect_identical(rv_joint(rep(list(rv("exp")), 3), copula = cop_t(named))$names, c("a", "b", "c"))
  two <- list(rv("exp"), rv("exp"))
  expect_refused(rv_joint(two, copula = cop_t(named)), "3 dimensions")
  expect_refused(rv_joint(two, copula = 0.5), "must be a copula")
  expect_refused(rv_joint(rv("exp"), copula = cop_t(0.5)), "at least two")
  expect_refused(rv_joint(rv("exp"), rv_mvnorm(1:2), copula = cop_t(0.5)), "2 dimensions")
  expect_refused(rv_joint(rv("exp"), rv_custom(sample = rexp), copula = cop_t(0.5)), "no quantile")
  expect_refused(rv_joint(rv("exp"), rv_discrete(c("a", "b")), copula = cop_t(0.5)), "labels")
})

test_that("a margin with its own sampler is inverted under a copula", {
  set.seed(3)
  own <- rv_custom(sample = rexp, density = dexp, lower = 0)
  x <- mc_sample(rv_joint(own, rv("unif"), copula = cop_clayton(2)), 2000, design = "lhs")
  expect_law(x[, 1], "pexp")
  expect_tau(x, 0.5)
})

test_that("a vector of independent components stands for its margins", {
  Z <- rv("norm")
  E <- rv("exp")
  C <- cop_t(0.3)
  expect_identical(rv_joint(rv_iid(Z, 3), copula = C), rv_joint(Z, Z, Z, copula = C))
  expect_identical(cop_match(rv_joint(a = Z, b = E), 0.5), cop_match(list(a = Z, b = E), 0.5))
})

test_that("a copula that lacks its name is not taken for further components", {
  Z <- rv("norm")
  expect_refused(rv_joint(Z, Z, cop_t(0.3)), "copula =")
  expect_refused(rv_joint(list(Z, Z), cop_t(0.3)), "copula =")
  expect_identical(rv_joint(Z, Z, u = cop_t(0.3))$dim, 4)
  expect_refused(cop_rotate(cop_joe(2), 90), "angle")
})
