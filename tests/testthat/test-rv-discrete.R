test_that("random tables have their masses, and quantiles that invert the cdf", {
  set.seed(1)
  for (i in 1:10) {
    values <- round(rnorm(12), 1)
    weights <- rexp(12) * (runif(12) > 0.2)
    prob <- tapply(weights, values, sum) / sum(weights)
    support <- sort(unique(values))[prob > 0]
    prob <- as.vector(prob[prob > 0])
    X <- rv_discrete(values, weights)
    expect_equal(rv_density(X, c(support, 99)), c(prob, 0))
    expect_equal(rv_quantile(X, cumsum(prob) / sum(prob) * (1 - 1e-16)), support)
    expect_equal(rv_invert(X, rv_prob(X, support, FALSE), FALSE), support)
    expect_masses(mc_sample(X, 5000), support, prob)
  }
})

test_that("labels are drawn as labels", {
  set.seed(2)
  X <- rv_discrete(c("sun", "rain"), c(rain = 0.2, sun = 0.8))
  expect_masses(mc_sample(X, 2000), c("sun", "rain"), c(0.8, 0.2))
  expect_equal(rv_density(X, c("rain", "snow", NA)), c(0.2, 0, NA))
  expect_equal(rv_cdf(X, "sun"), 0.8)
  expect_equal(rv_quantile(X, 0.9), "rain")
  expect_s3_class(mc_sample(rv_discrete(iris$Species), 3), "factor")
  expect_type(mc_sample(rv_iid(X, 3), 2), "character")
  expect_within_se(mc_prob(~ x == "rain", X), 0.2)
  expect_refused(mc_sample(rv_joint(X, rv("norm")), 2), "labels")
  expect_refused(rv_density(X, 1), "must hold labels")
  expect_refused(rv_cdf(X, "snow"), "must hold the labels")
  expect_equal(rv_density(rv_discrete(table(mtcars$cyl)), 6), mean(mtcars$cyl == 6))
})

test_that("the empirical law is that of the data in any form", {
  p <- c(0, 0.013, 0.25, 0.5, 0.93, 1)
  X <- rv_empirical(precip)
  expect_equal(rv_quantile(X, p), unname(quantile(precip, p, type = 1)))
  expect_equal(rv_cdf(X, c(1, 30, 99)), ecdf(precip)(c(1, 30, 99)))
  for (form in list(ts(precip), cbind(precip), data.frame(precip))) {
    expect_identical(rv_empirical(form), X)
  }
  expect_message(expect_identical(rv_empirical(c(NA, precip)), X), "Dropped 1 observation")
})

test_that("rows of data are drawn whole", {
  set.seed(3)
  X <- rv_empirical(data.frame(a = c(1, 1, 2, 3), b = c(10, 20, 20, 30)))
  expect_masses(rowSums(mc_sample(X, 2000)), c(11, 21, 22, 33), rep(1 / 4, 4))
  expect_equal(rv_cdf(X, c(b = 20, a = 1)), 1 / 2)
  expect_equal(rv_density(X, c(2, 20)), 1 / 4)
  expect_setequal(mc_sample(X, 100, given = c(b = 20))[, "a"], 1:2)
  expect_refused(mc_sample(X, 1, given = c(b = 5)), "No observation")
})

test_that("bad tables and data are refused", {
  expect_refused(rv_discrete(numeric()), "`values`")
  expect_refused(rv_discrete(1:2, c(1, -1)), "`prob`")
  expect_refused(rv_discrete(1:2, c(0, 0)), "all 0")
  expect_refused(rv_discrete(1:2, 1:3), "length 2")
  expect_refused(rv_empirical(c("1", "2")), "is text")
  expect_refused(rv_empirical(NA), "at least one")
  expect_refused(rv_empirical(c(1, Inf)), "finite")
})
