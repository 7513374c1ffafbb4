# Hammersley and Handscomb's test function, with its integral and variance.
hh <- function(x) (exp(x) - 1) / (exp(1) - 1)
hh_mean <- (exp(1) - 2) / (exp(1) - 1)
hh_variance <- 0.08197670687

unit_cube <- function(d) rv_iid(rv("unif"), d)

# `x` agrees with `truth` to within `k` times a relative standard error.
expect_ratio <- function(x, truth, relative_se, k = 4) {
  expect_within_se(log(x), log(truth), k, se = relative_se)
}

# The share of `runs` calls of `make()` whose 95% interval holds `truth` is not too low, and their
# errors are the size that they claim.
expect_coverage <- function(make, truth, runs = 200) {
  fits <- replicate(runs, suppressMessages(suppressWarnings(make())), simplify = FALSE)
  covered <- vapply(fits, function(fit) prod(confint(fit)[1, ] - truth) <= 0, NA)
  testthat::expect_gt(mean(covered), 0.95 - 4 * sqrt(0.95 * 0.05 / runs))
  errors <- vapply(fits, function(fit) fit$estimate[[1]] - truth, 0)
  claimed <- vapply(fits, function(fit) fit$se[[1]], 0)
  expect_mean(errors, 0)
  expect_mean(errors^2 - claimed^2, 0, k = 4.5)
}

# Runs `code` in a new R process that has this package, and returns what it prints.
in_new_process <- function(code, env = character()) {
  script <- tempfile(fileext = ".R")
  on.exit(unlink(script))
  writeLines(c(paste0(".libPaths(", deparse1(.libPaths()), ")"), "library(montekit)", code), script)
  withr::with_envvar(
    c(env, R_TESTS = ""),
    system2(file.path(R.home("bin"), "Rscript"), shQuote(script), stdout = TRUE, stderr = TRUE)
  )
}
