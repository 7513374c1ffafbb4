true_parameters <- list(
  norm = c(mean = 1e6, sd = 0.01), lnorm = c(meanlog = 1, sdlog = 2), exp = c(rate = 1e-5),
  gamma = c(shape = 0.3, rate = 50), weibull = c(shape = 8, scale = 1e4), chisq = c(df = 3),
  beta = c(shape1 = 0.4, shape2 = 9), logis = c(location = -3, scale = 1e-4),
  cauchy = c(location = 100, scale = 2), pois = c(lambda = 4), geom = c(prob = 0.2),
  nbinom = c(size = 2, mu = 30)
)

test_that("each family's fit is a maximum near the truth", {
  set.seed(1)
  for (family in names(true_parameters)) {
    truth <- true_parameters[[family]]
    x <- do.call(paste0("r", family), c(list(2000), truth))
    X <- rv_fit(x, family)
    se <- sqrt(diag(vcov(X)))
    expect_within_se(coef(X), truth, se = se)
    at <- function(theta) sum(do.call(paste0("d", family), c(list(x), theta, log = TRUE)))
    expect_equal(c(logLik(X)), at(coef(X)))
    for (step in c(-0.01, 0.01)) {
      moved <- coef(X) + diag(step * se, length(se))
      rownames(moved) <- names(truth)
      expect_lt(max(apply(moved, 2, at)), at(coef(X)))
    }
  }
})

test_that("the normal fit has its closed form", {
  X <- rv_fit(precip)
  spread <- sqrt(mean((precip - mean(precip))^2))
  expect_equal(coef(X), c(mean = mean(precip), sd = spread))
  expect_equal(unname(diag(vcov(X))), spread^2 / c(70, 140), tolerance = 1e-4)
  expect_equal(BIC(X), BIC(lm(precip ~ 1)))
  expect_equal(nobs(X), 70)
  expect_equal(coef(rv_fit(precip * 1e-200)) * 1e200, coef(X))
})

test_that("the t family has a location and a scale", {
  set.seed(2)
  X <- rv_fit(0.001 + 0.01 * rt(3000, 4), "t")
  theta <- coef(X)
  expect_within_se(theta, c(0.001, 0.01, 4), se = sqrt(diag(vcov(X))))
  expect_variable(X, function(x) pt((x - theta[[1]]) / theta[[2]], theta[[3]]))
  expect_equal(rv_density(X, theta[[1]]), dt(0, theta[[3]]) / theta[[2]])
  expect_gt(coef(rv_fit(ppoints(50), "t"))[["df"]], 1e3)
})

test_that("parameters can be fixed, and other families given a start", {
  expect_equal(
    coef(rv_fit(precip, "gamma", shape = 2)), c(rate = 2 / mean(precip)), tolerance = 1e-6
  )
  expect_equal(
    coef(rv_fit(precip, "norm", mean = 0)), c(sd = sqrt(mean(precip^2))), tolerance = 1e-6
  )
  expect_equal(coef(rv_fit(c(1, 4, 4), "binom", size = 10)), c(prob = 0.3))
  expect_equal(coef(rv_fit(precip, "unif")), c(min = 7, max = 67))
  qpareto <- function(p, index) (1 - p)^(-1 / index)
  dpareto <- function(x, index) index * x^(-index - 1)
  X <- rv_fit(precip, "pareto", start = list(index = 1))
  expect_equal(coef(X), c(index = 1 / mean(log(precip))), tolerance = 1e-6)
})

test_that("several families are ranked by AIC", {
  expect_message(X <- rv_fit(rivers, c("norm", "lnorm", "beta", "gamma")), "Left out \"beta\"")
  expect_equal(X$ranking$family, c("lnorm", "gamma", "norm"))
  expect_equal(X$ranking$AIC[3], AIC(lm(rivers ~ 1)))
  expect_output(print(X), "141 observations.*meanlog = 6.176.*AIC of the others: gamma")
})

test_that("data that a family cannot fit are refused", {
  expect_refused(rv_fit(c(-1, 2), "gamma"), "above 0")
  expect_refused(rv_fit(c(1.5, 2), "pois"), "whole")
  expect_refused(rv_fit(rep(3, 5)), "two different")
  expect_refused(rv_fit(1:3, "binom"), "`size`")
  expect_refused(rv_fit(1:3, "f"), "`start`")
  expect_refused(rv_fit(1:3, "norm", rate = 2), "must be named")
  expect_refused(rv_fit(1:3, c("norm", "pois")), "mixes discrete")
  expect_refused(rv_fit(c(rep(0, 50), 1:5), "cauchy"), "no maximum")
  expect_refused(rv_fit(factor(1:3)), "factor")
})

test_that("standard errors survive a tiny scale and a parameter at its cap", {
  expect_equal(rv_fit(precip * 1e-200)$fit$se * 1e200, rv_fit(precip)$fit$se, tolerance = 1e-4)
  x <- rep(1:5, 20)
  se <- sqrt(diag(vcov(rv_fit(x, "nbinom"))))
  expect_equal(se, c(size = NA, mu = sqrt(0.03)), tolerance = 1e-3)
})
