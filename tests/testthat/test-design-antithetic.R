test_that("Hammersley's family has the variances of the table", {
  set.seed(1)
  rows <- list(
    list(design_antithetic(), 2, 61.862), list(design_antithetic(type = "shift"), 2, 3.9512),
    list(design_antithetic("auto"), 2, 985.45), list(design_antithetic("auto", 2), 4, 15626),
    list(design_antithetic("auto", 4), 8, 249444), list(design_antithetic("auto", 8), 16, 3988843),
    list(design_antithetic("auto", extrapolate = TRUE), 6, 8.058e7)
  )
  for (row in rows) {
    fit <- mc_expect(hh, rv("unif"), 2e4 * row[[2]], design = row[[1]])
    expect_within_se(fit, hh_mean)
    # A unit's kurtosis is below 3, so its variance has a relative error below sqrt(2 / units).
    expect_ratio(hh_variance / (fit$se^2 * (fit$df + 1)), row[[3]], sqrt(2 / 2e4))
    expect_ratio(fit$variance_ratio, row[[3]] / row[[2]], sqrt(2 / 2e4) * 1.5)
  }
  expect_match(fit$method, "alpha 0.5615")
})

test_that("the error of pairs is that of pairs, not of points", {
  fit <- withr::with_seed(2, mc_expect(exp, rv("unif"), 1e4, design = "antithetic"))
  expect_ratio(fit$se, 0.000885, sqrt(0.5 / 5000))
  expect_identical(c(fit$n, fit$df), c(1e4, 4999))
  linear <- expect_silent(mc_expect(~ 2 * x + 1, rv("norm"), design = "antithetic"))
  expect_equal(c(linear$estimate, linear$se, linear$variance_ratio), c(1, 0, Inf))
})

test_that("partners are consecutive rows, and the family works in several dimensions", {
  set.seed(3)
  u <- mc_sample(unit_cube(3), 7, "antithetic")
  expect_identical(u[c(2, 4, 6), ], 1 - u[c(1, 3, 5), ])
  folded <- mc_sample(rv("unif"), 4, design_antithetic(folds = 2))
  expect_identical(sort(floor(4 * folded)), c(0, 1, 2, 3))
  for (type in c("reflect", "shift")) {
    design <- design_antithetic(0.3, 3, type, TRUE)
    expect_within_se(mc_expect(~ exp(rowSums(x)), unit_cube(3), design = design), (exp(1) - 1)^3)
  }
})

test_that("Owen's log returns reproduce, with their variance ratios", {
  set.seed(4)
  rows <- list(
    c(20, 1, 0.00130194, 1.3e-7, 2300, 6.5e-6), c(500, 1, 0.0013167, 4e-7, 2200, 6.3e-6),
    c(20, 52, 0.067648, 7e-6, 45, 3.4e-4), c(500, 52, 0.06842, 2e-5, 43, 3.3e-4)
  )
  for (row in rows) {
    margin <- rv("norm", 0.001 * row[2], 0.03 * sqrt(row[2]))
    X <- rv_joint(rep(list(margin), row[1]), copula = cop_t(0.3, df = 4))
    fit <- mc_expect(~ log(rowMeans(exp(x))), X, 2e4, design = "antithetic", level = 0.99)
    expect_within_se(fit, row[3], se = sqrt(fit$se^2 + row[4]^2))
    # The table's figures have two digits.
    spread <- sqrt(1 / fit$diagnostics$effective_units + 0.01^2)
    expect_ratio(fit$variance_ratio, row[5], spread)
    expect_ratio(diff(c(confint(fit))) / 2, row[6], spread / 2)
  }
})

test_that("what has no valid error or equal weights is refused", {
  auto <- design_antithetic("auto")
  expect_refused(mc_expect(exp, rv("norm"), design = auto), "unbounded")
  expect_refused(mc_expect(rowSums, unit_cube(2), design = auto), "one uniform")
  expect_refused(mc_expect(log, rv("unif"), design = auto), "very ends")
  expect_refused(mc_sample(rv("unif"), 4, auto), "unequal weights")
  expect_refused(mc_sample(rv("unif"), 4, design_antithetic(0.3)), "unequal weights")
  expect_refused(
    mc_expect(exp, rv_custom(sample = runif), design = "antithetic"), "must be \"iid\""
  )
  expect_refused(design_antithetic(1), "`alpha`")
  expect_refused(mc_expect(exp, rv("unif"), design = "halton"), "`design`")
  expect_output(print(design_antithetic(folds = 2)), "2 folds")
})
