# Seven clusters of unequal sizes, of which the first three are treated.
clustered <- local({
  set.seed(1)
  id <- sample(rep(1:7, c(2, 5, 3, 1, 4, 2, 6)))
  data.frame(id = id, g = ifelse(id <= 3, "a", "b"), y = rnorm(7)[id] + rnorm(23), z = rexp(23))
})

# `statistic(first)` for every way of treating three clusters; the data come first.
all_treatments <- function(statistic) {
  c(utils::combn(7, 3, function(treated) statistic(clustered$id %in% treated)))
}

test_that("every statistic is that of the rows, with the labels dealt to whole clusters", {
  y <- clustered$y
  variance <- function(rows) {
    residuals <- rowsum(y[rows] - mean(y[rows]), clustered$id[rows])
    sizes <- c(table(clustered$id[rows]))
    sum(residuals^2 / (1 - sizes / sum(sizes))) / sum(sizes)^2
  }
  direct <- list(
    mean = function(a) mean(y[a]) - mean(y[!a]),
    t = function(a) (mean(y[a]) - mean(y[!a])) / sqrt(variance(a) + variance(!a)),
    median = function(a) median(y[a]) - median(y[!a]),
    wilcoxon = function(a) mean(rank(y)[a]) - mean(rank(y)[!a]),
    F = function(a) oneway.test(y ~ a, var.equal = TRUE)$statistic,
    kruskal = function(a) kruskal.test(y, a)$statistic,
    ks = function(a) ks.test(y[a], y[!a], alternative = "greater")$statistic,
    energy = function(a) direct_energy(y, a)
  )
  for (name in names(direct)) {
    values <- unname(all_treatments(direct[[name]]))
    test <- suppressWarnings(
      mc_perm_test(y ~ g, clustered, name, clusters = ~ id, alternative = "greater")
    )
    expect_equal(test$p.value, enumerated_p(values, "greater"), label = name)
    if (name != "wilcoxon") expect_equal(sort(test$replicates), sort(values), label = name)
  }
  own <- function(x, y) mean(x) - mean(y)
  by_groups <- function(x, g) own(x[g == "a"], x[g == "b"])
  for (f in list(own, by_groups, mean)) {
    test <- as_meant(mc_perm_test(y ~ g, clustered, f, clusters = "id"))
    expect_equal(sort(test$replicates), sort(all_treatments(direct$mean)))
  }
  joint <- mc_perm_test(cbind(y, z) ~ g, clustered, "energy", clusters = id)
  values <- all_treatments(function(a) direct_energy(clustered[c("y", "z")], a))
  expect_equal(sort(joint$replicates), sort(values))
})

test_that("clusters of one size give the test of their means, also within blocks", {
  means <- aggregate(uptake ~ Plant + Treatment + Type, CO2, mean)
  for (name in c("mean", "t")) {
    rows <- mc_perm_test(uptake ~ Treatment, CO2, name, clusters = ~ Plant, conf.int = TRUE)
    units <- mc_perm_test(uptake ~ Treatment, means, name, conf.int = TRUE)
    fields <- c("statistic", "p.value", "B", "conf.int")
    expect_equal(rows[fields], units[fields], tolerance = 1e-6)
  }
  blocked <- mc_perm_test(uptake ~ Treatment | Type, CO2, clusters = ~ Plant)
  expect_equal(blocked$B, 400)
  expect_equal(blocked$p.value, mc_perm_test(uptake ~ Treatment | Type, means)$p.value)
  expect_output(print(blocked), "within blocks, 12 whole\\s+clusters")
})

test_that("the signs of a cluster flip together", {
  sums <- c(rowsum(clustered$y - clustered$z, clustered$id))
  truth <- enumerated_p(c(all_signs(7) %*% sums), "double")
  with(clustered, {
    expect_equal(mc_perm_test(y - z, clusters = id)$p.value, truth)
    expect_equal(mc_perm_test(y, z, "t", paired = TRUE, clusters = id)$p.value, truth)
    expect_equal(mc_perm_test(y - z, statistic = mean, clusters = id)$p.value, truth)
    long <- mc_perm_test(c(y, z), groups = gl(2, 23), paired = TRUE, clusters = c(id, id))
    expect_equal(long$p.value, truth)
    expect_equal(mc_perm_test(y, clusters = replace(id, 1:2, NA))$dropped, 2)
  })
})

