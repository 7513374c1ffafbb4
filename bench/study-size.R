# The size of every test under every stopping rule: the share of null data sets rejected at 5%. Then
# the same for data that break an assumption, where a rejection counts only if it has no warning.
#
#   Rscript bench/study-size.R [data sets] [pattern of the tests' names]
#
# A share fails if it is too high for a size of 5%; or too low, for a statistic with no ties. The
# limits are four standard errors, since the table has over a hundred shares.
# The names in the second table begin with "spread", "serial", "clusters", "stretches", "pairs",
# "Welch", "survival", "discoveries" or "sound".
library(montekit)
source("bench/grid.R")
arguments <- commandArgs(trailingOnly = TRUE)
runs <- if (length(arguments) > 0) as.numeric(arguments[1]) else 1e4
pattern <- if (length(arguments) > 1) arguments[2] else ""

# With B = 399, 5% and 2.5% are p-values that a test can give.
rules <- list(
  fixed = NULL, sequential = stop_sequential(), exceedances = stop_exceedances(10),
  splitting = stop_splitting(particles = 32, runs = 8)
)

study <- function(test, data, ..., ties = FALSE, sum = FALSE) {
  list(test = test, data = data, arguments = list(...), ties = ties, sum = sum)
}
one <- function() list(rt(16, 3))
two <- function() list(rexp(10), rexp(17))
three <- function() list(list(rexp(6), rexp(8), rexp(9)))
pairs <- function() list(rexp(14), rexp(14))
blocked <- function() {
  blocks <- rep(1:3, c(8, 9, 10))
  list(rexp(27) + 3 * blocks, groups = rep_len(c(1, 2, 2), 27), blocks = blocks)
}
outcomes <- function() list(matrix(rexp(100), 20) + rnorm(20), groups = rep(1:2, c(8, 12)))
table_data <- function() list(matrix(rmultinom(1, 40, outer(1:3, 1:4)), 3))
cluster_of <- rep(1:16, rep_len(c(2, 9, 4), 16))
clustered_values <- function(id = cluster_of) rexp(max(id))[id] + rexp(length(id))
in_clusters <- function() list(clustered_values(), groups = cluster_of > 5, clusters = cluster_of)
clustered_pairs <- function() list(clustered_values(), clustered_values(), clusters = cluster_of)
clustered_answers <- function() list(clustered_values() > 2, cluster_of > 5, clusters = cluster_of)
layers <- function() list(array(rpois(18, outer(outer(1:3, 1:3), 1:2)), c(3, 3, 2)))
sample_of <- function(draw, ...) function() list(draw(20, ...))

