# `fit` is an mc_estimate, or numbers with their standard errors in `se`.
expect_within_se <- function(fit, truth, k = 4, se = fit$se) {
  estimate <- if (is.list(fit)) fit$estimate else fit
  z <- abs(estimate - truth) / se
  testthat::expect(
    length(z) > 0 && isTRUE(all(z <= k)),
    sprintf(
      "%s is %s standard errors from %s.", toString(signif(estimate, 8)), toString(signif(z, 3)),
      toString(signif(truth, 8))
    )
  )
  invisible(fit)
}

# The mean of independent values, or of each column of them.
expect_mean <- function(x, truth, k = 4) {
  x <- as.matrix(x)
  expect_within_se(colMeans(x), truth, k, se = apply(x, 2, stats::sd) / sqrt(nrow(x)))
}

# A Kolmogorov-Smirnov test at the level of four standard errors.
expect_law <- function(x, cdf, ...) {
  testthat::expect_gt(suppressWarnings(stats::ks.test(x, cdf, ...)$p.value), 6e-5)
}

expect_relative <- function(x, truth, tolerance) {
  testthat::expect_lte(max(ifelse(x == truth, 0, abs(x / truth - 1))), tolerance)
}

# A continuous variable's draws, cdf and quantiles against a true cdf.
expect_variable <- function(X, cdf, tolerance = 1e-9) {
  p <- c(1e-4, 0.02, 0.3, 0.5, 0.77, 0.999)
  x <- rv_quantile(X, p)
  expect_relative(cdf(x), p, tolerance)
  expect_relative(rv_cdf(X, x), p, tolerance)
  expect_law(mc_sample(X, 5000), cdf)
}

expect_refused <- function(code, pattern) {
  testthat::expect_error(code, pattern, class = "montekit_error")
}

# The plot draws something, says nothing and leaves par() as it was.
expect_clean_plot <- function(code) {
  grDevices::pdf(NULL, width = 4, height = 3.5)
  on.exit(grDevices::dev.off())
  grDevices::dev.control("enable")
  settings <- c("mar", "mfrow", "oma", "mgp", "cex", "xpd", "las", "pty")
  before <- graphics::par(settings)
  testthat::expect_silent(code)
  testthat::expect_identical(graphics::par(settings), before)
  testthat::expect_gt(length(grDevices::recordPlot()[[1]]), 0)
}

# Runs `check()` on each vector path that this processor has.
on_each_path <- function(check) {
  paths <- cpp_vector_path(-1L)
  on.exit(cpp_vector_path(paths[1]))
  lapply(seq(0L, paths[2]), function(path) {
    cpp_vector_path(path)
    check()
  })
}
