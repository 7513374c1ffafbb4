# Runs that are long enough for the core to do whole blocks.
n <- 7e4
N <- rv("norm")

# The seeded call, which must agree with R's, and in whose stages R evaluates no block.
expect_in_core <- function(code) {
  code <- substitute(code)
  scope <- parent.frame()
  fit <- eval(bquote(expect_same_in_r(.(code))), scope)
  run <- fit$state
  goal <- list(n = n, chases = FALSE)
  plan <- revive_plan(run$plan, run$problem, goal, list(threads = 1L, parallel = FALSE))
  progress <- run$progress
  job <- stage_job(plan, progress, list(threads = 1L, parallel = FALSE))
  asked <- 0
  values <- job$values
  job$values <- function(...) {
    asked <<- asked + 1
    values(...)
  }
  run_blocks(job, 0, 4)
  expect_equal(asked, 0, label = shown_code(code))
  fit
}

test_that("proposals are weighed in the core", {
  far <- pnorm(-4)
  expect_within_se(expect_in_core(mc_prob(~ x > 4, N, n, proposal = rv("norm", 4))), far)
  expect_within_se(
    expect_in_core(mc_prob(~ x > 4, N, n, proposal = rv("t", 3), defensive = 0.1)), far
  )
  expect_within_se(expect_in_core(mc_prob(~ x > 4, N, 2 * n, proposal = "adapt")), far)
  # Half of these draws are outside the support, where log(x) must not be asked for.
  expect_within_se(
    expect_no_warning(expect_in_core(mc_expect(log, rv("gamma", 2), n, proposal = rv("cauchy")))),
    digamma(2)
  )
  expect_within_se(
    expect_in_core(mc_expect(~ x, rv("norm", lower = 1), n, proposal = rv("exp", 0.5))),
    dnorm(1) / pnorm(-1)
  )
  expect_within_se(
    expect_in_core(mc_prob(~ x >= 12, rv("pois", 3), n, proposal = rv("binom", 200, 0.06))),
    ppois(11, 3, lower.tail = FALSE)
  )
  sigma <- matrix(c(1, 0.5, 0, 0.5, 2, 0.3, 0, 0.3, 1), 3)
  Q <- rv_iid(rv("norm", 2, 2), 3)
  fit <- expect_in_core(mc_prob(~ rowSums(x) > 8, rv_mvnorm(numeric(3), sigma), n, proposal = Q))
  expect_within_se(fit, pnorm(-8 / sqrt(sum(sigma))))
  X <- rv_joint(a = rv("exp"), b = rv("beta", 2, 3))
  Q <- rv_joint(b = rv("unif"), a = rv("exp", 0.5))
  control <- mc_control(~ b, 0.4)
  fit <- expect_in_core(mc_expect(~ a * b^2, X, n, proposal = Q, controls = control))
  expect_within_se(fit, 0.2)
})

test_that("proposals that are mixed must have their names in one order", {
  X <- rv_joint(a = N, b = N)
  Q <- rv_joint(b = N, a = N)
  expect_refused(mc_expect(~ a, X, proposal = Q, defensive = 0.1), "`proposal` must name")
})

test_that("an f that runs in R gets draws that the core has weighed", {
  X <- rv_joint(a = rv("exp"), b = N)
  f <- function(a, b) log(a) + besselJ(0 * b^2, 0)
  fit <- expect_same_in_r(mc_expect(f, X, n, proposal = rv_iid(rv("t", 4), 2)), "besselJ")
  expect_within_se(fit, digamma(1) + 1)
})

test_that("infinite ranges are integrated in the core", {
  expect_within_se(expect_in_core(mc_integrate(~ exp(-x^2), -Inf, Inf, n)), sqrt(pi))
  fit <- expect_in_core(mc_integrate(~ exp(a - b) * c, c(a = -Inf, b = 2, c = 0), c(1, Inf, 2), n))
  expect_within_se(fit, 2 * exp(-1))
  fit <- expect_in_core(mc_integrate(~ exp(-x), 1, Inf, n, proposal = rv("exp", 0.5)))
  expect_within_se(fit, exp(-1))
})

