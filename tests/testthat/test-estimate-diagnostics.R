warning_rate <- function(make, pattern = "") {
  mean(replicate(200, any(grepl(pattern, suppressWarnings(make())$warnings))))
}

test_that("at least 90% of runs with no variance warn of a heavy tail", {
  set.seed(1)
  expect_gte(warning_rate(function() mc_expect(identity, rv("cauchy")), "heavy tail"), 0.9)
  narrow <- function() mc_expect(~ x^2, rv("norm"), proposal = rv("norm", 0, 0.4))
  expect_gte(warning_rate(narrow, "heavy tail"), 0.9)
  expect_warning(
    mc_expect(identity, rv("cauchy"), design = "antithetic"), class = "montekit_warning_heavy_tail"
  )
})

test_that("at most 2% of tame runs warn", {
  set.seed(2)
  for (X in list(rv("norm"), rv("exp"), rv("lnorm", sdlog = 0.5))) {
    expect_lte(warning_rate(function() mc_expect(identity, X)), 0.02)
  }
  for (design in c("stratified", "sobol")) {
    expect_lte(warning_rate(function() mc_expect(identity, X, design = design)), 0.02)
  }
})

test_that("the tail index is that of a Pareto law, on either side", {
  set.seed(3)
  for (k in c(-0.3, 0.2, 0.8)) {
    fit <- suppressWarnings(mc_expect(~ -(x^-k - 1) / k, rv("unif"), 2e5))
    expect_within_se(fit$diagnostics$pareto_k, k, se = (1 + k) / sqrt(1024) + 0.002)
  }
})

test_that("a variance that rests on a few draws, and uneven weights, warn", {
  set.seed(4)
  expect_warning(
    mc_estimate(c(rep(1, 997), 50, 50, 50)), "about 3 draws", class = "montekit_warning_few_units"
  )
  expect_warning(
    mc_estimate(rnorm(1000), weights = rep(1:0, c(10, 990)), self_normalize = TRUE),
    "effective sample size is 10"
  )
  expect_warning(mc_expect(~ cbind(a = x, b = x > 2), rv("unif")), "No hits in 10,000 draws for b")
})
