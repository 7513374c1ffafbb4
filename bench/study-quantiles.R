# The error of tabulated quantiles in probability, for every family in stats with hard parameters.
#
#   Rscript bench/study-quantiles.R [points]
#
# `u_error` is the largest distance of a probability from the cdf at its draw, allowing the draw one
# rounding: no double does better. `exact` is the same for R's own quantile function, and
# `fall_back` the share of draws that the table leaves to it.
library(montekit)
points <- as.numeric(c(commandArgs(TRUE), 5000)[1])
internal <- asNamespace("montekit")

variables <- list(
  rv("gamma", 0.01), rv("gamma", 2.5, 1e-8), rv("gamma", 1e8), rv("beta", 0.1, 0.1),
  rv("beta", 0.01, 500), rv("beta", 1e5, 2e5), rv("t", 0.5), rv("t", 0.05), rv("t", 4),
  rv("cauchy", 1e3, 1e-2), rv("chisq", 0.05), rv("chisq", 1e6), rv("f", 0.5, 0.7), rv("f", 30, 1e6),
  rv("logis", -5, 1e6), rv("weibull", 0.05), rv("weibull", 200), rv("norm", 1e3, 1e-2),
  rv("lnorm", 0, 20), rv("exp", 1e-200), rv("unif", -1e-3, 1e5), rv("chisq", 3, ncp = 5),
  rv("t", 5, ncp = 2), rv("beta", 2, 3, ncp = 4), rv("f", 3, 9, ncp = 4), rv("tukey", 3, 10),
  rv("pois", 1e-3), rv("pois", 1e9), rv("binom", 1e9, 0.3), rv("geom", 1e-9),
  rv("nbinom", 0.05, mu = 50), rv("hyper", 400, 700, 300), rv("signrank", 30), rv("wilcox", 12, 15)
)

u_error <- function(X, u, x) {
  slack <- if (X$discrete) 0 else pmax(abs(x) * 2^-52, 2^-1022)
  max(rv_cdf(X, x - slack - X$discrete) - u, u - rv_cdf(X, x + slack), 0)
}

set.seed(1)
u <- sort(runif(points))
rows <- lapply(variables, function(X) {
  sampler <- internal$rv_margin(X, 1e6)
  asked <- 0
  exact <- sampler$plan$exact
  sampler$plan$exact <- function(tails) {
    asked <<- asked + length(tails)
    exact(tails)
  }
  x <- internal$apply_sampler(sampler, u)
  data.frame(
    variable = X$label, u_error = u_error(X, u, x), monotone = !is.unsorted(x),
    exact = u_error(
      X, u, suppressWarnings(do.call(paste0("q", X$family), c(list(u), X$parameters)))
    ),
    fall_back = asked / points
  )
})
print(do.call(rbind, rows), digits = 2, right = FALSE, row.names = FALSE)
