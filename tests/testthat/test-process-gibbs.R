pair_updates <- list(
  x = function(s) rnorm(1, 0.8 * s$y, 0.6), y = function(s) rnorm(1, 0.8 * s$x, 0.6)
)
short_gibbs <- function(updates = pair_updates, start = list(x = 0, y = 0), ...) {
  suppressWarnings(mc_gibbs(updates, start, 20, warmup = 2, ..., stream = mc_streams(1, 1)))
}

test_that("a normal pair has its moments, and the error that its autocorrelation implies", {
  set.seed(1)
  fit <- expect_silent(mc_gibbs(pair_updates, c(x = 5, y = 5), 3000, f = ~ cbind(x, x * y)))
  expect_within_se(fit, c(0, 0.8))
  expect_relative(fit$se[[1]], sqrt(1.64 / 0.36 / 12000), 0.2)
  quantiles <- quantile(fit, c(0.025, 0.5, 0.9), parm = "y", se = TRUE)
  expect_within_se(quantiles$estimate, qnorm(quantiles$prob), se = quantiles$std.error)
  expect_lt(max(quantiles$std.error), 0.08)
  expect_equal(quantile(fit, 0.3)["y", ], quantile(fit$draws[, , "y"], 0.3)[[1]])
  expect_output(print(fit), "Gibbs.*2.5%.*97.5%.*credible.*Monte Carlo error")
  expect_clean_plot(plot(fit))
})

test_that("a block of coefficients has the posterior of least squares", {
  set.seed(2)
  model <- lm(dist ~ speed, cars)
  root <- t(chol(summary(model)$cov.unscaled))
  updates <- list(
    b = function(variance, centre) centre + sqrt(variance) * root %*% rnorm(2),
    variance = function(s, y) sum((y - s$b[1] - s$b[2] * cars$speed)^2) / rchisq(1, 50)
  )
  fit <- mc_gibbs(updates, list(b = c(0, 0), variance = 1), 1000, warmup = 20, y = cars$dist,
                  centre = coef(model))
  expect_named(coef(fit), c("b[1]", "b[2]", "variance"))
  expect_within_se(fit, c(coef(model), deviance(model) / 46))
})

test_that("every way to write updates and starts gives the same chains", {
  truth <- short_gibbs()$draws
  same <- function(...) expect_equal(short_gibbs(...)$draws, truth)
  same(list(x = ~ rnorm(1, rho * y, 0.6), y = function(x, rho) rnorm(1, rho * x, 0.6)), rho = 0.8)
  same(list(x = function(x) rnorm(1, 0.8 * x["y"], 0.6), y = function(s) rnorm(1, 0.8 * s[1], 0.6)))
  same(list(both = function(s) {
    s$x <- pair_updates$x(s)
    list(y = pair_updates$y(s), x = s$x)
  }))
  for (start in list(c(0, 0), data.frame(x = 0, y = 0), rep(list(c(x = 0, y = 0)), 4))) {
    same(start = start)
  }
  expect_equal(short_gibbs(keep = "y")$draws, truth[, , "y", drop = FALSE])
  counter <- short_gibbs(list(m = function(m) t(t(m)) + 1), list(m = diag(2)), thin = 3, chains = 1)
  expect_equal(counter$draws[, 1, "m[2,1]"], 2 + 3 * 1:20)
  many <- short_gibbs(list(z = function() rnorm(11)), list(z = numeric(11)))
  expect_clean_plot(plot(many))
  expect_clean_plot(plot(many, parm = 1:11))
})

test_that("chains in different modes warn, and bad updates are refused by name", {
  set.seed(3)
  sticky <- list(x = ~ rnorm(1, 9 * sign(x)))
  expect_match(capture_warnings(mc_gibbs(sticky, cbind(x = c(-1, 1)), 100)), "R-hat", all = FALSE)
  with_y <- function(f) short_gibbs(list(x = pair_updates$x, y = f))
  expect_refused(with_y(function(s) 1:2), "`updates\\$y` must return 1 finite number")
  expect_refused(with_y(function(s) if (s$x > 1) NaN else 1), "`updates\\$y`.*NaN")
  expect_refused(with_y(function(s) if (s$x > 1) stop("mine") else 1), "`updates\\$y` failed: mine")
  expect_refused(short_gibbs(pair_updates[1]), "no function for `y`")
  expect_refused(short_gibbs(unname(pair_updates)), "named list")
  expect_refused(short_gibbs(start = list(list(x = 0, y = 0), list(x = 0))), "same components")
  expect_refused(short_gibbs(burnin = 5), "`warmup`")
})

test_that("a misspelt component gets a warning, and the state as a vector does not", {
  set.seed(1)
  stray <- function(update) {
    updates <- list(mu = update, sigma2 = ~ rexp(1))
    quiet <- function(w) if (!inherits(w, "montekit_warning_argument")) muffle_warning(w)
    withCallingHandlers(mc_gibbs(updates, c(mu = 1, sigma2 = 1), 8, warmup = 0), warning = quiet)
  }
  expect_warning(stray(function(sigma) rnorm(1, 9, sqrt(sigma))), "`sigma` as a number")
  expect_silent(stray(function(v) rnorm(1, sum(v) / 9, sqrt(v[2]))))
})

test_that("blocks keep their shape, and their elements are matched by name", {
  expect_refused(
    mc_gibbs(list(b = ~ matrix(rnorm(6), 3)), list(b = matrix(0, 2, 3))), "2 x 3, not 3 x 2"
  )
  starts <- list(list(b = c(p = 0, q = 0)), list(b = c(q = 0, p = 0)))
  fit <- suppressWarnings(mc_gibbs(list(b = ~ c(p = 1, q = 2)), starts, 8, warmup = 0))
  expect_equal(coef(fit), c(`b[p]` = 1, `b[q]` = 2))
})
