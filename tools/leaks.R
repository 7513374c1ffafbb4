# Cuts work short from inside a user's function, for the leak search of tools/sanitize.sh.
library(montekit)

# `f`, until its twentieth call does `stopper()`.
failing <- function(f, stopper) {
  calls <- 0
  function(...) {
    calls <<- calls + 1
    if (calls >= 20) stopper()
    f(...)
  }
}

interrupt <- function() {
  tools::pskill(Sys.getpid(), tools::SIGINT)
  Sys.sleep(5)
}

for (stopper in list(function() stop("on purpose"), interrupt)) {
  stops <- function(f) failing(f, stopper)
  jobs <- expression(
    mc_expect(stops(rowSums), rv_iid(rv("gamma", 2), 3), 1e7, design = "sobol", vectorized = TRUE),
    mc_quantile(stops(identity), rv("norm"), 0.9, 1e7, vectorized = TRUE),
    mc_quantile(stops(identity), rv("gamma", 2), 0.9, 1e7, proposal = rv("exp"), vectorized = TRUE),
    mc_sample(rv_custom(quantile = stops(function(p) qpois(p, 1e3) / 7)), 1e8),
    mc_perm_test(1:20, 5:30, statistic = stops(function(x, y) mean(x) - mean(y))),
    mc_boot(precip, stops(function(x) mean(x))),
    mc_metropolis(stops(function(x) -x^2), 0)
  )
  for (job in jobs) {
    stopped <- function(condition) TRUE
    stopifnot(isTRUE(tryCatch(
      eval(job),
      error = stopped, interrupt = stopped, montekit_warning_interrupted = stopped
    )))
  }
}
cat("every call was cut short\n")
