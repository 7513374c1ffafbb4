test_that("rejection accepts 1 / c of its candidates and has the target's law", {
  set.seed(1)
  X <- rv_rejection(dnorm, rv("cauchy"), bound = 2)
  expect_equal(X$acceptance, 1 / 2)
  expect_mean(propose(X, 1e4)$accepted, 1 / 2)
  expect_variable(X, pnorm)
  expect_output(print(X), "acceptance rate 0.5")
  expect_clean_plot(plot(X))
})

test_that("the density may lack its constant, and the bound may be found", {
  set.seed(2)
  X <- rv_rejection(function(x) x * (1 - x)^2, rv("unif"))
  expect_equal(X$bound, 4 / 27, tolerance = 0.02)
  expect_variable(X, function(x) pbeta(x, 2, 3))
  expect_equal(rv_density(X, c(-1, 0.4)), dbeta(c(-1, 0.4), 2, 3))
})

test_that("vectors and counts can be drawn by rejection", {
  set.seed(3)
  disc <- rv_rejection(function(x) sum(x^2) < 1, rv_iid(rv("unif", -1, 1), 2), 4)
  expect_within_se(disc$acceptance, pi / 4, se = disc$acceptance_se)
  expect_law(rowSums(mc_sample(disc, 2000)^2), punif)
  expect_output(print(disc), "standard error")
  counts <- rv_rejection(function(k) dpois(k, 2), rv("geom", 0.3), 2)
  expect_masses(mc_sample(counts, 4000), 0:8, dpois(0:8, 2))
})

test_that("a failing envelope and a hopeless one are errors", {
  set.seed(4)
  expect_refused(rv_rejection(dnorm, rv("cauchy"), 1.5), "envelope fails.*1.520")
  expect_refused(rv_rejection(dcauchy, rv("norm"), 100), "envelope fails")
  expect_refused(rv_rejection(dnorm, rv("cauchy"), 1e9), "hopeless")
  expect_refused(rv_rejection(function(k) k == 900, rv("pois", 2), 1), "hopeless")
  expect_warning(rv_rejection(dnorm, rv("exp"), 1), "only 50%")
  height <- 1
  X <- rv_rejection(function(x) height * dunif(x), rv("unif"), 2)
  height <- 3
  expect_refused(mc_sample(X, 10), "envelope fails")
})
