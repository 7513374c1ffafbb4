sample_tau <- function(x) cpp_kendall_matrix(x + 0, 1L)

# Kendall's tau of two columns, with the standard error of 20 batches.
expect_tau <- function(x, truth) {
  batches <- split(seq_len(nrow(x)), seq_len(nrow(x)) %% 20)
  expect_mean(vapply(batches, function(rows) sample_tau(x[rows, 1:2])[2], 0), truth, k = 5)
}

# The share of rows below each row of `points` is `truth`.
expect_cdf <- function(x, points, truth) {
  share <- apply(points, 1, function(q) mean(colSums(t(x) <= q) == ncol(x)))
  expect_within_se(share, truth, k = 4.5, se = sqrt((truth + 1 / nrow(x)) * (1 - truth) / nrow(x)))
}

expect_same_means <- function(x, y) {
  variance <- function(x) apply(x, 2, stats::var) / nrow(x)
  expect_within_se(colMeans(x), colMeans(y), se = sqrt(variance(x) + variance(y)))
}

random_points <- function(n, dim, low = 0.02) matrix(stats::runif(n * dim, low, 1 - low), n)

three_by_three <- matrix(c(1, 0.6, 0.2, 0.6, 1, -0.3, 0.2, -0.3, 1), 3)

archimedeans <- list(clayton = cop_clayton, gumbel = cop_gumbel, frank = cop_frank, joe = cop_joe)

# Clayton's copula with theta = 2, by its conditional quantile.
clayton_map <- function(w) cbind(w[, 1], (1 + w[, 1]^-2 * (w[, 2]^(-2 / 3) - 1))^-0.5)
