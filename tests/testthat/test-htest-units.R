arrangements_of <- function(scheme, count = scheme$total, exact = TRUE) {
  scheme$exact <- exact
  cpp_arrangements(scheme, c(1, 2), 0, count)
}

test_that("labels are dealt to whole clusters, within blocks", {
  cluster <- c(1, 2, 1, 3, 3, 3, 4, 5, 5, 6)
  labels <- rep(c(1L, 2L, 1L, 2L), c(3, 3, 1, 3))
  scheme <- move_together(new_scheme(labels, c(6L, 10L)), cluster)
  all <- arrangements_of(scheme)
  expect_equal(scheme$total, 9)
  expect_equal(anyDuplicated(t(all)), 0)
  expect_true(is_constant_within(all, cluster))
  expect_true(all(colSums(all[c(1, 2, 4), ]) == 4 & colSums(all[c(7, 8, 10), ]) == 5))
  drawn <- table(apply(arrangements_of(scheme, 900, FALSE), 2, toString))
  expect_setequal(names(drawn), apply(all, 2, toString))
  expect_lt(max(abs(drawn - 100)), 4 * sqrt(100 * 8 / 9))
  expect_equal(unit_sums(1:10, scheme), c(4, 2, 15, 7, 17, 10))
})

test_that("clusters flip together, and trade rows only with those of their size", {
  cluster <- c(1, 2, 1, 2, 3, 4, 5)
  signs <- arrangements_of(move_together(new_scheme(rep(1L, 7), signs = TRUE), cluster))
  expect_equal(nrow(unique(t(signs))), 32)
  expect_true(is_constant_within(signs, cluster))
  rows <- arrangements_of(move_together(new_scheme(1:7), cluster))
  expect_equal(nrow(unique(t(rows))), 12)
  expect_setequal(apply(rows[1:4, ], 2, toString), c("1, 2, 3, 4", "2, 1, 4, 3"))
})

test_that("stretches of time are laid end to end", {
  unit <- time_stretches(rep(1, 7), 2)
  expect_equal(unit, c(1, 1, 1, 2, 2, 3, 3))
  expect_equal(time_stretches(rep(1:2, c(4, 1)), 2), c(1, 1, 2, 2, 3))
  expect_setequal(
    apply(arrangements_of(move_together(new_scheme(1:7), unit, "time")), 2, toString),
    apply(all_orders(3), 1, function(order) toString(unlist(split(1:7, unit)[order])))
  )
})

test_that("labels are found in the data of a model, without the rows that it dropped", {
  labels <- function(fit, value) {
    read_labels(value, substitute(value), "clusters", model_source(fit), parent.frame())
  }
  air <- airquality
  used <- !is.na(air$Ozone) & air$Day > 3
  fit <- lm(log(Ozone) ~ Wind, air, subset = Day > 3)
  expect_equal(labels(fit, ~ Month), air$Month[used])
  expect_equal(labels(fit, "Month"), air$Month[used])
  expect_equal(labels(fit, Month), air$Month[used])
  expect_equal(labels(fit, air$Month), air$Month[used])
  expect_equal(labels(fit, air$Month[used]), air$Month[used])
  expect_error(labels(fit, "month"), "no such column", class = "montekit_error")
  ozone <- air$Ozone
  month <- air$Month
  expect_equal(labels(glm(ozone ~ 1, poisson), ~ month), month[!is.na(ozone)])
  air <- `rownames<-`(air[order(air$Temp), ], NULL)
  expect_error(labels(fit, ~ Month), "changed since", class = "montekit_error")
  expect_equal(labels(fit, ~ Wind), airquality$Wind[used])
})

test_that("a shuffle of more rows than the cache holds is uniform", {
  n <- 2^17 + 3001
  orders <- cpp_arrangements(new_scheme(seq_len(n)), c(1, 2), 0, 8)
  for (j in 1:8) expect_identical(tabulate(orders[, j], n), rep(1L, n))
  expect_mean(c(orders[seq(n - 3000, n), ]), (n + 1) / 2)
  expect_within_se(cor(orders[, 1], seq_len(n)), 0, se = 1 / sqrt(n))
})