studies <- list(
  "mc_test, variable" = study(mc_test, sample_of(rexp), mean, rv("exp")),
  "mc_test, absolute" = study(
    mc_test, sample_of(rexp), mean, rv("exp"),
    alternative = "two.sided", two_sided = "absolute"
  ),
  "mc_test, function" = study(
    mc_test, sample_of(rexp), rowSums, function(x, m) matrix(rexp(20 * m), m),
    vectorized = TRUE
  ),
  "perm, one sample" = study(mc_perm_test, one, sum = TRUE),
  "perm, signed ranks" = study(
    mc_perm_test, pairs, statistic = "wilcoxon", paired = TRUE, ties = TRUE, sum = TRUE
  ),
  "perm, mean" = study(mc_perm_test, two, sum = TRUE),
  "perm, mean, absolute" = study(mc_perm_test, two, two_sided = "absolute", sum = TRUE),
  "perm, mean, blocks" = study(mc_perm_test, blocked, sum = TRUE),
  "perm, t" = study(mc_perm_test, two, statistic = "t"),
  "perm, median" = study(mc_perm_test, two, statistic = "median", ties = TRUE),
  "perm, wilcoxon" = study(mc_perm_test, two, statistic = "wilcoxon", ties = TRUE, sum = TRUE),
  "perm, ks" = study(mc_perm_test, two, statistic = "ks", ties = TRUE),
  "perm, energy" = study(mc_perm_test, two, statistic = "energy"),
  "perm, F" = study(mc_perm_test, three, statistic = "F"),
  "perm, kruskal" = study(mc_perm_test, three, statistic = "kruskal", ties = TRUE),
  "perm, R function" = study(
    mc_perm_test, two, statistic = function(x, y) sum(x^2), alternative = "greater"
  ),
  "perm, max-T" = study(mc_perm_test, outcomes, statistic = "t"),
  "cor, pearson" = study(mc_cor_test, pairs, sum = TRUE),
  "cor, spearman" = study(mc_cor_test, pairs, "spearman", ties = TRUE, sum = TRUE),
  "cor, kendall" = study(mc_cor_test, pairs, "kendall", ties = TRUE),
  "cor, distance" = study(mc_cor_test, pairs, "distance"),
  "table, chisq" = study(mc_table_test, table_data, ties = TRUE),
  "table, G" = study(mc_table_test, table_data, statistic = "G", ties = TRUE),
  "table, fisher" = study(mc_table_test, table_data, statistic = "fisher", ties = TRUE),
  "table, given p" = study(
    mc_table_test, function() list(rmultinom(1, 30, 1:4)), p = 1:4 / 10, ties = TRUE
  ),
  "gof, variable, ad" = study(mc_gof_test, sample_of(rgamma, 2), rv("gamma", shape = 2)),
  "gof, norm, ks" = study(mc_gof_test, sample_of(rnorm, 5, 2), "norm", "ks"),
  "gof, exp, cvm" = study(mc_gof_test, sample_of(rexp, 3), "exp", "cvm"),
  "gof, gamma, ad" = study(mc_gof_test, sample_of(rgamma, 2), "gamma"),
  "gof, pois, ad" = study(mc_gof_test, sample_of(rpois, 3), "pois", ties = TRUE),
  "design, clusters" = study(mc_perm_test, in_clusters),
  "design, clusters, t" = study(mc_perm_test, in_clusters, statistic = "t"),
  "design, Welch's F" = study(mc_perm_test, three, statistic = "t"),
  "design, pairwise" = study(mc_perm_test, three, pairwise = TRUE),
  "design, Friedman" = study(mc_perm_test, blocked, statistic = "friedman", ties = TRUE),
  "design, log-rank" = study(mc_perm_test, two, statistic = "logrank", sum = TRUE),
  "design, fdr" = study(mc_perm_test, outcomes, adjust = "fdr", ties = TRUE),
  "design, cor, clusters" = study(mc_cor_test, clustered_pairs),
  "design, Mantel" = study(mc_cor_test, function() list(dist(rexp(12)), dist(rexp(12)))),
  "design, strata" = study(mc_table_test, layers),
  "design, Bowker" = study(
    mc_table_test, function() list(matrix(rpois(9, 6), 3)), paired = TRUE, ties = TRUE
  ),
  "design, table, clusters" = study(mc_table_test, clustered_answers, ties = TRUE)
)

size_of <- function(study, stopping) {
  if (identical(stopping$rule, "splitting") && !study$sum) return(NA)
  settings <- c(study$arguments, list(B = 399, stopping = stopping, threads = 1))
  p <- replicate(
    runs, min(suppressWarnings(do.call(study$test, c(study$data(), settings)))$p.value)
  )
  mean(p <= 0.05)
}

error <- sqrt(0.05 * 0.95 / runs)
cat(
  sprintf(
    "%d null data sets a cell; a size of 5%% has standard error %.2f%%\n\n", runs, 100 * error
  )
)
cat(sprintf("%-24s", "test"), sprintf("%12s", names(rules)), "\n")
failed <- 0
for (name in grep(pattern, names(studies), value = TRUE)) {
  set.seed(match(name, names(studies)))
  sizes <- vapply(rules, function(rule) size_of(studies[[name]], rule), 0)
  z <- (sizes - 0.05) / error
  wrong <- !is.na(z) & (z > 4 | (z < -4 & !studies[[name]]$ties))
  failed <- failed + sum(wrong)
  shown <- ifelse(is.na(sizes), "-", sprintf("%s%.2f%%", ifelse(wrong, "FAIL ", ""), 100 * sizes))
  cat(sprintf("%-24s", name), sprintf("%12s", shown), if (studies[[name]]$ties) " (ties)", "\n")
}

# Each case is a function that makes data and tests them. In the "sound" cases the data are normal
# and independent, and may have a real effect.
series <- function(n, ar) c(stats::filter(rnorm(n + 50), ar, "recursive"))[-(1:50)]

# The first group has the standard deviation `sd`, and the mean `shift`.
grouped <- function(n, statistic = "mean", sd = 1, shift = 0, ar = 0, blocks = 1) {
  group <- rep(rep(seq_along(n), n), blocks)
  block <- rep(seq_len(blocks), each = sum(n))
  x <- series(length(group), ar) * ifelse(group == 1, sd, 1) + shift * (group == 1) + block
  mc_perm_test(x, NULL, statistic, groups = group, blocks = if (blocks > 1) block, B = 199)
}
one_sample <- function(n, ar = 0, shift = 0) mc_perm_test(series(n, ar) + shift, B = 199)
paired <- function(n, ar) mc_perm_test(series(n, ar), series(n, ar), paired = TRUE, B = 199)
related <- function(n, method = "pearson", power = 0, ar = 0, slope = 0) {
  x <- series(n, ar)
  y <- slope * x + abs(x)^power * series(n, ar)
  if (method != "products") return(mc_cor_test(x, y, method, B = 199))
  mc_perm_test((x - mean(x)) * (y - mean(y)), B = 199)
}
heavy <- function(n, df) {
  scale <- sqrt(df / rchisq(n, df))
  mc_cor_test(scale * rnorm(n), scale * rnorm(n), B = 199)
}
trend <- function(n, ar = 0, slope = 0) {
  mc_cor_test(seq_len(n), series(n, ar) + slope * seq_len(n) / n, B = 199)
}
fit <- function(n, ar = 0, known = FALSE) {
  mc_gof_test(series(n, ar) * sqrt(1 - ar^2), if (known) rv("norm") else "norm", B = 199)
}

