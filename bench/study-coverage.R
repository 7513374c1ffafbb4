# Do 95% intervals cover? Each design, alone, with a control, with a proposal and stopped at a
# tolerance, on smooth, kinked and discontinuous integrands in 1, 5 and 20 dimensions.
#
#   Rscript bench/study-coverage.R [runs = 2000] [pattern of designs]
#
# `covered` is the share of runs whose interval holds the truth, `warned` the share that warn, and
# `sound` the share that do one or the other. `ratio` is the mean squared standard error over the mean
# squared error.
library(montekit)
arguments <- commandArgs(TRUE)
runs <- as.numeric(c(arguments, 2000)[1])
pattern <- c(arguments[-1], "")[1]
size <- 2048

# Each integrand is a function of s, the standardised sum of the normal scores of the uniforms, or
# of their plain sum, so its mean has a closed form.
irwin_hall <- function(t, d, order) {
  k <- 0:floor(t)
  sum((-1)^k * choose(d, k) * (t - k)^(d + order)) / factorial(d + order)
}
total <- function(x) if (is.matrix(x)) rowSums(x) else x
integrands <- function(d) {
  edge <- d / 2 - 0.57 * sqrt(d / 12)
  list(
    smooth = list(f = function(x) exp(total(x) / sqrt(d)), truth = (sqrt(d) * expm1(1 / sqrt(d)))^d),
    kinked = list(f = function(x) pmax(edge - total(x), 0), truth = irwin_hall(edge, d, 1)),
    jump = list(f = function(x) as.double(total(x) < edge), truth = irwin_hall(edge, d, 0))
  )
}

designs <- function(d) {
  all <- list(
    iid = "iid", antithetic = "antithetic", folded = design_antithetic(0.6, folds = 2),
    stratified = "stratified", neyman = design_stratified(8, "neyman"),
    strata_pairs = design_stratified(8, antithetic = TRUE), lhs = "lhs", sobol = "sobol",
    lattice = "lattice", determinantal = design_determinantal(if (d == 1) 3 else 1),
    orthonormal = if (d == 1) design_orthonormal(3), rings = if (d > 1) design_stratified(8, rings = TRUE)
  )
  all[grepl(pattern, names(all)) & lengths(all) > 0]
}

cube <- function(margin, d) if (d == 1) margin else rv_iid(margin, d)

# A proposal with the linear density 1 + tilt (2 x - 1) on each axis.
tilted <- function(d) {
  tilt <- -0.4 / sqrt(d)
  cube(rv_custom(
    quantile = function(p) 2 * p / (1 - tilt + sqrt((1 - tilt)^2 + 4 * tilt * p)),
    density = function(x) 1 + tilt * (2 * x - 1), lower = 0, upper = 1
  ), d)
}

cell <- function(problem, d, design, variant) {
  call <- list(problem$f, cube(rv("unif"), d), size, design = design, vectorized = TRUE, threads = 1)
  if (variant == "control") call$controls <- mc_control(function(x) total(x^2), d / 3)
  if (variant == "proposal") call$proposal <- tilted(d)
  fit_once <- function() suppressMessages(suppressWarnings(do.call(mc_expect, call)))
  if (variant == "tolerance") {
    call$abs_tol <- 1.3 * sqrt(mean(replicate(10, fit_once()$se^2)))
    call$max_n <- 2^17
  }
  results <- replicate(runs, {
    fit <- fit_once()
    limits <- confint(fit)
    c(fit$estimate, fit$se, limits[1] <= problem$truth && problem$truth <= limits[2], length(fit$warnings) > 0)
  })
  data.frame(
    covered = mean(results[3, ]), warned = mean(results[4, ]), sound = mean(results[3, ] | results[4, ]),
    ratio = mean(results[2, ]^2) / mean((results[1, ] - problem$truth)^2)
  )
}

cells <- do.call(rbind, lapply(c(1, 5, 20), function(d) {
  expand.grid(
    design = names(designs(d)), variant = c("alone", "control", "proposal", "tolerance"),
    integrand = names(integrands(d)), d = d, stringsAsFactors = FALSE
  )
}))
cores <- if (.Platform$OS.type == "unix") getOption("mc.cores", 2) else 1
results <- parallel::mclapply(seq_len(nrow(cells)), function(i) {
  set.seed(i)
  with(cells[i, ], cell(integrands(d)[[integrand]], d, designs(d)[[design]], variant))
}, mc.cores = cores)
cells <- cbind(cells, do.call(rbind, results))

cat(nrow(cells), "cells of", runs, "runs, n =", size, "\n\n")
print(do.call(rbind, lapply(split(cells, cells$design)[unique(cells$design)], function(part) {
  data.frame(
    cells = nrow(part), mean_covered = mean(part$covered), least_covered = min(part$covered),
    least_sound = min(part$sound), most_warned = max(part$warned), median_ratio = median(part$ratio)
  )
})), digits = 3)
cat("\nCells that cover in under 93% of runs, warn in over 5%, or have a ratio outside 0.8 to 1.25:\n")
print(subset(cells, covered < 0.93 | warned > 0.05 | ratio < 0.8 | ratio > 1.25), digits = 3, row.names = FALSE)
