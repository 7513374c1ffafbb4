test_that("a comparison has each method's variance ratio, and efficiency is a product", {
  set.seed(1)
  methods <- list(
    pairs = list(design = "antithetic"), control = list(controls = mc_control(~x, 0.5)),
    halved = list(f = function(x) (hh(x) + hh_mean) / 2)
  )
  table <- mc_compare(hh, rv("unif"), methods, 4e4)
  expect_within_se(table$estimate, hh_mean, se = table$se)
  expect_ratio(table$variance_ratio, c(61.862 / 2, 61.427, 4), sqrt(4 / 4e4))
  expect_equal(table$efficiency, table$variance_ratio * table$cost_ratio)
  expect_output(print(table), "cost ratio")
  expect_output(print(table[1:2]), "method")
  expect_clean_plot(plot(table))
  expect_refused(mc_compare(hh, rv("unif"), list(list())), "`methods`")
})

test_that("the fitted rates are those of theory", {
  set.seed(2)
  methods <- list(plain = list(), net = list(design = design_sobol(4)))
  study <- mc_convergence(hh, rv("unif"), 2^(5:11), truth = hh_mean, methods = methods)
  expect_within_se(study$rate, c(-0.5, -1.5), se = study$rate_se)
  expect_output(print(study), "net: error proportional to n\\^-1")
  expect_clean_plot(plot(study))
  alone <- mc_convergence(hh, rv("unif"), c(100, 1e4), design = "antithetic")
  expect_within_se(alone$rate, -0.5, se = alone$rate_se)
  expect_refused(mc_convergence(hh, rv("unif"), 100), "two sizes")
})
