many_outcomes <- local({
  set.seed(1)
  x <- matrix(rnorm(21 * 37), 21) + rnorm(21) +
    outer(rep(1:0, c(8, 13)), seq(0, 2, length.out = 37))
  x[, 5] <- 3
  x[, 6] <- round(x[, 6])
  x
})

test_that("outcomes side by side in lanes give the p-values of one at a time", {
  designs <- list(
    list(groups = rep(1:2, c(8, 13)), statistic = "t"),
    list(groups = rep(1:2, c(13, 8)), statistic = "t", alternative = "less"),
    list(groups = rep(1:2, c(13, 8)), blocks = rep_len(1:3, 21), alternative = "greater"),
    list(groups = rep(1:2, c(8, 13)), statistic = "wilcoxon"),
    list(groups = rep(1:2, c(9, 12)), clusters = rep(1:7, each = 3)),
    list(groups = rep(1:3, c(6, 8, 7))), list(statistic = "t"),
    list(groups = rep(1:2, c(2, 19)), statistic = "t"),
    list(groups = rep(1:2, c(8, 13)), stopping = stop_exceedances(5))
  )
  run <- function(design, threads) {
    set.seed(2)
    test <- suppressWarnings(
      do.call(mc_perm_test, c(list(many_outcomes, B = 300, threads = threads), design))
    )
    test[c("statistic", "p.value", "p.unadjusted", "replicates", "standardized")]
  }
  together <- lapply(designs, run, 2)
  expect_identical(run(designs[[1]], 1), together[[1]])
  original <- suits_panels
  on.exit(utils::assignInNamespace("suits_panels", original, "montekit"))
  utils::assignInNamespace("suits_panels", function(...) FALSE, "montekit")
  expect_equal(together, lapply(designs, run, 1))
})

test_that("the false discovery rate rejects as it would with every draw, but draws less", {
  groups <- rep(1:2, c(8, 13))
  run <- function(...) {
    set.seed(3)
    suppressWarnings(mc_perm_test(many_outcomes, groups = groups, B = 2000, ...))
  }
  for (statistic in list("median", "t")) {
    early <- run(statistic = statistic, adjust = "fdr")
    full <- run(statistic = statistic, stopping = stop_exceedances(15))
    expect_equal(early$p.value <= 0.05, p.adjust(full$p.unadjusted, "BH") <= 0.05)
    kept <- early$verdict == "do not reject"
    expect_equal(early$p.unadjusted[kept], full$p.unadjusted[kept])
    expect_equal(early$p.value, p.adjust(early$p.unadjusted, "BH"))
    expect_lt(mean(early$draws), 1000)
  }
  expect_gt(sum(early$verdict == "reject"), 0)
  expect_output(print(summary(early)), "false discovery rate of 5%")
  expect_equal(as.data.frame(early)$B, unname(early$draws))
  expect_equal(dim(confint(early)), c(37, 2))
  expect_equal(run(adjust = "fdr", stopping = stop_sequential(0.2))$fdr, 0.2)
  own <- run(statistic = function(x, y) colMeans(x) - colMeans(y), adjust = "fdr")
  expect_lt(own$p.value[[37]], 0.05)
  exact <- mc_perm_test(many_outcomes[5:12, ], groups = groups[5:12], adjust = "fdr")
  expect_equal(exact$p.value, p.adjust(exact$p.unadjusted, "BH"))
})

test_that("a test of several outcomes keeps its plot and summary in the user's units", {
  set.seed(4)
  test <- suppressWarnings(mc_perm_test(cbind(hp, wt) ~ am, mtcars, B = 2000))
  expect_equal(sd(test$own.replicates$hp), sd(mtcars$hp) * sqrt(1 / 19 + 1 / 13), tolerance = 0.07)
  pairs <- mc_perm_test(weight ~ group, PlantGrowth, pairwise = TRUE)
  expect_equal(summary(pairs)$critical[[1]], qtukey(0.95, 3, 27) / sqrt(2), tolerance = 0.05)
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_silent(plot(test))
  expect_silent(plot(pairs))
})

test_that("Mantel's test permutes the points", {
  set.seed(5)
  p <- matrix(rnorm(10), 5, dimnames = list(letters[1:5], NULL))
  q <- p + rnorm(10)
  for (method in c("pearson", "spearman", "kendall")) {
    values <- apply(all_orders(5), 1, function(o) cor(dist(p), dist(q[o, ]), method = method))
    test <- mc_cor_test(dist(p), dist(q[5:1, ]), method, alternative = "greater")
    expect_equal(unname(test$statistic), values[1])
    expect_equal(sort(test$replicates), sort(values))
    expect_equal(test$p.value, enumerated_p(values, "greater"))
  }
  expect_equal(as_meant(mc_cor_test(dist(p), dist(q), blocks = c(1, 2, 1, 2, 1)))$B, 12)
  x <- dist(rnorm(45))
  y <- dist(rnorm(45))
  expect_equal(unname(mc_cor_test(x, as.matrix(y), B = 9)$statistic), cor(x, y))
  expect_refused(mc_cor_test(x, dist(1:4)), "same points")
  expect_refused(mc_cor_test(x, rnorm(45)), "dist\\(\\)")
})

test_that("unequal spread that the outcomes share gets a warning", {
  set.seed(6)
  x <- matrix(rnorm(30 * 2000), 30) * rep(c(2, 1), c(6, 24))
  expect_warning(
    mc_perm_test(x, groups = rep(1:2, c(6, 24)), B = 99), class = "montekit_warning_spread"
  )
})
