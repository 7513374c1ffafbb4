# A chi-square test at the level of four standard errors. Rare cells are pooled.
expect_counts <- function(counts, prob) {
  expected <- sum(counts) * prob
  rare <- expected < 10
  counts <- c(counts[!rare], sum(counts[rare]))
  expected <- c(expected[!rare], sum(expected[rare]))
  statistic <- sum(ifelse(counts == expected, 0, (counts - expected)^2 / expected))
  testthat::expect_gt(stats::pchisq(statistic, sum(expected > 0) - 1, lower.tail = FALSE), 6e-5)
}

# Draws against the probabilities of `values`; any other value falls in one last cell.
expect_masses <- function(x, values, prob) {
  cells <- match(x, values, nomatch = length(values) + 1)
  expect_counts(tabulate(cells, length(values) + 1), c(prob, max(1 - sum(prob), 0)))
}

# The exact mean energy, mean absolute magnetisation and log Z of a small Ising model.
enumerate_ising <- function(rows, columns, beta, J = 1, periodic = FALSE) {
  spins <- as.matrix(expand.grid(rep(list(c(-1, 1)), rows * columns)))
  site <- matrix(seq_len(rows * columns), rows)
  pairs <- rbind(cbind(c(site[-1, ]), c(site[-rows, ])), cbind(c(site[, -1]), c(site[, -columns])))
  if (periodic) pairs <- rbind(pairs, t(site[c(1, rows), ]), site[, c(1, columns)])
  energy <- -J * rowSums(spins[, pairs[, 1]] * spins[, pairs[, 2]])
  weight <- exp(-beta * energy)
  means <- colSums(weight * cbind(energy, abs(rowMeans(spins)))) / sum(weight)
  unname(c(means, log(sum(weight))))
}
