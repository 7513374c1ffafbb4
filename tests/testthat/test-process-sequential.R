nile_filter <- function(y = Nile, ...) {
  mc_sequential(
    rv("norm", mean = 1120, sd = 100), function(x) rnorm(length(x), x, sqrt(1469.1)),
    function(x, y) dnorm(y, x, sqrt(15099), log = TRUE), y, ...
  )
}

nile_kalman <- function(y) {
  mean <- 1120
  variance <- 1e4
  exact <- list(log_likelihood = 0)
  for (t in seq_along(y)) {
    if (!is.na(y[t])) {
      total <- variance + 15099
      exact$log_likelihood <- exact$log_likelihood + dnorm(y[t], mean, sqrt(total), log = TRUE)
      mean <- mean + variance / total * (y[t] - mean)
      variance <- variance * 15099 / total
    }
    exact$mean[t] <- mean
    exact$sd[t] <- sqrt(variance)
    variance <- variance + 1469.1
  }
  exact
}

test_that("the filter on the Nile agrees with Kalman's", {
  set.seed(1)
  fit <- nile_filter(f = ~x, replicates = 30)
  expect_covers(fit, c(-638.2415906, 798.3702926))
  expect_lt(fit$se[[1]], 0.1)
  exact <- nile_kalman(c(Nile))
  z <- (fit$filter$mean - exact$mean) / fit$filter$se
  expect_lt(max(abs(z)), qt(1 - 3e-7, 29))
  expect_equal(sqrt(mean(z^2)), 1, tolerance = 0.5)
  expect_equal(fit$filter$sd, exact$sd, tolerance = 0.02)
  expect_equal(fit$filter$time, 1871:1970)
  expect_equal(c(logLik(fit)), fit$estimate[["log_likelihood"]])
  expect_clean_plot(plot(fit))
})

test_that("missing and future observations are skipped, with or without a proposal", {
  set.seed(2)
  y <- replace(Nile[1:12], c(1, 5), NA)
  exact <- nile_kalman(c(y, NA))
  truth <- c(exact$log_likelihood, exact$mean[13])
  expect_covers(nile_filter(data.frame(y), steps = 13, f = identity, resample = 1), truth)
  share <- 1469.1 / (1469.1 + 15099)
  guided <- nile_filter(
    y, steps = 13, f = identity,
    proposal = function(x, y) rnorm(length(x), x + share * (y - x), sqrt(share * 15099)),
    log_step = function(from, to) dnorm(to, from, sqrt(1469.1), log = TRUE),
    log_proposal = function(new, x, y) dnorm(new, x + share * (y - x), sqrt(share * 15099), TRUE)
  )
  expect_covers(guided, truth)
})

test_that("without resampling the weight is the product of the density ratios", {
  set.seed(3)
  fit <- mc_sequential(
    0, steps = 10, f = ~ x > 12, resample = 0, replicates = 40,
    proposal = ~ rnorm(length(x), x + 4 / 3), log_step = ~ dnorm(to, from, log = TRUE),
    log_proposal = ~ dnorm(to, from + 4 / 3, log = TRUE)
  )
  expect_covers(fit, pnorm(-4))
  theory <- sqrt((exp(16) * pnorm(-8) - pnorm(-4)^2) / 4e4)
  expect_within_se(fit$se / theory, 1, se = sqrt(1 / 78))
  expect_match(fit$method, "sequential importance")
  expect_refused(logLik(fit), "no likelihood")
})

test_that("weights may be zero for some particles, or all far from 1", {
  run <- function(shift, resample) {
    mc_sequential(
      function(n) rnorm(n), function(x) x + rnorm(length(x)), ~ log(x > 0) + shift, steps = 10,
      resample = resample, stream = mc_streams(1, 4)
    )
  }
  # Sparre Andersen's chance that a symmetric walk stays positive.
  for (resample in c(0, 0.5)) expect_covers(run(0, resample), log(choose(20, 10) / 4^10))
  for (shift in c(-1500, 1500)) expect_equal(coef(run(shift, 1)) - 10 * shift, coef(run(0, 1)))
})

test_that("a state may be a vector, and a step need not be vectorised", {
  set.seed(5)
  step <- function(x) cbind(x[, "place"] + x[, "speed"], rnorm(nrow(x), x[, "speed"]))
  fit <- mc_sequential(c(place = 0, speed = 1), step, steps = 4)
  expect_named(fit$estimate, c("place", "speed"))
  expect_covers(fit, c(3, 1))
  expect_equal(fit$filter$sd[7:8], sqrt(c(5, 3)), tolerance = 0.04)
  expect_message(fit <- mc_sequential(0, function(x) x + rnorm(1), steps = 3, n = 200), "by draw")
  expect_within_se(fit$filter$sd[3], sqrt(2), se = 1 / sqrt(2000))
})

test_that("a second argument is the time for a step and the observation for a weight", {
  fit <- mc_sequential(0, function(x, i) x + i, function(x, seen) 0 * x - seen, 1:3 * 10, n = 8)
  expect_equal(fit$filter$mean, c(0, 2, 5))
  expect_equal(coef(fit), c(log_likelihood = -60))
})

test_that("systematic resampling gives each particle its share to within one", {
  set.seed(6)
  for (trial in 1:50) {
    weights <- proportions(c(rexp(1), rexp(20) * rbinom(20, 1, 0.5)))
    counts <- tabulate(cpp_resample_particles(weights, 50, runif(1)), 21)
    expect_true(all(abs(counts - 50 * weights) < 1))
  }
})

test_that("degenerate weights give a warning", {
  set.seed(7)
  topics <- function(code) suppressWarnings(code)$warnings
  expect_match(topics(nile_filter(resample = 0, n = 100)), "differ so widely", all = FALSE)
  expect_match(topics(nile_filter(c(1100, 1100, 6000))), "At step 3", all = FALSE)
  expect_warning(mc_sequential(0, ~ rnorm(length(x)), steps = 2, f = ~ x > 9), "rare event",
                 class = "montekit_warning_particles")
})

test_that("bad weights and models are refused", {
  walk <- function(log_weight, ...) mc_sequential(0, ~ x + 1, log_weight, steps = 3, ...)
  expect_refused(walk(~ (x - 1) / (x - 1)), "`log_weight` returned NaN at step 2")
  expect_refused(walk(~ 1 / x), "returned Inf")
  expect_refused(walk(~ log(x < 2)), "All the weights are zero at step 3")
  expect_refused(walk(NULL, y = 1:3), "needs `log_weight`")
  expect_refused(walk(~x, y = 1:4), "`steps`")
  expect_refused(walk(~x, y = letters[1:3]), "text")
  expect_refused(walk(~x, proposal = ~x), "`log_step` is missing")
  expect_refused(walk(~x, n = 2e9), "memory")
  expect_refused(mc_sequential(0, ~x), "`steps`")
  expect_refused(mc_sequential(0, steps = 2), "`step`")
  expect_refused(mc_sequential(function(n) 1, ~x, steps = 2), "`start`")
  expect_refused(mc_sequential("a", ~x, steps = 2), "`start`")
})
