test_that("100 customers with alpha = 2 fill 8.394557 tables", {
  set.seed(1)
  expect_mean(replicate(2000, sim_crp(100, 2)$k), 8.394557)
  expect_equal(summary(sim_crp(100, 2))$expected, 8.394557, tolerance = 1e-7)
})

test_that("partitions follow Ewens' formula", {
  set.seed(2)
  seats <- replicate(2000, sum(sim_crp(3, 2)$table * c(100, 10, 1)))
  expect_masses(seats, c(111, 112, 121, 122, 123), c(2, 2, 2, 2, 4) / 12)
})

test_that("the buffet has alpha H_n dishes, and its customers are exchangeable", {
  set.seed(3)
  counts <- t(replicate(1000, {
    z <- as.matrix(sim_ibp(10, 2))
    c(ncol(z), sum(z[10, ]), sum(z[3, ] * z[9, ]), sum(colSums(z) == 1))
  }))
  expect_mean(counts, c(2 * sum(1 / 1:10), 2, 1, 2))
  expect_masses(counts[, 2], 0:7, dpois(0:7, 2))
})

test_that("both print, summarise and plot", {
  set.seed(4)
  for (x in list(sim_crp(50, 3), sim_crp(3e4), sim_ibp(20, 3), sim_ibp(1, 1e-9))) {
    expect_output(print(summary(x)), "customer.*Expected number")
    expect_clean_plot(plot(x))
  }
  expect_refused(sim_crp(10, 0), "`alpha`")
  expect_refused(sim_ibp(1e9, 100), "memory")
})
