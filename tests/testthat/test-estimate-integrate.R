test_that("integrals over finite, infinite, reversed and equal limits are right", {
  set.seed(1)
  expect_within_se(mc_integrate(~ 10 * (cos(x) * (1 + x^2) - 1), 0, 1), 0.8060461174)
  expect_within_se(mc_integrate(~ log(abs(x)) * exp(-(x + 1)^2 / 8), -Inf, Inf, 1e5), 0.8919911249)
  expect_within_se(mc_integrate(sin, pi, 0), -2)
  expect_within_se(mc_integrate(exp, 2, -Inf), -exp(2))
  mixed <- mc_integrate(~ a * exp(-b), c(a = 1, b = 3), c(b = Inf, a = 5), design = "sobol")
  expect_within_se(mixed, 12 * exp(-3))
  keister <- mc_integrate(~ cos(sqrt(rowSums(x^2))) * exp(-rowSums(x^2)), rep(-Inf, 3), Inf, 1e5)
  expect_within_se(keister, 2.16830910217)
  for (limit in c(2, Inf)) expect_identical(
    unlist(mc_integrate(exp, limit, limit)[1:2]), c(estimate = 0, se = 0)
  )
})

test_that("a control's mean is its integral, and a proposal replaces the default density", {
  set.seed(2)
  fit <- expect_silent(mc_integrate(exp, 3, 1, controls = mc_control(~x, -4)))
  expect_within_se(fit, exp(1) - exp(3))
  fit <- expect_silent(
    mc_integrate(~ exp(-x) / (1 + x / 9), 0, Inf, controls = mc_control(~ exp(-x), 1))
  )
  expect_within_se(fit, integrate(function(x) exp(-x) / (1 + x / 9), 0, Inf)$value)
  expect_within_se(
    expect_silent(mc_integrate(~ dnorm(x, 1000), -Inf, Inf, proposal = rv("norm", 1000, 2))), 1
  )
  expect_within_se(mc_integrate(~ dnorm(x, 30), 0, Inf, 1e5, proposal = "adapt"), 1)
})

test_that("awkward limits give the integral or a warning", {
  set.seed(3)
  cases <- list(
    list(~ dnorm(x, 1000), -Inf, Inf), list(~ dnorm(x, 40), -Inf, Inf), list(~ exp(-x), 0, 1e10),
    list(~ dcauchy(x), -1e8, 1e8), list(~ dnorm(x), -2e4, 2e4), list(~ 1e6 / x^2, 1e6, Inf),
    list(~ dexp(x, 1e7), 0, Inf)
  )
  for (case in cases) {
    for (design in c("iid", "sobol", "stratified")) {
      fit <- suppressWarnings(mc_integrate(case[[1]], case[[2]], case[[3]], design = design))
      expect_true(length(fit$warnings) > 0 || abs(fit$estimate - 1) < 4 * fit$se)
    }
  }
  expect_refused(mc_integrate(exp, -1e308, 1e308), "beyond the range")
  expect_refused(mc_integrate(exp, c(0, 0), 1:3), "`upper`")
})

test_that("hit-or-miss has the variance of the table, and checks its bound", {
  set.seed(4)
  fit <- mc_hit_or_miss(hh, 0, 1, 1e5)
  expect_within_se(fit, hh_mean)
  expect_ratio(fit$variance_ratio, 0.33696, sqrt(1.5 / 1e5))
  expect_equal(c(confint(fit)), c(binom.test(fit$diagnostics$hits, 1e5)$conf.int))
  expect_clean_plot(plot(fit))
  signed <- mc_hit_or_miss(~ a - b^2, c(a = 0, b = 0), 2, bound = c(-4, 2))
  expect_within_se(signed, -4 / 3)
  expect_clean_plot(plot(signed))
  expect_refused(mc_hit_or_miss(exp, 0, 1), "outside `bound`")
  expect_refused(mc_hit_or_miss(exp, 0, 1, bound = -1), "`bound`")
  expect_warning(mc_hit_or_miss(hh, bound = 1e9), "No hits")
})

test_that("product rules are the textbook ones, with their orders and a safe error", {
  expect_equal(mc_quadrature(exp, 0, 1, 4)$estimate, mean(exp((1:4 - 0.5) / 4)))
  expect_equal(mc_quadrature(exp, 0, 2, 3, "trapezoid")$estimate, sum(exp(0:2) * c(0.5, 1, 0.5)))
  expect_equal(mc_quadrature(~ x^3, 2, 0, 4, "simpson")$estimate, -4)
  for (rule in c("midpoint", "trapezoid", "simpson")) {
    fits <- lapply(c(23, 45)^2, function(n) mc_quadrature(~ exp(rowSums(x)), c(0, 0), 1, n, rule))
    errors <- vapply(fits, function(fit) abs(fit$estimate - (exp(1) - 1)^2), 0)
    expect_equal(round(log2(errors[1] / errors[2])), if (rule == "simpson") 4 else 2)
    expect_true(all(errors < vapply(fits, `[[`, 0, "se")))
  }
  expect_refused(mc_quadrature(rowSums, rep(0, 20), 1), "too few")
  expect_refused(mc_quadrature(exp, 0, Inf), "`upper`")
})
