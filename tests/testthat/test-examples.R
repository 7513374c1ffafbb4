# The objects that a script in inst/examples leaves behind. It must print, and raise no condition.
run_example <- function(name) {
  set.seed(1)
  made <- new.env(parent = globalenv())
  path <- system.file("examples", paste0(name, ".R"), package = "montekit", mustWork = TRUE)
  expect_silent(printed <- utils::capture.output(sys.source(path, made)))
  expect_match(printed, "Monte Carlo estimate", all = FALSE)
  made
}

test_that("Buffon's needle has its mean, and its variance when long", {
  made <- run_example("buffon")
  expect_within_se(made$short, 4 / pi)
  expect_within_se(made$long, 400 / pi)
  expect_equal(made$long$se^2 * made$long$n, (1 + 2 / pi - 16 / pi^2) * 100^2, tolerance = 0.02)
})

test_that("the mean distance in a rectangle is right", {
  made <- run_example("distance")
  expect_within_se(made$plain, 0.4239081667)
  expect_covers(made$reduced, 0.4239081667)
  expect_lt(made$reduced$se, made$plain$se / 10)
})

test_that("the balls have their volumes", {
  made <- run_example("volume")
  volume <- function(d) (pi / 4)^(d / 2) / gamma(d / 2 + 1)
  expect_within_se(made$ball_5, volume(5))
  expect_covers(made$ball_20, volume(20))
})

test_that("the options have their prices, the Asian with 10,000 times less variance", {
  # The sum of the prices is R1 (1 + R2 (1 + ...)) for independent returns R, so its law follows by
  # repeated convolution. The last return is integrated exactly.
  centre <- 0.03 / 64
  spread <- 0.2 / 8
  grid <- seq(-0.3, 5.5, by = 0.01)
  kernel <- 0.01 * dnorm(outer(grid, log1p(exp(grid)), "-"), centre, spread)
  mass <- 0.01 * dnorm(grid, centre, spread)
  for (step in 1:62) mass <- kernel %*% mass
  forward <- 100 / 64 * (1 + exp(grid)) * exp(0.05 / 64)
  d <- log(forward / 100) / spread - spread / 2
  truth <- exp(-0.05) * sum(mass * (forward * pnorm(d + spread) - 100 * pnorm(d)))

  made <- run_example("options")
  expect_within_se(made$european, 10.45058357)
  expect_within_se(made$plain, truth)
  expect_covers(made$asian, truth)
  expect_gt((made$plain$se / made$asian$se)^2, 1e4)
})

test_that("the conjugate posterior has its closed form", {
  made <- run_example("posterior-normal")
  variance <- 1 / (10 / 4 + 1 / 9)
  centre <- variance * sum(made$y) / 4
  expect_within_se(made$centre, centre)
  expect_within_se(made$credible, qnorm(c(0.025, 0.975), centre, sqrt(variance)))
  expect_within_se(made$predictive, pnorm(0, centre, sqrt(variance + 4)))
  evidence <- rv_density(rv_mvnorm(0, diag(4, 10) + 9), made$y, log = TRUE)
  expect_within_se(made$centre$log_normalizer, evidence, se = made$centre$log_normalizer_se)
})

test_that("the logistic posterior agrees with quadrature", {
  made <- run_example("posterior-logistic")
  expect_within_se(made$chains, c(11.6123, -3.90569))
  expect_within_se(made$centre, c(11.6123, -3.90569))
  expect_within_se(made$centre$log_normalizer, -15.31194, se = made$centre$log_normalizer_se)
  slopes <- seq(-14, 1, by = 0.025)
  grid <- expand.grid(eta = seq(-5, 4, by = 0.2), slope = slopes)
  mass <- proportions(exp(made$log_joint(grid$eta - 3 * grid$slope, grid$slope)))
  expect_within_se(made$predictive, sum(mass * plogis(grid$eta)))
  cdf <- cumsum(rowsum(mass, grid$slope))
  expect_within_se(made$credible, approx(cdf, slopes + 0.0125, c(0.025, 0.975), ties = min)$y)
})

test_that("the missing values integrate out", {
  made <- run_example("missing-data")
  likelihood <- Vectorize(function(slope) {
    prod(dnorm(made$y - slope * made$x)[!made$lost], dnorm(made$y[made$lost], 0, sqrt(1 + slope^2)))
  })
  expect_covers(made$likelihood, likelihood(made$slopes))
  grid <- seq(-3, 5, by = 0.01)
  expect_within_se(made$posterior, weighted.mean(grid, likelihood(grid) * dnorm(grid)))
})

test_that("the queues agree with their Markov chains, and common numbers cut the variance", {
  # `seen` is the law of the number of people that an arrival finds, from 0 up.
  exact <- function(baristas, minutes) {
    leaves <- pmin(1:60, baristas) / (pmin(1:60, baristas) + minutes)
    seen <- c(1, numeric(59))
    total <- 0
    for (customer in 1:60) {
      total <- total + minutes * (1 + sum(seen * pmax(0:59 - baristas + 1, 0)) / baristas)
      reach <- c(0, seen)
      for (m in 60:1) reach[m] <- reach[m] + reach[m + 1] * leaves[m]
      seen <- (reach * (1 - c(0, leaves)))[1:60]
    }
    total / 60
  }
  made <- run_example("coffee-shop")
  expect_within_se(made$two, exact(2, 1.6))
  expect_within_se(made$one, exact(1, 0.9))
  expect_within_se(made$common, exact(1, 0.9) - exact(2, 1.6))
  expect_lt(made$common$se, made$separate[["se"]] / 2)
})
