test_that("isotropic lines and planes obey Crofton's formulas", {
  set.seed(1)
  lines <- sim_poisson_lines(5000, c(1, -3), c(3, -2))
  expect_within_se(lines$n, 5000 * 6 / pi, se = sqrt(5000 * 6 / pi))
  ends <- lines$segments
  chords <- sqrt((ends[, 3] - ends[, 1])^2 + (ends[, 4] - ends[, 2])^2)
  expect_within_se(summary(lines)$length, 5000 * 2, se = sqrt(sum(chords^2)))
  expect_equal(rowSums(ends[, 3:4] * lines$normal), lines$offset)
  expect_equal(range(ends[, c(1, 3)]), c(1, 3))
  planes <- sim_poisson_lines(3000, upper = 1:3)
  expect_within_se(planes$n, 3000 * 3, se = sqrt(9000))
})

test_that("lines may prefer directions", {
  set.seed(2)
  grid <- sim_poisson_lines(4000, upper = c(3, 1), direction = c(0, pi / 2))
  expect_masses(round(sin(grid$angle)), 0:1, c(1, 3) / 4)
  layers <- sim_poisson_lines(500, upper = 1:3, direction = rv_empirical(cbind(0, 0, 2)))
  expect_law(layers$offset, punif, 0, 3)
  expect_refused(sim_poisson_lines(5, upper = 1:3, direction = rv("unif")), "`direction`")
  expect_refused(sim_poisson_lines(5, upper = 1), "at least 2")
})

test_that("lines and planes print and plot", {
  set.seed(3)
  expect_output(print(summary(sim_poisson_lines(20))), "Poisson lines.*Total length")
  for (x in list(sim_poisson_lines(0), sim_poisson_lines(9), sim_poisson_lines(3, upper = 1:3))) {
    expect_clean_plot(plot(x))
    expect_equal(nrow(as.data.frame(x)), x$n)
  }
})
