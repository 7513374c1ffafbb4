coin <- rv("binom", 1, 0.5)
lognormal <- function(sdlog) rv("lnorm", sdlog = sdlog)
latent <- function(a, b, ...) cop_match(list(a, b), ...)$rho[2]

# The three correlations of two variables on 0, 1, ..., from their table of probabilities.
table_correlations <- function(a, b, rho, top) {
  grid <- as.matrix(unname(expand.grid(-1:top, -1:top)))
  cdf <- matrix(rv_cdf(rv_joint(a, b, copula = cop_gaussian(rho)), grid), top + 2)
  p <- t(diff(t(diff(cdf))))
  pearson <- function(x, y) stats::cov.wt(expand.grid(x, y), pmax(c(p), 0), cor = TRUE)$cor[2]
  mid <- function(mass) cumsum(mass) - mass / 2
  signs <- sign(outer(0:top, 0:top, "-"))
  untied <- (1 - sum(rowSums(p)^2)) * (1 - sum(colSums(p)^2))
  c(
    pearson = pearson(0:top, 0:top), spearman = pearson(mid(rowSums(p)), mid(colSums(p))),
    kendall = sum(p * (signs %*% p %*% t(signs))) / sqrt(untied)
  )
}

test_that("closed forms are met", {
  expect_equal(latent(coin, coin, 0.5), 0.707107, tolerance = 1e-6)
  expect_equal(latent(lognormal(0.8), lognormal(0.8), 0.7), 0.761043, tolerance = 1e-5)
  expect_equal(latent(lognormal(3), lognormal(3), 0.3), log1p(0.3 * expm1(9)) / 9, tolerance = 1e-5)
  expect_equal(latent(rv("norm", 1e9), coin, -0.6), -0.6 * sqrt(pi / 2), tolerance = 1e-5)
  expect_relative(latent(rv("cauchy"), rv("exp"), 0.5, "spearman"), 2 * sinpi(1 / 12), 1e-5)
  expect_equal(latent(rv("cauchy"), rv("exp"), 1 / 3, "kendall"), 0.5)
  expect_relative(latent(rv("exp"), coin, 0.4, "kendall"), sqrt(2) * sinpi(0.2 / sqrt(2)), 1e-5)
  for (method in c("pearson", "spearman", "kendall")) {
    for (target in c(-1, -0.999, 0, 0.97, 1)) {
      expect_equal(2 * asin(latent(coin, coin, target, method)) / pi, target, tolerance = 1e-5)
    }
  }
})

test_that("random discrete margins attain their targets to 1e-4", {
  set.seed(1)
  for (case in seq_len(8)) {
    a <- rv("pois", runif(1, 0.05, 8))
    b <- rv("binom", sample(30, 1), runif(1, 0.05, 0.95))
    targets <- table_correlations(a, b, c(-0.999, 0.999, runif(6, -1, 1))[case], 32)
    for (method in names(targets)) {
      attained <- table_correlations(a, b, latent(a, b, targets[[method]], method), 32)
      expect_lt(abs(attained[[method]] - targets[[method]]), 1e-4)
    }
  }
})

test_that("mixed margins attain a matrix of targets", {
  set.seed(2)
  rain <- rv_mixture(list(rv_discrete(0), rv("exp")), c(0.4, 0.6))
  margins <- list(a = rain, b = rv("pois", 1e4), c = rv("geom", 0.1))
  target <- `colnames<-`(three_by_three, c("c", "a", "b"))
  for (method in c("pearson", "spearman", "kendall")) {
    X <- rv_joint(margins, copula = cop_match(margins, target * 0.7 + diag(0.3, 3), method))
    batches <- replicate(20, {
      x <- mc_sample(X, 5000)[, c("c", "a", "b")]
      (if (method == "kendall") sample_tau(x) else cor(x, method = method))[c(2, 3, 6)]
    })
    expect_mean(t(batches), 0.7 * c(0.6, 0.2, -0.3), k = 5)
  }
})

test_that("a strong tau is attained by margins with many values", {
  set.seed(3)
  margins <- list(rv("pois", 3000), rv_mixture(list(rv_discrete(0), rv("exp")), c(0.1, 0.9)))
  X <- rv_joint(margins, copula = cop_match(margins, 0.96, "kendall"))
  expect_mean(replicate(20, sample_tau(mc_sample(X, 2e4))[2]), 0.96, k = 5)
})

test_that("a target out of reach is refused with the range, and a bad matrix repaired on request", {
  expect_refused(latent(lognormal(1), lognormal(2), 0.9), "-0.0901 to 0.6658")
  expect_refused(latent(rv("exp"), rv("exp"), -0.7), sprintf("%.4f to 1.0000", 1 - pi^2 / 6))
  expect_refused(latent(rv("exp"), coin, 0.8, "kendall"), "-0.7071 to 0.7071")
  expect_refused(latent(rv("exp"), coin, 0.9, "spearman"), "-0.8660 to 0.8660")
  expect_refused(cop_match(list(coin, coin, coin), -0.4), "repair = TRUE")
  expect_message(C <- cop_match(list(coin, coin, coin), -0.4, repair = TRUE), "0.0878")
  expect_equal(C$rho[2], -0.5, tolerance = 1e-5)
})

test_that("margins without a correlation are refused", {
  qpareto <- function(p, shape) (1 - p)^(-1 / shape)
  for (heavy in list(rv("cauchy"), rv("t", 2), rv("t", 0.01), rv("pareto", 1.9))) {
    expect_refused(latent(heavy, coin, 0.1), "no finite variance")
  }
  expect_refused(latent(rv("binom", 1, 0), coin, 0.1), "constant")
  expect_refused(cop_match(coin, 0.1), "list of random variables")
  expect_refused(cop_match(list(coin, coin), three_by_three), "3 rows")
  expect_refused(cop_match(list(coin, coin), 2), "`cor`")
})