unequal <- list(c(5, 25), c(10, 40), c(20, 30), c(50, 200))
several <- list(c(8, 20, 30), c(15, 15, 15), c(10, 20, 20, 20, 20))
add_cases("spread, two groups", grouped, n = unequal, sd = c(1.5, 2, 4), statistic = c("mean", "t"))
add_cases("spread, two groups", grouped, n = list(c(10, 40), c(20, 20)), sd = c(2, 4),
          statistic = c("median", "wilcoxon"))
add_cases("spread, more groups", grouped, n = several, sd = c(1.5, 2, 4), statistic = "F")
add_cases("spread, more groups", grouped, n = several[1:2], sd = c(2, 4), statistic = "kruskal")
add_cases("spread, more groups", grouped, n = several[1], sd = 4, statistic = "t")
add_cases("spread, blocks", grouped, n = list(c(4, 12)), blocks = 3, sd = c(1.5, 4),
          statistic = c("mean", "t"))
add_cases("spread, blocks", grouped, n = list(c(1, 3), c(1, 1, 1, 1)), blocks = 15, sd = c(2, 4))
add_cases("spread, correlation", related, n = c(30, 100), power = c(0.5, 1),
          method = c("pearson", "spearman", "products"))
add_cases("spread, correlation", heavy, n = c(30, 100), df = 5)
add_cases("serial, one sample", one_sample, n = c(30, 60, 200), ar = c(0.15, 0.3, 0.7))
add_cases("serial, pairs", paired, n = 50, ar = c(0.3, 0.7))
add_cases("serial, groups", grouped, n = list(c(15, 15), c(20, 40), c(20, 20, 20)),
          ar = c(0.3, 0.7))
add_cases("serial, correlation", related, n = c(30, 100), ar = c(0.5, 0.9))
add_cases("serial, trend", trend, n = c(30, 100), ar = c(0.3, 0.7))
add_cases("serial, fit", fit, n = c(30, 100), ar = c(0.3, 0.8), known = c(TRUE, FALSE))
add_cases("sound, one sample", one_sample, n = 30, shift = c(0, 0.4, 2))
add_cases("sound, groups", grouped, n = list(c(15, 15), c(5, 25), c(10, 40), c(8, 20, 30)),
          shift = c(0, 0.9, 4))
add_cases("sound, groups", grouped, n = list(c(15, 15), c(10, 40)), shift = c(0, 0.9),
          statistic = c("median", "wilcoxon"))
add_cases("sound, blocks", grouped, n = list(c(4, 12), c(1, 3)), blocks = 8, shift = c(0, 0.7))
add_cases("sound, correlation", related, n = 30, slope = c(0, 0.45, 2),
          method = c("pearson", "spearman"))
add_cases("sound, trend", trend, n = 30, slope = c(0, 1.4, 8))
add_cases("sound, fit", fit, n = 30, known = c(TRUE, FALSE))

errors <- function(n, skewed) if (skewed) rexp(n) - 1 else rnorm(n)