test_that("quantiles are found in the core, from kept values and on a grid", {
  p <- c(0.1, 0.99)
  expect_within_se(expect_in_core(mc_quantile(exp, N, p, n)), qlnorm(p))
  expect_within_se(expect_in_core(mc_quantile(exp, N, 1 - 1e-6, n, proposal = rv("norm", 5))),
                   qlnorm(1 - 1e-6))
  fit <- expect_in_core(mc_quantile(~ x, N, p, 1.1e6, shortfall = TRUE))
  expect_within_se(fit, c(qnorm(p), c(-1, 1) * dnorm(qnorm(p)) / pmin(p, 1 - p)))
})

test_that("a quantile at an atom stays there if R and the core round the atom apart", {
  K <- rv("pois", 6)
  # The cdf passes each probability just before the top of a jump.
  top <- ppois(2:9, 6)
  p <- top - 4.5 * sqrt(top * (1 - top) / 7e5)
  set.seed(1)
  start <- in_r(mc_quantile(~ 1.7^x, K, p, 1.1e6))
  expect_equal(unname(update(start, n = 2e6)$estimate), 1.7^(2:9))
})

test_that("the kept values are sorted with their masses, as order() would", {
  set.seed(2)
  samples <- list(
    5, rnorm(33), rcauchy(5000), rpois(5000, 3) - 3, c(0, -0, 5e-324, -1e308, 1e308, 2^(-60:60)),
    1 + sample(3000) * 2^-52, sort(runif(3000), TRUE)
  )
  for (x in samples) {
    mass <- sample(c(-1, 1:4), length(x), TRUE) + 0
    cdf <- cpp_kept_cdf(list(x, c(7, 8)), list(mass, 0), 2)
    mass <- mass[order(x)] / 2
    below <- cumsum(mass)
    truth <- list(value = sort(x), mass = mass, below = below, above = sum(mass) - below)
    expect_identical(cdf, truth)
  }
})

test_that("maps and mixtures that the core draws have R's very bits", {
  G <- rv("gamma", 0.5)
  variables <- list(
    rv_map(N, ~ exp(x) + x), rv_map(rv("pois", 4), log1p),
    suppressMessages(rv_map(rv_joint(a = G, b = N), function(a, b) c(max(a, b), sin(a)))),
    rv_map(rv_map(G, sqrt), ~ 1 / pmax(x - 1e-4, 0)),
    rv_mixture(list(N, G, rv("exp"), rv("unif")), c(1, 2, 0, 3)),
    rv_mixture(list(rv_iid(N, 2), rv_mvnorm(1:2, diag(2))))
  )
  for (X in variables) {
    expect_null(rv_sampler(X, n)$finish)
    set.seed(3)
    ours <- mc_sample(X, n)
    set.seed(3)
    expect_identical(ours, in_r(mc_sample(X, n)))
  }
  # A map may fail at a row that does not pick it, so it must not be drawn there.
  rare <- rv_map(rv("unif"), ~ log(x - 2e-5))
  expect_false(is.null(rv_sampler(rv_mixture(list(N, rare)), 10 * n)$finish))
  asked <- 0
  costly <- rv_custom(quantile = function(p) {
    asked <<- asked + length(p)
    qexp(p)
  })
  asked <- 0
  mc_sample(rv_mixture(list(N, costly), c(999, 1)), n)
  expect_lt(asked, n / 10)
  picky <- rv_map(rv("unif"), ~ sqrt(x - 1e-4))
  expect_refused(suppressWarnings(mc_sample(picky, 2e5)), "returned NaN")
})

test_that("threads change none of these results", {
  results <- lapply(1:3, function(threads) {
    set.seed(4)
    fits <- list(
      mc_quantile(exp, rv("gamma", 2), 0.9, 2e5, proposal = rv("exp", 0.4), threads = threads),
      mc_prob(~ rowSums(x) > 8, rv_iid(rv("exp"), 2), 2e5, proposal = "adapt", threads = threads)
    )
    lapply(fits, `[`, c("estimate", "se"))
  })
  expect_identical(results[[2]], results[[1]])
  expect_identical(results[[3]], results[[1]])
})
