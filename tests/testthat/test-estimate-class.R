test_that("print() shows only the digits that the error supports", {
  fit <- new_estimate(1.7183524, 0.000887, 4999, 1e4, "antithetic", variance_ratio = 30.93)
  expect_identical(capture.output(print(fit)), c(
    "Monte Carlo estimate (antithetic, 10,000 evaluations)",
    "  1.71835  (standard error 0.00089)",
    "  95% interval: 1.71661 to 1.72009",
    "  Variance 31 times lower than plain sampling"
  ))
  expect_identical(format_to_error(123456.7, 2100), "123500")
  expect_identical(format_to_error(9.86587e-10, 1.2e-12), "9.866e-10")
  expect_identical(format_to_error(-1e-4, 0.5), "0.00")
  expect_identical(format_to_error(3, 0), "3")
})

test_that("the methods agree with the fields", {
  fit <- withr::with_seed(1, mc_expect(~ cbind(a = x, b = x^2), rv("unif"), design = "antithetic"))
  expect_identical(nobs(fit), 1e4)
  expect_equal(sqrt(diag(vcov(fit))), fit$se)
  expect_equal(
    c(confint(fit, "b", 0.99)), fit$estimate[[2]] + qt(c(0.005, 0.995), 4999) * fit$se[[2]]
  )
  expect_identical(colnames(confint(fit)), c("2.5 %", "97.5 %"))
  table <- as.data.frame(fit)
  expect_named(table, c("term", "estimate", "std.error", "df", "conf.low", "conf.high"))
  expect_identical(table$conf.low, unname(confint(fit)[, 1]))
  expect_output(print(summary(fit)), "Pareto tail index")
  expect_lte(max(nchar(capture.output(summary(fit)))), 80)
  expect_refused(confint(fit, "c"), "`parm`")
  expect_refused(confint(fit, level = 95), "`level`")
  expect_clean_plot(plot(fit))
  expect_clean_plot(plot(mc_expect(exp, rv("unif"), design = "antithetic"), main = "Mine"))
  expect_clean_plot(plot(mc_expect(~ 0 * x + 3, rv("unif"))))
  skip_if_not_installed("generics")
  expect_identical(generics::tidy(fit, conf.level = 0.5), as.data.frame(fit, level = 0.5))
})
