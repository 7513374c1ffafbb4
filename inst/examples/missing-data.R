# The regression y = slope * x + error, where x and the error are standard normal and some x are
# missing. The likelihood and the posterior are averages over the ways to complete the data.
library(montekit)

x <- c(-1.2, 0.4, NA, 1.5, -0.3, NA, 0.9, NA, -1.8, 0.1)
y <- c(-0.7, 0.9, 1.6, 1.1, -1.0, -2.1, 0.2, 0.5, -1.9, 0.6)
lost <- is.na(x)

# The log density of y, for each row of `filled`, which stands in for the missing x.
log_complete <- function(slope, filled) {
  all_x <- matrix(x, nrow(filled), length(x), byrow = TRUE)
  all_x[, lost] <- filled
  rowSums(dnorm(rep(y, each = nrow(filled)) - slope * all_x, log = TRUE))
}

slopes <- c("0.5" = 0.5, "1" = 1, "1.5" = 1.5)
at_slopes <- function(filled) exp(do.call(cbind, lapply(slopes, log_complete, filled)))
likelihood <- mc_expect(at_slopes, rv_iid(rv("norm"), sum(lost)), n = 2^14, design = "sobol")
print(likelihood)

# For the posterior under a standard normal prior, the missing values are further unknowns.
log_joint <- function(p) log_complete(p[1], t(p[-1])) + sum(dnorm(p, log = TRUE))
posterior <- mc_metropolis(
  log_joint, start = numeric(1 + sum(lost)), n = 2500, f = ~ cbind(slope = x[, 1])
)
print(posterior)
