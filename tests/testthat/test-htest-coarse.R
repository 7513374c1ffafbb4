# Clusters that are dealt to the groups in turn, with an effect that no test should miss.
trial <- function(sizes, groups = 2) {
  id <- rep(seq_along(sizes), sizes)
  x <- id %% groups
  data.frame(id, x, g = factor(x), y = 100 * x + rnorm(length(id)))
}

coarse_warning <- function(code) {
  grep("too few arrangements|rarely or never", suppressWarnings(code)$warnings, value = TRUE)
}

test_that("clusters that cannot give a small p-value get a warning with the least one", {
  set.seed(1)
  tests <- list(
    function(d) mc_perm_test(y ~ g, d, clusters = ~ id),
    function(d) mc_perm_test(y ~ g, d, "t", clusters = ~ id),
    function(d) mc_perm_test(cbind(y, y^2) ~ g, d, clusters = ~ id),
    function(d) mc_perm_test(cbind(y, y^2) ~ g, d, clusters = ~ id, adjust = "fdr"),
    function(d) mc_cor_test(~ x + y, d, clusters = ~ id),
    function(d) mc_table_test(d$g, d$y > 50, clusters = d$id)
  )
  # Three clusters a group give 2 / choose(6, 3), and four give 2 / choose(8, 4).
  for (test in tests) {
    expect_match(coarse_warning(test(trial(rep(4, 6)))), "6 clusters.*p-value of 0.1\\.")
    expect_length(coarse_warning(test(trial(rep(4, 8)))), 0)
  }
  six <- trial(3:8)
  expect_warning(mc_cor_test(~ x + y, six, clusters = ~ id), class = "montekit_warning_intent")
  expect_length(coarse_warning(mc_perm_test(y ~ g, six, clusters = ~ id, alternative = "less")), 0)
  # Three groups of two clusters give 3! / 90, and five signs give 2 / 2^5.
  expect_match(coarse_warning(mc_perm_test(y ~ g, trial(rep(4, 6), 3), clusters = ~ id)), "0.067")
  expect_match(coarse_warning(mc_perm_test(y ~ 1, trial(rep(4, 5)), clusters = ~ id)), "0.062")
})

test_that("sampled arrangements get the warning, but a small B does not", {
  set.seed(2)
  six <- trial(rep(4, 6))
  expect_match(coarse_warning(mc_perm_test(y ~ g, six, clusters = ~ id, exact = FALSE)), "about")
  expect_length(coarse_warning(mc_anova(y ~ g, six, clusters = ~ id, exact = FALSE)), 1)
  expect_length(coarse_warning(mc_perm_test(y ~ g, trial(rep(4, 20)), clusters = ~ id, B = 9)), 0)
})

test_that("few blocks and stretches get the warning, but a tiny plain sample does not", {
  set.seed(3)
  d <- data.frame(block = gl(4, 2), g = gl(2, 1, 8), y = rnorm(8))
  expect_match(coarse_warning(mc_perm_test(y ~ g | block, d)), "4 blocks.*0.12")
  expect_match(coarse_warning(mc_anova(y ~ g | block, d)), "4 blocks")
  expect_match(coarse_warning(mc_perm_test(rnorm(30), rnorm(30), block_length = 10)), "6 stretches")
  expect_length(coarse_warning(mc_perm_test(rnorm(3), rnorm(3))), 0)
})
