returns <- diff(log(EuStockMarkets))

test_that("Kendall's tau with ties is that of cor()", {
  set.seed(1)
  for (case in seq_len(20)) {
    x <- round(matrix(rnorm(3 * sample(20:200, 1), sd = 10^runif(1, 0, 2)), ncol = 3))
    expect_equal(sample_tau(x), cor(x, method = "kendall"))
    expect_equal(lower_of(ranked_sample(x)$tails), apply(x, 2, rank) / (nrow(x) + 1))
  }
})

test_that("the stock returns have their known t copula, which AIC prefers", {
  fit <- cop_fit(returns)
  expect_equal(unname(coef(fit)[c("DAX-SMI", "DAX-CAC")]), c(0.661926, 0.720256), tolerance = 1e-6)
  expect_equal(coef(fit)[["df"]], 7.167, tolerance = 1e-4)
  expect_identical(fit$ranking$family[1:2], c("t", "gaussian"))
  expect_equal(AIC(fit), fit$ranking$AIC[1])
  u <- apply(returns, 2, rank) / (nobs(fit) + 1)
  expect_equal(c(logLik(fit)), sum(rv_density(fit, u, log = TRUE)))
  expect_identical(colnames(mc_sample(fit, 2)), colnames(returns))
  expect_output(print(fit), "AIC of the others")
  expect_output(print(summary(fit, se = FALSE)), "Families compared")
})

test_that("fits agree with the copula package", {
  skip_if_not_installed("copula")
  x <- returns[1:300, 1:3]
  u <- copula::pobs(x)
  peers <- list(
    gaussian = copula::normalCopula(dim = 3, dispstr = "un"),
    t = copula::tCopula(dim = 3, dispstr = "un"), gumbel = copula::gumbelCopula(dim = 3),
    frank = copula::frankCopula(dim = 3), joe = copula::joeCopula(dim = 3)
  )
  for (family in names(peers)) {
    theirs <- function(method) {
      copula::fitCopula(peers[[family]], u, method, estimate.variance = FALSE)
    }
    ours <- cop_fit(x, family, "likelihood")
    best <- theirs("mpl")
    expect_relative(unname(coef(ours)), best@estimate, 5e-3)
    expect_gt(c(logLik(ours)), best@loglik - 1e-6)
    if (family == "t") next
    expect_relative(unname(coef(cop_fit(x, family))), theirs("itau")@estimate, 1e-5)
  }
})

test_that("each family is recognised and its parameter recovered, within the standard error", {
  set.seed(2)
  truths <- list(
    clayton = cop_clayton(2, 3), gumbel = cop_gumbel(50), frank = cop_frank(-8),
    joe = cop_joe(3, 3), survival_gumbel = cop_rotate(cop_gumbel(2, 3)), clayton = cop_clayton(-0.3)
  )
  for (i in seq_along(truths)) {
    x <- mc_sample(truths[[i]], 1000)
    families <- unique(c("gaussian", names(truths)))
    fit <- cop_fit(qexp(x), families, "likelihood")
    expect_identical(fit$ranking$family[1], names(truths)[i])
    expect_within_se(coef(fit), truths[[i]]$theta %||% 2, se = sqrt(c(vcov(fit))))
  }
  # The rank estimate of a normal correlation has variance (1 - rho^2)^2 / n.
  fit <- cop_fit(mc_sample(cop_gaussian(0.6), 1000), "normal", "likelihood")
  se <- summary(fit)$coefficients[, "std.error"]
  expect_within_se(se * sqrt(1000) / 0.64, 1, se = sqrt(1 / 78))
})

test_that("awkward data are handled or refused", {
  set.seed(3)
  x <- returns[1:100, 1:2]
  expect_message(fit <- cop_fit(as.data.frame(rbind(x, NA)), "frank"), "Dropped 1 row")
  expect_identical(coef(fit), coef(cop_fit(x, "frank")))
  opposed <- cbind(x[, 1], -x[, 2])
  expect_warning(fit <- cop_fit(opposed, "gumbel"), class = "montekit_warning_copula_fit")
  expect_identical(coef(fit), c(theta = 1))
  expect_warning(cop_fit(opposed, "clayton"), "impossible")
  wide <- matrix(rnorm(12 * 20), 12)
  expect_message(cop_fit(wide, "gaussian"), "12 rows for 20 columns")
  expect_message(cop_fit(wide, "gaussian", "likelihood", structure = "unstructured"), "shrunk")
  expect_warning(cop_fit(cbind(id = 1:100, x), "frank"), "`id` of `data` looks like an id")
  expect_refused(cop_fit(x, structure = "ar1"), "`structure`")
  expect_refused(cop_fit(x, weights = 1:3), "each of the 100")
  expect_refused(cop_fit(cbind(x, k = 1)), "`k` of `data` is constant")
  expect_refused(cop_fit(cbind(x, k = exp(x[, 1]))), "Drop one")
  expect_refused(cop_fit(x[, 1]), "two columns")
  expect_refused(cop_fit(x[1:2, ]), "3 complete rows")
  expect_refused(cop_fit(iris), "factor")
  expect_refused(cop_fit(x, "vine"), "`family`")
  expect_refused(cop_fit(x, NULL), "`family`")
})

test_that("a negative Clayton copula is compared at its greatest likelihood", {
  set.seed(1)
  log_likelihood <- function(theta, u) {
    room <- pmax(rowSums(u^-theta) - 1, 0)
    sum(log1p(theta) - (1 + theta) * rowSums(log(u)) - (1 / theta + 2) * log(room))
  }
  # About half of these samples have a row that the estimate from Kendall's tau leaves out.
  for (i in 1:6) {
    x <- mc_sample(cop_clayton(-0.4), 1000)
    by_tau <- suppressWarnings(cop_fit(x, "clayton"))
    fit <- cop_fit(x, c("gaussian", "frank", "clayton"))
    expect_identical(fit$ranking$family[1], "clayton")
    if (logLik(by_tau) > -Inf) next
    heights <- vapply(seq(-0.49, -0.2, 0.001), log_likelihood, 0, apply(x, 2, rank) / 1001)
    expect_gte(c(logLik(fit)), max(heights))
    expect_equal(c(logLik(fit)), log_likelihood(coef(fit)[[1]], apply(x, 2, rank) / 1001))
  }
  x <- mc_sample(cop_clayton(-0.65), 1000)
  expect_warning(fit <- cop_fit(x), "Kendall's tau gives", class = "montekit_warning_copula_fit")
  expect_identical(fit$ranking$family[1], "clayton")
  expect_true(all(is.finite(fit$ranking$AIC)))
})
