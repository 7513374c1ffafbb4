Z <- rv("norm")
normals <- function(d) rv_iid(Z, d)
auto <- function(f, X, n = 1e4, ...) mc_expect(f, X, n, design = "auto", ...)
printed <- function(fit) gsub(" +", " ", paste(capture.output(summary(fit)), collapse = " "))
ridge <- function(x) cos(rowSums(x) / sqrt(ncol(x)))

test_that("it picks a lattice for a smooth f, and a proposal for a rare event", {
  set.seed(1)
  smooth <- function(x) exp(x[, 1] * x[, 2])
  fit <- expect_silent(auto(smooth, unit_cube(2), 2^15))
  expect_within_se(fit, sum(1 / (1:20 * factorial(1:20))), 5)
  expect_match(fit$method, "^auto: lattice")
  expect_match(printed(fit), "Methods tried.*Sobol")
  expect_match(printed(fit), "design = design_lattice\\([0-9]+\\)")
  rare <- mc_prob(~ rowSums(x) > 5 * sqrt(10), normals(10), 2^15, design = "auto")
  expect_within_se(rare, pnorm(-5), 5)
  expect_lt(rare$se / rare$estimate, 0.005)
  expect_match(printed(rare), "approached the event.*proposal = \"adapt\"")
})

test_that("a rotation makes an Asian call with plain increments far more accurate", {
  set.seed(2)
  sums <- upper.tri(diag(32), diag = TRUE)
  asian <- function(x) {
    exp(-0.05) * pmax(rowMeans(100 * exp((0.03 / 32 + 0.2 / sqrt(32) * x) %*% sums)) - 100, 0)
  }
  fit <- auto(asian, normals(32), 2^16)
  # By quadrature, in bench/problems-auto.R.
  expect_within_se(fit, 5.910567667, 5)
  expect_gt((mc_expect(asian, normals(32), 2^16, design = "sobol")$se / fit$se)^2, 20)
})

test_that("the pilot is counted in n and left out of the estimate", {
  set.seed(3)
  for (f in list(ridge, function(x) x[, 1] + x[, 2] > 6)) {
    calls <- 0
    counted <- function(x) {
      calls <<- calls + nrow(x)
      f(x)
    }
    fit <- auto(counted, normals(4), 2^14, vectorized = TRUE)
    expect_lte(fit$n, 2^14)
    expect_lt(fit$draws, fit$n)
    # Each short run, and the run itself, first tries f on 16 draws.
    expect_true(calls >= fit$n && calls <= fit$n + 200)
  }
})

test_that("intervals cover", {
  set.seed(4)
  expect_coverage(
    function() mc_prob(~ abs(x1 * x2) > 12.5, normals(2), 4000, design = "auto"),
    integrate(function(x) 4 * dnorm(x) * pnorm(-12.5 / x), 0, 10, abs.tol = 0)$value, 40
  )
  kinked <- function() {
    auto(~ pmax(x - 4, 0), rv("gamma", 3), 2048,
         proposal = rv("gamma", 3, scale = 1.5), controls = mc_control(identity, 3))
  }
  expect_coverage(kinked, 3 * pgamma(4, 4, lower.tail = FALSE) - 4 * (1 - pgamma(4, 3)), 60)
})

test_that("a short run that misses a narrow peak does not win", {
  set.seed(5)
  for (run in 1:3) {
    fit <- auto(~ exp(-rowSums((x - 0.3)^2) / 2e-5), unit_cube(3), 2^15)
    expect_within_se(fit, (2e-5 * pi)^1.5, 5)
    expect_lt(fit$se / fit$estimate, 0.01)
  }
  fit <- auto(~ exp(5 * x), Z)
  expect_within_se(fit, exp(12.5), 5)
  expect_lt(fit$se / fit$estimate, 0.01)
})

test_that("what the user gave is kept", {
  set.seed(6)
  proposal <- rv_mvnorm(rep(0.1, 8))
  fit <- auto(ridge, normals(8), proposal = proposal, controls = mc_control(rowSums, 0))
  expect_within_se(fit, exp(-0.5), 5)
  expect_identical(fit$state$plan$proposal$source, proposal)
  expect_match(fit$method, "importance sampling, 1 control")
  expect_match(auto(exp, rv("unif"), proposal = "adapt")$method, "adaptive")
})

test_that("it continues, meets tolerances and follows a stream", {
  stream <- mc_streams(1, seed = 7)[[1]]
  cases <- list(list(ridge, exp(-0.5)), list(~ rowSums(x) > 12, pnorm(-12 / sqrt(8))))
  for (case in cases) {
    set.seed(7)
    seed <- .Random.seed
    fit <- auto(case[[1]], normals(8), stream = stream)
    expect_identical(.Random.seed, seed)
    expect_identical(auto(case[[1]], normals(8), stream = stream, threads = 2)[1:4], fit[1:4])
    more <- update(unserialize(serialize(fit, NULL)), n = 4e4)
    expect_within_se(more, case[[2]], 5)
    expect_lt(more$se, fit$se)
    expect_identical(more$details, fit$details)
    met <- auto(case[[1]], normals(8), rel_tol = 0.003)
    expect_true(met$converged)
    expect_within_se(met, case[[2]], 5)
  }
})