test_that("draws, stopping rules and threads agree with the enumeration of clusters", {
  set.seed(2)
  test <- function(...) mc_perm_test(uptake ~ Treatment, CO2[-(1:3), ], clusters = ~ Plant, ...)
  truth <- test()$p.value
  expect_p_value(test(exact = FALSE), truth)
  expect_equal(test(B = 900, stopping = stop_sequential(0.5))$verdict, "reject")
  seeded <- function(threads) {
    set.seed(3)
    test(exact = FALSE, B = 2e4, threads = threads)$replicates
  }
  expect_identical(seeded(1), seeded(2))
  equal <- function(...) mc_perm_test(uptake ~ Type, CO2, clusters = ~ Plant, ...)
  split <- equal(B = 99, stopping = stop_splitting())
  expect_lt(abs(split$p.value - equal()$p.value), 4 * split$p.value.se + 1e-12)
  expect_refused(test(B = 99, stopping = stop_splitting()), "the same size")
})

test_that("clusters that cannot be moved are refused, with the way out", {
  expect_refused(mc_perm_test(extra ~ group, sleep, clusters = ~ ID), "`blocks`")
  expect_refused(mc_perm_test(y ~ g | z > 1, clustered, clusters = ~ id), "one block")
  expect_refused(mc_perm_test(y ~ g, clustered, clusters = ~ g, statistic = "t"), "two clusters")
  expect_refused(mc_perm_test(y ~ g, clustered, clusters = ~ id, block_length = 2), "not both")
  expect_refused(mc_perm_test(Nile, block_length = 60), "half the length")
  expect_warning(mc_cor_test(~ y + z, clustered, clusters = ~ id), "its own size")
  expect_warning(mc_cor_test(~ uptake + conc, CO2, clusters = ~ Plant, B = 9), "changes nothing")
})

test_that("a statistic still gets an argument of its own that has a new name", {
  f <- function(x, y, adjust, clusters) adjust * (mean(x) - mean(y)) + clusters
  expect_equal(unname(mc_perm_test(1:3, 4:6, f, adjust = 2, clusters = 10)$statistic), 4)
})

test_that("a correlation is permuted within blocks, by clusters and by stretches", {
  set.seed(4)
  d <- data.frame(x = rnorm(12), y = rnorm(12), id = rep(1:6, each = 2), site = gl(3, 4))
  moved <- apply(all_orders(6), 1, function(o) cor(d$x, d$y[c(rbind(2 * o - 1, 2 * o))]))
  expect_equal(sort(mc_cor_test(~ x + y, d, clusters = ~ id)$replicates), sort(moved))
  expect_equal(sort(mc_cor_test(d$x, d$y, block_length = 2)$replicates), sort(moved))
  within <- mc_cor_test(~ x + y | site, d, exact = TRUE)
  expect_equal(within$B, 24^3)
  expect_equal(unname(within$estimate), cor(resid(lm(x ~ site, d)), resid(lm(y ~ site, d))))
  expect_equal(mc_cor_test(~ x + y, d, blocks = site, exact = TRUE)$p.value, within$p.value)
  dose <- c(3, 1, 4, 1.5, 9, 2, 6)
  expect_equal(
    mc_cor_test(dose[clustered$id], clustered$y, clusters = clustered$id)$p.value,
    mc_cor_test(dose, c(tapply(clustered$y, clustered$id, mean)))$p.value
  )
})

test_that("stretches of time keep the size of a test of a series, and the warning names them", {
  set.seed(5)
  series <- function() c(stats::filter(rnorm(300), 0.5, "recursive"))
  expect_warning(mc_perm_test(series(), B = 19), "block_length", class = "montekit_warning_serial")
  expect_warning(mc_perm_test(series(), block_length = 2, B = 19), "longer `block_length`")
  p <- replicate(100, {
    suppressWarnings(mc_perm_test(series(), series(), block_length = "auto", B = 99))$p.value
  })
  expect_size(p, continuous = FALSE)
  x <- series()
  expect_equal(
    mc_perm_test(x, block_length = 30)$p.value, mc_perm_test(colMeans(matrix(x, 30)))$p.value
  )
})
