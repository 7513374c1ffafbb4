test_that("each density agrees with R, at edge values and within its support", {
  set.seed(1)
  usual <- c(0:12, runif(12), rexp(8) * 5, 150, 3000, 0.001)
  for (name in names(density_laws)) {
    parameters <- names(formals(density_laws[[name]]$takes))[-1]
    count <- 1 + length(setdiff(parameters, if (name == "dgamma") "scale"))
    x <- matrix(c(sample(usual, 70 * count, TRUE), sample(c(usual, edges), 70 * count, TRUE)), 140,
                byrow = TRUE)
    if (name == "dbinom") x[1:40, ] <- c(rpois(40, 4), rpois(40, 6), runif(40))
    columns <- lapply(seq_len(count), function(j) bquote(x[.(j)]))
    for (log in c(TRUE, FALSE)) {
      code <- as.call(c(as.name(name), columns, log = log))
      f <- as.function(list(x = NULL, shown(code)))
      result <- compare_rows(f, x, "vector", if (log) 1e-10 else 1e-300)
      expect_null(result$wrong)
      expect_gt(result$kept, 10, label = name)
    }
  }
})

test_that("likelihoods and weights written by hand run natively", {
  y <- c(3, 0, 5, 2)
  expect_same_in_r(mc_expect(~ dbinom(7, 10, x) * dbeta(x, 2, 3), rv("unif")))
  expect_same_in_r(mc_expect(~ x * dgamma(x, 2.5, scale = 2) / dexp(x, 0.2), rv("exp", 0.2)))
  expect_same_in_r(mc_expect(function(x) exp(sum(dpois(y, x, log = TRUE))), rv("gamma", 3), 999))
  expect_same_in_r(mc_expect(~ dt(x, 3) + dweibull(x, sh = 2) + dunif(x), rv("norm")))
  expect_same_in_r(mc_expect(~ dt(x, 3, 1), rv("norm")), "`dt(x, 3, 1)`")
  expect_same_in_r(mc_expect(~ dgamma(x, 1e6, 1e6), rv("norm", 1, 1e-3)), "ran in R")
})