test_that("workers give the same result", {
  skip_if_not_installed("future")
  old <- future::plan(future::sequential)
  withr::defer(future::plan(old))
  for (f in list(ridge, ~ rowSums(x) > 12)) {
    run <- function(parallel) withr::with_seed(8, auto(f, normals(8), parallel = parallel))
    expect_equal(run(TRUE)[1:4], run(FALSE)[1:4])
  }
})

test_that("it works for integrals, quantiles, several outputs and any n", {
  set.seed(9)
  expect_within_se(mc_integrate(~ dnorm(x, 30), 0, Inf, design = "auto"), 1, 5)
  for (p in c(0.5, 1 - 1e-5)) {
    fit <- mc_quantile(rowSums, rv_iid(rv("exp"), 5), p, design = "auto")
    expect_within_se(fit, qgamma(p, 5), 5)
  }
  expect_within_se(auto(~ cbind(x, x^2, x > 5), Z), c(0, 1, pnorm(-5)), 5)
  for (n in c(30, 399, 400, 3000)) {
    fit <- auto(exp, rv("unif"), n)
    expect_within_se(fit, exp(1) - 1, 5)
    expect_lt(abs(fit$n / n - 1), 0.1)
  }
  expect_identical(auto(exp, rv("unif"), 2)$n, 2)
  expect_gt(mc_compare(exp, rv("unif"), c("auto", "iid"))$variance_ratio[1], 1e4)
})

test_that("a variable with no fixed number of uniforms gets what applies to it", {
  set.seed(10)
  fit <- auto(~ x^2, rv_custom(sample = rnorm))
  expect_within_se(fit, 1)
  expect_identical(fit$method, "auto: iid")
  expect_within_se(auto(~ x > 5, rv_custom(sample = rnorm, density = dnorm)), pnorm(-5), 5)
  bell <- rv_custom(log_density = function(x) -rowSums((x - 3)^2) / 2, dim = 2, normalized = FALSE)
  expect_within_se(auto(identity, bell), c(3, 3), 5)
})

test_that("an f that fails far out is still estimated", {
  set.seed(11)
  fit <- auto(function(x) if (all(abs(x) < 6)) x > 2.5 else stop("too far"), Z, vectorized = TRUE)
  expect_within_se(fit, pnorm(-2.5), 5)
  expect_match(printed(fit), "failed far from the centre")
  expect_refused(mc_sample(Z, 10, design = "auto"), "only in an estimator")
})

test_that("an event with too many parts for a proposal is left to splitting", {
  largest <- function(x) x[cbind(seq_len(nrow(x)), max.col(x, "first"))]
  event <- function(x) largest(x) > 5
  X <- rv_iid(rv("norm"), 50)
  truth <- -expm1(50 * pnorm(5, log.p = TRUE))
  set.seed(1)
  fit <- mc_prob(event, X, 2^16, design = "auto", vectorized = TRUE)
  expect_match(fit$method, "^auto: splitting")
  expect_within_se(fit, truth)
  expect_lt(fit$se, truth / 4)
  expect_lte(fit$n, 2^16)
  expect_output(print(summary(fit)), "Chosen: splitting")

  more <- update(unserialize(serialize(fit, NULL)), n = 2^16, rel_tol = 0.15)
  expect_true(more$converged)
  expect_identical(more$state$progress$runs[1:4], fit$state$progress$runs[1:4])
  expect_within_se(more, truth)

  # An interrupt keeps the runs that are finished.
  left <- 2^16 + 2^13
  stops <- function(x) {
    left <<- left - nrow(x)
    if (left < 0) {
      left <<- Inf
      Sys.sleep(0.3)
      signalCondition(structure(list(), class = c("interrupt", "condition")))
    }
    largest(x) > 5
  }
  expect_warning(
    part <- mc_prob(stops, X, 2^16, design = "auto", rel_tol = 1e-3, vectorized = TRUE),
    class = "montekit_warning_interrupted"
  )
  expect_match(part$method, "^auto: splitting")
  expect_false(part$converged)
  expect_within_se(part, truth)
  runs <- update(part, n = part$n + 2^14)$state$progress$runs
  expect_identical(runs[seq_len(part$diagnostics$runs)], part$state$progress$runs)
  expect_identical(anyDuplicated(runs), 0L)

  # A proposal finds only a few of the parts.
  lost <- "montekit_warning_adapt"
  expect_warning(mc_prob(event, X, 2^15, proposal = "adapt", vectorized = TRUE), class = lost)
  expect_warning(
    mc_quantile(largest, X, 1 - truth, 2^15, proposal = "adapt", vectorized = TRUE), class = lost
  )
})
