test_that("a tolerance is met under every design, without much waste", {
  set.seed(1)
  designs <- list(
    "iid", "antithetic", "stratified", "lhs", "sobol", "lattice", design_stratified(4, "neyman"),
    design_antithetic("auto"), design_orthonormal(2), design_determinantal(1)
  )
  for (design in designs) {
    first <- mc_expect(~ abs(x - 0.3), rv("unif"), 2048, design = design)
    tolerance <- first$se / 3
    fit <- mc_expect(~ abs(x - 0.3), rv("unif"), 2048, design = design, abs_tol = tolerance)
    expect_true(fit$converged)
    expect_lte(diff(c(confint(fit))) / 2, tolerance * (1 + 1e-9))
    expect_within_se(fit, 0.29, k = 4.5)
    expect_lt(fit$n, 4 * 36 * 2048)
  }
  both <- mc_expect(~ cbind(x, 1000 * x^9), rv("unif"), 100, rel_tol = 0.02)
  expect_true(all(1.96 * both$se <= 0.02 * both$estimate))
})

test_that("runs stopped at a tolerance cover", {
  set.seed(2)
  for (design in c("iid", "sobol")) {
    tolerance <- if (design == "iid") 0.02 else 2e-4
    expect_coverage(
      function() mc_expect(exp, rv("unif"), 256, design = design, abs_tol = tolerance), exp(1) - 1
    )
  }
})

test_that("max_n stops a run with a warning, and no hits never meets a tolerance", {
  set.seed(3)
  expect_warning(
    fit <- mc_expect(exp, rv("unif"), rel_tol = 1e-6, max_n = 5e4),
    "times too wide", class = "montekit_warning_tolerance"
  )
  expect_identical(c(fit$n, fit$converged), c(5e4, 0))
  fit <- suppressWarnings(mc_prob(~ x > 10, rv("norm"), abs_tol = 0.01, max_n = 1e5))
  expect_false(fit$converged)
  expect_match(fit$warnings[2], "too few hits")
  expect_true(mc_expect(~ 3 + 0 * x, rv("unif"), rel_tol = 1e-9)$converged)
})

test_that("update() continues a run to the result of one longer run", {
  for (design in list("iid", "antithetic", design_sobol(8))) {
    run <- function(n) withr::with_seed(4, mc_expect(exp, rv("unif"), n, design = design))
    saved <- unserialize(serialize(run(4096), NULL))
    expect_equal(update(saved, n = 32768)[1:4], run(32768)[1:4], tolerance = 1e-9)
  }
  fit <- withr::with_seed(4, mc_prob(~ x > 4, rv("norm"), proposal = "adapt"))
  expect_within_se(update(fit, rel_tol = 0.005), pnorm(-4))
  expect_refused(update(fit, n = 10), "new total")
  expect_refused(update(fit), "Give `n`")
  expect_refused(update(fit, n = 1e5, design = "sobol"), "`design`")
  expect_refused(update(mc_estimate(1:5), n = 10), "can continue")
})

# Interrupts this process once, from inside f, after `after` evaluations and a noticeable time.
interrupting <- function(after) {
  seen <- 0
  function(x) {
    seen <<- seen + length(x)
    if (seen > after && seen - length(x) <= after) {
      Sys.sleep(0.3)
      tools::pskill(Sys.getpid(), tools::SIGINT)
      Sys.sleep(5)
    }
    exp(x)
  }
}

test_that("an interrupt keeps the work done, which update() continues", {
  skip_on_os("windows")
  set.seed(5)
  for (design in c("iid", "stratified", "sobol")) {
    expect_warning(
      fit <- mc_expect(interrupting(6e5), rv("unif"), 2^20, design = design, vectorized = TRUE),
      class = "montekit_warning_interrupted"
    )
    expect_true(fit$n > 5e5 && fit$n < 6e5)
    expect_within_se(fit, exp(1) - 1, k = 5)
    expect_within_se(update(fit, n = 2^21), exp(1) - 1, k = 5)
  }
  expect_warning(
    fit <- mc_expect(interrupting(7e3), rv("unif"), 4096, design = "sobol", abs_tol = 1e-9)
  )
  expect_identical(fit$n, 4096)
  early <- tryCatch(
    mc_expect(interrupting(20), rv("unif"), vectorized = TRUE), interrupt = function(e) "passed on"
  )
  expect_identical(early, "passed on")
})

test_that("the progress bar waits, shows and clears", {
  shown <- function(delay) {
    capture.output(type = "message", {
      bar <- progress_bar(TRUE, delay)
      bar$show(0.5)
      bar$close()
    })
  }
  expect_length(shown(60), 0)
  expect_match(toString(shown(-1)), "50%")
  expect_silent(mc_expect(exp, rv("unif"), progress = TRUE))
})
