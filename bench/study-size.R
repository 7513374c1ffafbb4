# The size of every test under every stopping rule: the share of null data sets rejected at 5%.
#
#   Rscript bench/study-size.R [data sets] [pattern of the tests' names]
#
# A share fails if it is too high for a size of 5%; or too low, for a statistic with no ties. The
# limits are four standard errors, since the table has over a hundred shares.
library(montekit)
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
  "gof, pois, ad" = study(mc_gof_test, sample_of(rpois, 3), "pois", ties = TRUE)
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
cat(sprintf("%-22s", "test"), sprintf("%12s", names(rules)), "\n")
failed <- 0
for (name in grep(pattern, names(studies), value = TRUE)) {
  set.seed(match(name, names(studies)))
  sizes <- vapply(rules, function(rule) size_of(studies[[name]], rule), 0)
  z <- (sizes - 0.05) / error
  wrong <- !is.na(z) & (z > 4 | (z < -4 & !studies[[name]]$ties))
  failed <- failed + sum(wrong)
  shown <- ifelse(is.na(sizes), "-", sprintf("%s%.2f%%", ifelse(wrong, "FAIL ", ""), 100 * sizes))
  cat(sprintf("%-22s", name), sprintf("%12s", shown), if (studies[[name]]$ties) " (ties)", "\n")
}
cat("\n", failed, " failed\n", sep = "")
if (failed > 0) quit(status = 1)
