z_test <- function(x) pnorm(sum(x) / sqrt(length(x)), lower.tail = FALSE)

test_that("power and size agree with their closed forms", {
  set.seed(1)
  n <- c(5, 20, 40)
  truth <- pnorm(0.4 * sqrt(n) - qnorm(0.95))
  power <- mc_power(function(n, shift) rnorm(n, shift), z_test, n, shift = 0.4, B = 2000)
  expect_within_se(power, truth)
  expect_relative(unname(power$se), sqrt(truth * (1 - truth) / 2000), 0.15)
  expect_equal(unname(confint(power)[2, ]), binom.test(power$rejections[[2]], 2000)$conf.int[1:2])
  expect_equal(as.data.frame(power)$n, n)
  expect_within_se(mc_power(rv("norm"), z_test, 10, alpha = 0.1, B = 2000), 0.1)
  expect_within_se(mc_power(function() runif(1), function(u) u < 0.3), 0.3)
  two <- mc_power(
    function(n) list(rnorm(n, 1), rnorm(n)), function(x, y, ...) t.test(x, y, ...), 12,
    var.equal = TRUE, B = 400
  )
  expect_within_se(two, power.t.test(12, 1, strict = TRUE)$power)
  expect_clean_plot(plot(power))
  expect_clean_plot(plot(two, target = NULL))
})

test_that("failures are counted, and never read as no rejection", {
  set.seed(2)
  flaky <- function(u) if (u < 0.2) stop("singular") else if (u < 0.3) NA else 0
  expect_warning(
    power <- mc_power(runif, flaky, 1), "singular", class = "montekit_warning_failures"
  )
  expect_equal(power$estimate[[1]], 1)
  expect_within_se(power$failures / 1000, 0.3, se = sqrt(0.21 / 1000))
  expect_output(print(summary(power)), "least power")
  expect_refused(mc_power(runif, function(u) stop("never"), 1, B = 20), "all 20 replicates.*never")
})

test_that("bad input is refused by name", {
  expect_refused(mc_power(rnorm, z_test), "`n` is missing")
  expect_refused(mc_power(rnorm, z_test, c(5, 0)), "`n`")
  expect_refused(mc_power(rnorm, z_test, 5, alpha = 5), "`alpha`")
  expect_refused(mc_power(rnorm, "t.test", 5), "`test`")
  expect_refused(mc_power(rnorm, range, 5), "one p-value")
  expect_refused(mc_power(rnorm, function(x) 2.5, 5), "not 2.5")
  expect_refused(mc_power(rnorm, z_test, 5, 0.05, 3), "named")
  expect_refused(mc_power(function(n) stop("broken"), z_test, 5), "`simulate` failed: broken")
})
