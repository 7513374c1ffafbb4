# Accuracy of cop_match(), of the estimated elliptical cdf and of the standard errors of cop_fit().
#   Rscript bench/study-copula.R [runs]
library(montekit)
runs <- as.numeric(c(commandArgs(TRUE), 100)[1])
set.seed(1)

# Pearson's correlation of two variables on the whole numbers, by Hoeffding's identity.
count_correlation <- function(a, b, rho) {
  support <- function(X) seq(rv_quantile(X, 1e-12), rv_quantile(X, 1 - 1e-12))
  spread <- function(X) {
    sqrt(cov.wt(cbind(support(X)), rv_density(X, support(X)), method = "ML")$cov)
  }
  u <- as.matrix(expand.grid(rv_cdf(a, support(a)), rv_cdf(b, support(b))))
  drop(sum(rv_cdf(cop_gaussian(rho), u) - u[, 1] * u[, 2]) / (spread(a) * spread(b)))
}

match_error <- function(margins, correlation) {
  target <- correlation(runif(1, -0.999, 0.999))
  abs(correlation(cop_match(margins, target)$rho[2]) - target)
}

errors <- replicate(runs, {
  s <- runif(2, 0.1, 3)
  counts <- list(rv("pois", 10^runif(1, -2, 2)), rv("nbinom", runif(1, 1, 9), runif(1, 0.3, 0.9)))
  c(
    lognormal = match_error(lapply(s, function(s) rv("lnorm", sdlog = s)), function(rho) {
      expm1(rho * prod(s)) / sqrt(prod(expm1(s^2)))
    }),
    counts = match_error(counts, function(rho) count_correlation(counts[[1]], counts[[2]], rho))
  )
})
cat("cop_match(): the largest error in the correlation attained\n")
print(signif(apply(errors, 1, max), 2))

# One common factor reduces a normal probability to a single integral.
cdf_errors <- function(dim) {
  replicate(runs, {
    loadings <- runif(dim, -0.9, 0.9)
    limits <- rnorm(dim, 0.5)
    given_factor <- function(z) {
      prod(pnorm((limits - loadings * z) / sqrt(1 - loadings^2))) * dnorm(z)
    }
    truth <- integrate(Vectorize(given_factor), -9, 9, rel.tol = 1e-12, abs.tol = 0)$value
    p <- rv_cdf(rv_mvnorm(0, `diag<-`(tcrossprod(loadings), 1)), limits)
    c(abs(p - truth) / attr(p, "se"), abs(p / truth - 1))
  })
}
cat("\nNormal cdf: coverage of the 95% interval, and the median relative error\n")
print(t(vapply(c(d3 = 3, d5 = 5, d20 = 20), function(dim) {
  errors <- cdf_errors(dim)
  c(coverage = mean(errors[1, ] < qt(0.975, 15)), error = signif(median(errors[2, ]), 2))
}, numeric(2))))

fit_coverage <- function(copula, family, truth, method) {
  mean(replicate(runs, {
    fit <- cop_fit(mc_sample(copula, 300), family, method)
    abs(coef(fit) - truth) < qt(0.975, 39) * sqrt(vcov(fit))
  }))
}
cat("\ncop_fit(), 300 rows: coverage of the 95% interval\n")
print(c(
  gaussian_kendall = fit_coverage(cop_gaussian(0.6), "gaussian", 0.6, "kendall"),
  clayton_kendall = fit_coverage(cop_clayton(2), "clayton", 2, "kendall"),
  gumbel_likelihood = fit_coverage(cop_gumbel(2), "gumbel", 2, "likelihood")
))
