test_that("the flow for vmax = 1 is 0.168338", {
  set.seed(1)
  fit <- sim_traffic(0.3, cells = 4000, vmax = 1, steps = 500, burn_in = 16000)
  expect_within_se(fit, 0.168338)
  expect_lt(fit$se, 5e-4)
})

test_that("a short ring has its exact flow", {
  set.seed(6)
  # With vmax = 1, a state's weight is p for each car that has no gap ahead (Evans 1997).
  free <- 1:6
  weight <- choose(6, free) * choose(20 - 6 - 1, free - 1) * (1 / 3)^(6 - free)
  fit <- sim_traffic(0.3, cells = 20, vmax = 1, steps = 1e5)
  expect_within_se(fit, 2 / 3 * weighted.mean(free, weight) / 20)
})

test_that("a lone car and a road without slowing have their known flows", {
  set.seed(2)
  lone <- sim_traffic(0.01, cells = 100, p = 0.25, replicates = 200)
  expect_within_se(lone, 4.75 / 100)
  expect_relative(lone$se, sqrt(0.25 * 0.75 / (200 * 2000)) / 100, 4 / sqrt(2 * 199))
  density <- c(0, 0.1, 0.5, 0.8, 1)
  smooth <- sim_traffic(density, cells = 100, p = 0)
  expect_equal(unname(coef(smooth)), pmin(5 * density, 1 - density))
})

test_that("the picture shows each car arriving from where it was", {
  set.seed(3)
  speeds <- sim_traffic(0.2, cells = 60, steps = 50)$speeds
  for (step in 2:50) {
    now <- which(!is.na(speeds[step, ]))
    expect_setequal((now - speeds[step, now] - 1) %% 60 + 1, which(!is.na(speeds[step - 1, ])))
  }
  expect_length(now, 12)
})

test_that("too short a burn-in is reported", {
  set.seed(4)
  expect_warning(sim_traffic(burn_in = 0, steps = 50), class = "montekit_warning_burn_in")
})

test_that("threads change nothing, and both plots draw", {
  stream <- mc_streams(1, seed = 5)[[1]]
  fit <- sim_traffic(1:4 / 5, cells = 50, stream = stream, threads = 2)
  expect_identical(sim_traffic(1:4 / 5, cells = 50, stream = stream, threads = 1), fit)
  expect_clean_plot(plot(fit))
  expect_clean_plot(plot(fit, type = "space-time"))
  expect_refused(sim_traffic(2), "`density`")
  expect_refused(sim_traffic(steps = 1e12), "days")
})