# `n` counts the clusters of each group. They have from 2 to 12 rows, and half of the variance.
clustered <- function(n, statistic = "mean", sd = 1, skewed = FALSE) {
  group <- rep(seq_along(n), n)
  id <- rep(seq_along(group), sample(2:12, length(group), TRUE))
  x <- (errors(length(group), skewed)[id] + errors(length(id), skewed)) * c(sd, 1, 1)[group[id]]
  mc_perm_test(x, NULL, statistic, groups = if (length(n) > 1) group[id], clusters = id, B = 199)
}
stretches <- function(n, ar, design, block_length = "auto") {
  x <- series(n, ar)
  y <- series(n, ar)
  switch(design,
    one = mc_perm_test(x, block_length = block_length, B = 199),
    two = mc_perm_test(x, y, block_length = block_length, B = 199),
    cor = mc_cor_test(x, y, block_length = block_length, B = 199),
    table = mc_table_test(x > 0, y > 0, block_length = block_length, B = 199)
  )
}
welch <- function(n, sd, skewed) {
  group <- rep(seq_along(n), n)
  x <- errors(length(group), skewed) * ifelse(group == 1, sd, 1)
  mc_perm_test(x, NULL, "t", groups = group, B = 199)
}
# The last group lies `apart`, so only the other pairs count.
all_pairs <- function(n, statistic, sd = 1, apart = 0, skewed = FALSE, blocks = 1) {
  group <- rep(rep(seq_along(n), n), blocks)
  x <- errors(length(group), skewed) * ifelse(group == 1, sd, 1) + apart * (group == length(n))
  block <- if (blocks > 1) rep(seq_len(blocks), each = sum(n))
  test <- mc_perm_test(x, NULL, statistic, groups = group, blocks = block, pairwise = TRUE, B = 199)
  test$p.value <- min(test$p.value[apart == 0 | combn(length(n), 2)[2, ] < length(n)])
  test
}
# The first group is censored at the rate `loss`, and the others at 0.2.
survival <- function(n, loss, pairwise = FALSE) {
  group <- rep(seq_along(n), n)
  time <- rexp(length(group))
  end <- rexp(length(group), ifelse(group == 1, loss, 0.2))
  times <- survival::Surv(pmin(time, end), time <= end)
  mc_perm_test(times, groups = group, pairwise = pairwise, B = 199)
}
# A run rejects with the chance that one of its discoveries is false, so the share is the rate.
discoveries <- function(real, sd = 1, skewed = FALSE) {
  x <- (matrix(errors(3000, skewed), 30) + rnorm(30, sd = 0.5)) * rep(c(sd, 1), c(10, 20))
  x[1:10, seq_len(real)] <- x[1:10, seq_len(real)] + 2 * sd
  test <- mc_perm_test(x, NULL, "t", groups = rep(1:2, c(10, 20)), adjust = "fdr")
  found <- which(test$p.value <= 0.05)
  test$p.value <- as.double(length(found) == 0 || found[sample.int(length(found), 1)] <= real)
  test
}

counts <- list(c(4, 4), c(4, 8), c(10, 20))
add_cases("clusters", clustered, n = counts, sd = c(1, 3), skewed = c(FALSE, TRUE),
          statistic = c("mean", "t"))
add_cases("clusters", clustered, n = list(c(5, 10, 15)), sd = c(1, 3), statistic = c("F", "t"))
add_cases("clusters, one sample", clustered, n = c(8, 30), skewed = c(FALSE, TRUE))
add_cases("stretches", stretches, n = c(60, 300), ar = c(0.5, 0.8),
          design = c("one", "two", "cor", "table"))
add_cases("stretches", stretches, n = 200, ar = 0.5, design = "two", block_length = c(4, 10))
add_cases("Welch", welch, n = c(several, list(c(4, 10, 10))), sd = c(1, 3), skewed = c(FALSE, TRUE))
add_cases("pairs", all_pairs, n = list(c(6, 12, 20, 10)), statistic = c("mean", "t", "wilcoxon"),
          sd = c(1, 3), apart = c(0, 10))
add_cases("pairs", all_pairs, n = list(c(6, 12, 20, 10)), statistic = c("mean", "t"),
          sd = c(1, 3), apart = c(0, 10), skewed = TRUE)
add_cases("pairs", all_pairs, n = list(c(1, 1, 1, 1)), statistic = c("mean", "friedman"),
          sd = c(1, 3), apart = c(0, 10), blocks = 12)
add_cases("survival", survival, n = list(c(10, 50), c(50, 10), c(30, 30), c(10, 30, 30)),
          loss = c(0.2, 2), pairwise = c(FALSE, TRUE))
add_cases("discoveries", discoveries, real = c(0, 20), sd = c(1, 2), skewed = c(FALSE, TRUE))

# The limit is 7% for rejections with no warning, and 5% for warnings about sound data.
cat(sprintf("\n%-72s %9s %9s %9s\n", "case", "rejects", "warns", "silently"))
for (name in grep(pattern, names(cases), value = TRUE)) {
  set.seed(match(name, names(cases)))
  outcomes <- replicate(runs, {
    test <- suppressWarnings(do.call(cases[[name]]$test, cases[[name]]$values))
    c(min(test$p.value) <= 0.05, length(test$warnings) > 0)
  })
  shares <- c(rowMeans(outcomes), mean(outcomes[1, ] & !outcomes[2, ]))
  excess <- if (startsWith(name, "sound")) shares[2] - 0.05 else shares[3] - 0.07
  wrong <- excess > 4 * error
  failed <- failed + wrong
  cat(sprintf("%-72s", name), sprintf("%8.1f%%", 100 * shares), if (wrong) "FAIL", "\n")
}
cat("\n", failed, " failed\n", sep = "")
if (failed > 0) quit(status = 1)
