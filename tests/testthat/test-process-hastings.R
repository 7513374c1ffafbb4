log_gamma3 <- function(x) 2 * log(x) - x
times_lognormal <- function(x) x * exp(rnorm(1, 0, 0.9))

test_that("a plain random walk takes exactly the step that it is given", {
  set.seed(1)
  flat <- suppressWarnings(mc_metropolis(function(x) 0, c(a = 0, b = 0), 4000, chains = 1,
                                         step = c(b = 7, a = 0.5)))
  expect_law(diff(flat$draws[, 1, "a"]), pnorm, 0, 0.5)
  expect_law(diff(flat$draws[, 1, "b"]), pnorm, 0, 7)
  # On a standard normal target, the acceptance rate is known.
  rate <- function(...) mc_metropolis(function(x) -x^2 / 2, 0, 2000, chains = 10, ...)$diagnostics
  expect_mean(rate(step = 1)$acceptance, 2 / pi * atan(2), k = 6)
  expect_mean(rate(scale = 1, warmup = 0, independence = 0)$acceptance, 2 / pi * atan(2 / 2.38), 6)
})

test_that("Hastings's ratio corrects an asymmetric proposal, and a wrong one is found", {
  set.seed(2)
  run <- function(...) mc_metropolis(log_gamma3, 1, 1200, warmup = 50, ...)
  right <- function(to, from, width) dlnorm(to, log(from), width, log = TRUE)
  fit <- expect_silent(run(proposal = times_lognormal, log_proposal = right, width = 0.9))
  expect_within_se(fit, 3)
  expect_output(print(fit), "Metropolis-Hastings.*accepted")
  expect_warning(run(proposal = times_lognormal), "symmetric", class = "montekit_warning_balance")
  swapped <- function(x, y) right(y, x, 0.9)
  expect_match(capture_warnings(run(proposal = times_lognormal, log_proposal = swapped)),
               "not the log density", all = FALSE)
  expect_within_se(expect_silent(run(proposal = function(x) abs(x + rnorm(1, 0, 3)))), 3)
})

test_that("a chain may walk on whole numbers", {
  set.seed(3)
  fit <- expect_silent(mc_metropolis(
    function(k) dpois(k, 2, log = TRUE), 0, 2000, warmup = 50, lower = 0,
    proposal = function(k) k + sample(c(-2, -1, 1, 2), 1), f = ~ cbind(x, x == 0)
  ))
  expect_within_se(fit, c(2, exp(-2)))
})

test_that("new arguments still reach a density that has them, and bad proposals are refused", {
  run <- function(...) suppressWarnings(mc_metropolis(..., n = 50, stream = mc_streams(1, 1)))
  expect_identical(
    run(function(x, step, proposal) -(x - step - proposal)^2, 0, step = 1, proposal = 2)$draws,
    run(function(x) -(x - 1 - 2)^2, 0)$draws
  )
  expect_refused(run(log_gamma3, 1, proposal = function(x) c(x, x)), "`proposal` must return 1")
  expect_refused(run(log_gamma3, 1, proposal = times_lognormal, step = 1), "only one kind")
  expect_refused(run(log_gamma3, 1, log_proposal = function(to, from) 0), "needs `proposal`")
  for (value in list(-Inf, NaN, 1:2, "a")) {
    expect_refused(
      run(log_gamma3, 1, proposal = times_lognormal, log_proposal = function(to, from) value),
      "`log_proposal` must return one number"
    )
  }
  expect_refused(run(function(x) 0, c(a = 1, b = 1), step = c(a = 1)), "no value for `b`")
})

test_that("`from` and `to` are known by name, wherever they stand", {
  draws <- function(log_proposal) {
    set.seed(1)
    suppressWarnings(mc_metropolis(
      function(x) -x, 1, 50, warmup = 0, width = 0.5, log_proposal = log_proposal,
      proposal = function(x, width) rlnorm(1, log(x), width)
    ))$draws
  }
  plain <- draws(function(to, from, width) dlnorm(to, log(from), width, log = TRUE))
  expect_identical(draws(function(width, from, to) dlnorm(to, log(from), width, log = TRUE)), plain)
  expect_identical(draws(function(x, to, width) dlnorm(to, log(x), width, log = TRUE)), plain)
})

test_that("a chain whose steps are fixed by set.seed() is refused", {
  reseeds <- function(x) {
    set.seed(1)
    -x^2
  }
  expect_refused(
    mc_metropolis(reseeds, 0, 20, warmup = 0, proposal = function(x) rnorm(1, x)), "set.seed"
  )
})
