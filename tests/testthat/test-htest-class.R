set.seed(1)
teeth <- mc_perm_test(len ~ supp, ToothGrowth, B = 999, conf.int = TRUE)
tests <- list(
  teeth, mc_perm_test(1:4, 3:7, "wilcoxon", alternative = "less"),
  mc_perm_test(len ~ supp, ToothGrowth, two_sided = "absolute", stopping = stop_sequential(0.2)),
  mc_perm_test(matrix(rnorm(500), 20), groups = rep(1:2, 10), B = 99),
  mc_perm_test(c(1, 1), c(2, 2), "t"),
  mc_perm_test(mpg ~ vs, mtcars, stopping = stop_splitting(64)), mc_perm_test(c(1, 1), c(1, 1)),
  mc_table_test(c(3, 9)), mc_gof_test(precip), mc_cor_test(cars),
  mc_test(1, mean, rv("cauchy"), B = 1)
)

test_that("every result prints within 80 columns, summarises, plots, tidies and is plain data", {
  for (test in tests) {
    expect_s3_class(test, c("mc_test", "htest"), exact = TRUE)
    expect_lte(max(nchar(capture.output(print(summary(test))))), 80)
    expect_clean_plot(plot(test))
    expect_equal(as.data.frame(test)$p.value, unname(test$p.value))
    expect_false(any(rapply(unclass(test), is.function, how = "unlist")))
  }
})

test_that("confint() is the exact binomial interval of the p-value", {
  count <- teeth$p.value / 2 * 1000 - 1
  expect_equal(
    c(confint(teeth, level = 0.9)), 2 * binom.test(count, 999, conf.level = 0.9)$conf.int[1:2]
  )
  expect_equal(c(confint(tests[[2]])), rep(tests[[2]]$p.value, 2))
  expect_equal(rownames(confint(tests[[4]], 2:3)), c("outcome2", "outcome3"))
  expect_refused(confint(teeth, "a"), "`parm`")
  expect_refused(confint(teeth, level = 2), "`level`")
})

test_that("a result says when its interval straddles 0.05, and how to settle it", {
  set.seed(2)
  expect_output(print(mc_test(0.95, mean, rv("unif"), B = 19)), "straddles 0.05.*stop_sequential")
  expect_false(any(grepl("straddles", capture.output(print(tests[[10]])))))
})

test_that("critical values are the quantiles of the null", {
  set.seed(3)
  critical <- summary(mc_test(0, mean, rv("norm"), B = 4e4, alternative = "two.sided"))$critical
  expect_within_se(critical, qnorm(c(0.025, 0.975)), se = sqrt(0.025 * 0.975 / 4e4) / dnorm(1.96))
  exact <- summary(mc_perm_test(1:6, 7:12 - 3.5, "wilcoxon", alternative = "less"))$critical
  expect_equal(exact, c(lower = qwilcox(0.05, 6, 6) - 0.5))
})

test_that("tidy() gives broom's columns", {
  skip_if_not_installed("generics")
  row <- generics::tidy(teeth)
  expect_equal(
    unlist(row[c("estimate", "statistic", "conf.low", "conf.high")], use.names = FALSE),
    c(3.7, 3.7, teeth$conf.int)
  )
})
