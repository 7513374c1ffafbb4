# Warnings about a term that rests on few rows or few clusters.

# How many equal parts the variance of a term has, per degree of freedom.
effective_count <- function(parts, df) sum(parts)^2 / sum(parts^2) / df

# The p-value of a rejection, or NA. Beyond the replicates, it is that of F with a variance from
# `count` equal parts per degree of freedom.
rejecting_p_value <- function(term, count) {
  test <- term$test
  if (test$p.value > max(0.05, test$stopping$alpha)) return(NA)
  if (test$tally$count > 2) return(test$p.value)
  min(test$p.value, stats::pf(test$statistic, term$df, count * term$df, lower.tail = FALSE))
}

# HC3 is slow to take effect where few rows of large variance carry a term. The limits come from
# bench/study-anova.R: below them, rejections that unequal spread could undo are rare.
warn_few_rows <- function(tested, model) {
  doubtful <- Filter(x = tested, function(term) {
    count <- term$doubts$rows
    if (is.null(count) || count > 50 / term$df) return(FALSE)
    p <- rejecting_p_value(term, count)
    spread <- term$doubts$spread
    chance <- if (isTRUE(spread$scale > 1)) spread$chance else 1
    share <- if (count < 4.5) count * term$df / length(model$y) else 1
    # The least p-value that each sign of trouble puts in doubt.
    limits <- c(0.0125, 0.002, 0.025, 0.003)[c(chance < c(0.25, 0.05), share < c(0.3, 1 / 6))]
    isTRUE(p > min(1, limits))
  })
  if (length(doubtful) == 0) return(NULL)
  warn(
    "The test of ", term_list(names(doubtful)), " depends mostly on a few rows of high leverage, ",
    "such as a small group or extreme values of a predictor. If those rows vary more than the ",
    "others, the p-value is too small, even with `robust = TRUE`. Treat the result with caution.",
    topic = "term"
  )
}

warn_few_clusters <- function(tested, model) {
  doubtful <- Filter(x = tested, function(term) {
    count <- term$effective_clusters
    if (is.null(count)) return(FALSE)
    share <- count * term$df / max(model$clusters)
    limits <- c(0.0125, 0.005)[count < c(10, 5.5) & share < c(0.45, 0.6)]
    if (!term$robust && share < 0.6) limits <- -1
    isTRUE(rejecting_p_value(term, count) > min(1, limits))
  })
  if (length(doubtful) == 0) return(NULL)
  warn(
    "The test of ", term_list(names(doubtful)), " depends mostly on a few of the ",
    count_of(max(model$clusters), "cluster"), ", because the groups or the sizes of the clusters ",
    "are unequal. If those clusters vary more than the others, the p-value is too small. ",
    if (doubtful[[1]]$robust) "Treat the result with caution." else "Use `robust = TRUE`.",
    topic = "term"
  )
}

# The variances of very small groups are so uncertain that the robust F seldom rejects.
warn_weak_robust <- function(tested, tester) {
  weak <- Filter(x = tested, function(term) {
    classical <- term$sum_sq / term$df / (tester$residual_ss / tester$residual_df)
    isTRUE(term$doubts$rows < 4.5 && term$df > 1 && term$test$p.value > 0.05 && term$test$B > 90 &&
             classical > stats::qf(0.99, term$df, tester$residual_df))
  })
  if (length(weak) == 0) return(NULL)
  warn(
    "The robust test of ", term_list(names(weak)), " has little power, because there are too few ",
    "rows to estimate the spread at each level. If the spread is equal, use `robust = FALSE`.",
    topic = "term"
  )
}

warn_weak_design <- function(tested, model) {
  kind <- if (!is.null(model$clusters)) "cluster" else if (!is.null(model$blocks)) "block"
  if (is.null(kind)) return(NULL)
  count <- max(model$clusters %||% model$blocks)
  weak <- Filter(x = tested, function(term) {
    if (kind == "block" || term$resampling == "within") {
      if (term$arrangements > few_block_arrangements) return(FALSE)
    } else if (count < 5 && term$test$p.value > 0.05) {
      return(TRUE)
    }
    !is.null(least_p_value(term$test, term$arrangements))
  })
  if (length(weak) == 0) return(NULL)
  warn(
    "With only ", count_of(count, kind), ", the test of ", term_list(names(weak)), " can rarely ",
    "or never reject at the 5% level. So a large p-value does not show that there is no effect. ",
    "It needs more `", kind, "s`.",
    topic = "term"
  )
}
