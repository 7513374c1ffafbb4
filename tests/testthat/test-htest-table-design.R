test_that("a 2 x 2 table has Fisher's exact p-value, however small", {
  apart <- matrix(c(22, 0, 0, 102), 2)
  for (statistic in c("chisq", "G", "fisher")) {
    expect_equal(
      mc_table_test(apart, statistic = statistic)$p.value / 7.175e-25, 1, tolerance = 1e-4
    )
  }
  tiny <- mc_table_test(diag(2) * 1000, alternative = "greater")
  expect_equal(tiny$log.p.value, -lchoose(2000, 1000))
  expect_output(print(tiny), "p-value = 4.882e-601")
  set.seed(1)
  for (i in 1:20) {
    x <- matrix(rpois(4, 3^(1 + i %% 4)) + c(1, 0, 0, 1), 2)
    for (side in c("two.sided", "less", "greater")) {
      ours <- mc_table_test(x, statistic = "fisher", alternative = side)$p.value
      expect_equal(ours, fisher.test(x, alternative = side, conf.int = FALSE)$p.value)
    }
  }
  huge <- matrix(c(5e8, 5e8, 5e8, 5e8 + 5e4), 2)
  expect_equal(mc_table_test(huge)$p.value, chisq.test(huge)$p.value, tolerance = 1e-3)
  x <- matrix(c(9, 3, 5, 12), 2)
  for (more in list(list(statistic = "G"), list(), list(alternative = "greater"))) {
    exact <- do.call(mc_table_test, c(list(x), more))
    drawn <- do.call(mc_table_test, c(list(x, exact = FALSE), more))
    expect_p_value(drawn, exact$p.value)
    if (is.null(more$alternative)) expect_equal(exact$statistic, drawn$statistic)
  }
  expect_refused(mc_table_test(diag(3), alternative = "less"), "2 x 2")
})

test_that("the layers of a table are strata", {
  set.seed(2)
  test <- mc_table_test(UCBAdmissions)
  expect_equal(test$p.value, 0.22776, tolerance = 1e-4)
  theirs <- mantelhaen.test(UCBAdmissions, correct = FALSE)
  expect_equal(
    unname(c(test$statistic, test$estimate)), unname(c(theirs$statistic, theirs$estimate))
  )
  for (side in c("two.sided", "less")) {
    expect_equal(
      mc_table_test(UCBAdmissions, statistic = "fisher", alternative = side)$p.value,
      mantelhaen.test(UCBAdmissions, exact = TRUE, alternative = side)$p.value
    )
  }
  cells <- as.data.frame(UCBAdmissions)
  expect_equal(mc_table_test(Freq ~ Admit + Gender | Dept, cells)$p.value, test$p.value)
  expect_equal(mc_table_test(Freq ~ Admit + Gender, cells, blocks = Dept)$p.value, test$p.value)
  expect_p_value(mc_table_test(UCBAdmissions, exact = FALSE, B = 999), test$p.value)
  expect_equal(
    unname(mc_table_test(HairEyeColor, B = 9)$statistic),
    unname(mantelhaen.test(HairEyeColor)$statistic)
  )
  expect_refused(mc_table_test(HairEyeColor, statistic = "G"), "With strata")
})

test_that("a paired table is tested for symmetry, with its categories matched by name", {
  set.seed(3)
  votes <- matrix(c(20, 4, 13, 15), 2, dimnames = list(c("yes", "no"), c("yes", "no")))
  expect_equal(mc_table_test(votes, paired = TRUE)$p.value, binom.test(13, 17)$p.value)
  truth <- binom.test(13, 17, alternative = "greater")$p.value
  expect_equal(mc_table_test(votes[, 2:1], paired = TRUE, alternative = "greater")$p.value, truth)
  expect_p_value(mc_table_test(votes, paired = TRUE, alternative = "greater", exact = FALSE), truth)
  x <- matrix(c(5, 1, 0, 4, 6, 1, 3, 2, 7), 3)
  test <- mc_table_test(x, paired = TRUE)
  expect_equal(unname(test$statistic), unname(mcnemar.test(x)$statistic))
  above <- as.matrix(expand.grid(0:5, 0:3, 0:3))
  values <- colSums((2 * t(above) - c(5, 3, 3))^2 / c(5, 3, 3))
  chances <- apply(above, 1, function(b) prod(dbinom(b, c(5, 3, 3), 0.5)))
  expect_equal(test$p.value, sum(chances[values >= test$statistic - 1e-9]))
  expect_equal(mc_table_test(c("a", "a", "a"), c("a", "b", "b"), paired = TRUE)$p.value, 0.5)
  expect_equal(mc_table_test(diag(3), paired = TRUE)$p.value, 1)
})

test_that("the clusters of a table are moved whole", {
  set.seed(4)
  id <- rep(1:7, c(6, 3, 8, 5, 4, 9, 2))
  answer <- sample(letters[1:3], length(id), TRUE)
  pearson <- function(a) suppressWarnings(chisq.test(answer, a))$statistic[[1]]
  values <- c(combn(7, 3, function(treated) pearson(id %in% treated)))
  expect_equal(sort(mc_table_test(id <= 3, answer, clusters = id)$replicates), sort(values))
  for (statistic in c("G", "fisher")) {
    expect_equal(
      mc_table_test(answer, id <= 3, statistic = statistic, clusters = id)$statistic,
      mc_table_test(answer, id <= 3, statistic = statistic, B = 9)$statistic
    )
  }
  yes <- answer == "a"
  later <- yes | runif(length(id)) < 0.3
  expect_equal(
    as_meant(mc_table_test(yes, later, paired = TRUE, clusters = id))$p.value,
    as_meant(mc_perm_test(later - yes, clusters = id))$p.value
  )
  expect_refused(mc_table_test(diag(2), clusters = 1:2), "observations")
})

test_that("a paired table sees the change when no category occurs twice", {
  paired <- function(x, y, ...) mc_table_test(x, y, paired = TRUE, ...)$p.value
  expect_equal(paired(rep("no", 12), rep("yes", 12)), 2 / 2^12)
  answer <- function(x) factor(rep(x, 12), c("yes", "no"))
  expect_equal(paired(answer("yes"), answer("no"), alternative = "greater"), 1 / 2^12)
  # Six subjects go from 1 to 3, and six from 2 to 4.
  expect_equal(paired(rep(1:2, 6), rep(3:4, 6)), 4 / 2^12)
  expect_message(paired(c("a", "b", "b"), c("c", "d", "c")), "a with c and b with d")
})
