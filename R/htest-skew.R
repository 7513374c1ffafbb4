#' @name mc_warnings
#' @rdname mc_warnings
#' @section A test of means with skewed data:
#' Class `montekit_warning_skew`. The mean of a few skewed values is itself skewed. A permutation
#' test allows for that if the groups have the same shape and spread. It does not if their spreads
#' differ, or if it flips the signs of clusters. You get this warning only if the test rejects at
#' the 5% level and the skewness could explain that. Transform the data, for example with [log()],
#' or collect more.
#'
#' Welch's test of three or more groups (`statistic = "t"`) also gives this warning if it only just
#' rejects and one group is tiny: at most 5 values, or at most 7 if another group is at least 1.5
#' times as large. So few values cannot show their own spread or skewness. If that group varies more
#' than the others, the p-value may be too small. Collect more values for it.
NULL

# `rows` is the dataset, and `units` the same with one row for each unit.
skew_can_matter <- function(rows, units, statistic) {
  scheme <- rows$scheme
  if (!isTRUE(statistic$name %in% c("mean", "t", "F")) || length(scheme$ends) > 1) return(FALSE)
  if (is.matrix(rows$x) || min(tabulate(units$scheme$labels)) < 2) return(FALSE)
  !scheme$signs || !is.null(scheme$units)
}

# The `sds` of the groups, and the `skew` of their values once each is standardised.
group_shapes <- function(dataset) {
  group <- dataset$scheme$labels
  x <- tamed(dataset$x - (dataset$y %||% 0))
  x <- x - cell_means(x, group)
  sizes <- tabulate(group)
  variances <- cell_sums(x^2, group) / sizes
  cubes <- cell_sums(x^3, group) / pmax(variances, 1e-30)^1.5
  list(sds = sqrt(variances * sizes / (sizes - 1)), skew = abs(sum(cubes)) / length(x))
}

# A studentised mean with skewness g has a size near 0.05 + 0.14 g^2, judged by simulation. The
# samples that reject are those that look least skewed, so the estimate of g is raised.
skew_doubt <- function(rows, units) {
  x <- rows$x
  if (!all(is.finite(x)) || all(x == min(x) | x == max(x))) return(NULL)
  shapes <- group_shapes(units)
  skew <- if (is.null(rows$scheme$units)) shapes$skew else max(shapes$skew, group_shapes(rows)$skew)
  sizes <- tabulate(units$scheme$labels)
  variances <- shapes$sds^2 / sizes
  worst <- which.max(variances)
  if (!isTRUE(variances[worst] > 0)) return(NULL)
  thirds <- variances^1.5 / sqrt(sizes)
  carried <- 1 / sqrt(sizes[1])
  if (length(sizes) > 1) {
    if (shapes$sds[worst] < 1.15 * mean(shapes$sds[-worst])) return(NULL)
    carried <- (thirds[worst] - mean(thirds[-worst])) /
      (variances[worst] + mean(variances[-worst]))^1.5
  }
  size <- min(0.05 + 0.14 * (2 * skew * carried)^2, 0.2)
  chance <- max(stats::pnorm(-skew * sqrt(length(x) / 6)), doubt_levels[["clear"]])
  new_doubt(chance, (stats::qnorm(0.025) / stats::qnorm(size / 2))^2)
}

warn_skew <- function(rows, units, statistic, test, signed) {
  if (min(test$p.value) > max(0.05, test$stopping$alpha)) return(NULL)
  if (is.null(doubt_verdict(skew_doubt(rows, units), test, 1, signed))) {
    return(if (statistic$name == "t") warn_tiny_group(units, test, signed))
  }
  warn(
    "The values are skewed", if (!rows$scheme$signs) " and their spread differs between the groups",
    ", and there are few ", unit_noun(rows$scheme), ", so as a test of means the p-value may be ",
    "too small. Transform the values, for example with log(), or collect more.",
    topic = "skew"
  )
}

# So few values cannot show their own spread or skewness, and the samples that reject are those in
# which they happen to lie close together.
warn_tiny_group <- function(units, test, signed) {
  sizes <- tabulate(units$scheme$labels)
  tiny <- if (max(sizes) < 1.5 * min(sizes)) 5 else 7
  if (length(sizes) < 3 || min(sizes) > tiny) return(NULL)
  doubt <- new_doubt(doubt_levels[["clear"]], 2, df = length(sizes) - 1)
  if (is.null(doubt_verdict(doubt, test, 1, signed))) return(NULL)
  warn(
    "One group has only ", min(sizes), " values, too few to show its spread or skewness. If it ",
    "varies more than the others, then as a test of means the p-value may be too small. ",
    "Collect more values for that group.",
    topic = "skew"
  )
}
