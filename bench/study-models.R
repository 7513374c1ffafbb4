# Coverage of the 95% intervals of sim_ising() and sim_traffic().
#
#   Rscript bench/study-models.R [runs]
#
# `bias` is the mean error in standard errors, `se_ratio` the reported standard error over the true
# one, and `warned` the share of runs with a warning.
library(montekit)
runs <- as.numeric(c(commandArgs(TRUE), 200)[1])

# Kaufman's (1949) log Z of a square torus with J = 1.
torus_log_z <- function(side, beta) {
  angle <- acosh(cosh(2 * beta) / tanh(2 * beta) - cos(pi * (seq_len(2 * side) - 1) / side))
  angle[1] <- 2 * beta + log(tanh(beta))
  half <- matrix(side * angle / 2, 2)
  terms <- c(apply(2 * cosh(half), 1, prod), apply(2 * sinh(half), 1, prod))
  log(sum(terms) / 2) + side^2 / 2 * log(2 * sinh(2 * beta))
}

torus_truth <- function(side, beta) {
  energy <- (torus_log_z(side, beta - 1e-6) - torus_log_z(side, beta + 1e-6)) / 2e-6
  c(energy = energy, log_z = torus_log_z(side, beta))
}

# With vmax = 1, a state's weight is p for each car that has no gap ahead (Evans 1997).
ring_flow <- function(cars, cells, p = 1 / 3) {
  free <- seq_len(min(cars, cells - cars))
  weight <- lchoose(cars, free) + lchoose(cells - cars - 1, free - 1) - free * log(p)
  c(flow = (1 - p) * weighted.mean(free, exp(weight - max(weight))) / cells)
}

# Faster cars have no formula, so the truth is a run with twice the steps of the whole study.
long_flow <- function(density, cells) {
  coef(sim_traffic(density, cells, steps = 2000 * runs, burn_in = 100 * cells, replicates = 32))
}

study <- function(case, truth, simulate) {
  fits <- replicate(runs, suppressWarnings(simulate()), simplify = FALSE)
  field <- function(name) matrix(sapply(fits, function(fit) fit[[name]][names(truth)]), ncol = runs)
  error <- field("estimate") - truth
  se <- sqrt(rowMeans(field("se")^2))
  data.frame(
    case, output = names(truth),
    coverage = rowMeans(abs(error) <= qt(0.975, field("df")) * field("se")),
    bias = round(rowMeans(error) / se, 2), se_ratio = round(se / apply(error, 1, sd), 2),
    warned = mean(sapply(fits, function(fit) length(fit$warnings) > 0))
  )
}

ising <- function(side, beta, method) {
  study(
    sprintf("Ising %d x %d, beta %g, %s", side, side, beta, method), torus_truth(side, beta),
    function() sim_ising(side, beta, periodic = TRUE, method = method, sweeps = 300)
  )
}

traffic <- function(density, cells, vmax) {
  study(
    sprintf("traffic %g, %d cells, vmax %d", density, cells, vmax),
    if (vmax == 1) ring_flow(density * cells, cells) else long_flow(density, cells),
    function() sim_traffic(density, cells, vmax)
  )
}

set.seed(1)
print(rbind(
  ising(4, 0.4, "wolff"), ising(4, 0.4, "gibbs"), ising(4, 0.9, "wolff"), ising(16, 0.44, "wolff"),
  ising(16, 0.44, "gibbs"), ising(16, 0.6, "gibbs"), traffic(0.3, 1000, 1), traffic(0.5, 200, 1),
  traffic(0.1, 1000, 5), traffic(0.3, 500, 5)
), right = FALSE, row.names = FALSE, digits = 3)
