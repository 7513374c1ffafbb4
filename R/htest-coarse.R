# Tests whose clusters, stretches or blocks have so few arrangements that no p-value is small.

# The p-value that the finished `test` would give to the most extreme of the `total` arrangements,
# if that is surely too large to reject; or NULL. Arrangements that give one value count together:
# swapping two groups of equal size, for one, does not change F.
least_p_value <- function(test, total, adjust = "maxT") {
  values <- as.double(test$replicates)
  # The replicates of several outcomes are those of the most extreme one.
  tail <- if (length(test$p.value) > 1) "greater" else test$tail
  ties <- switch(tail,
    greater = count_largest(values),
    less = count_largest(-values),
    absolute = count_largest(abs(values - test$centre)),
    double = min(count_largest(values), count_largest(-values))
  )
  shares <- c(seen = ties / max(length(values), 1), sure = NA)
  complete <- test$exact && length(values) == total
  shares[2] <- if (complete) shares[1] else stats::qbeta(1e-4, ties, length(values) - ties + 1)
  # Under the false discovery rate, each outcome has a most extreme arrangement of its own.
  if (length(test$p.value) > 1 && adjust == "fdr") shares <- pmin(shares, 2 / total)
  least <- pmin((1 + (tail == "double")) * pmax(shares, 1 / total), 1)
  level <- max(0.05, test$stopping$alpha)
  if (least[2] > level && min(test$p.value) > level) min(least[1], test$p.value)
}

count_largest <- function(values) {
  finite <- values[is.finite(values)]
  rounding <- if (length(finite)) 1e-6 * diff(range(finite)) + 1e-12 * max(abs(finite)) else 0
  sum(values >= max(values, -Inf, na.rm = TRUE) - rounding, na.rm = TRUE)
}

# If blocks have more arrangements than this, it is ties in the data that keep a p-value large.
few_block_arrangements <- 120

# `means` says that each row of the `scheme` stands for a cluster.
warn_few_arrangements <- function(test, scheme, adjust = "maxT", means = FALSE) {
  units <- scheme$units
  kind <- if (means) "clusters" else units$kind %||% "blocks"
  blocked <- length(scheme$ends) > 1
  if (kind == "blocks" && !(blocked && scheme$total <= few_block_arrangements)) return(NULL)
  least <- least_p_value(test, scheme$total, adjust)
  if (is.null(least)) return(NULL)
  count <- length(switch(kind, blocks = scheme$ends, units$sizes %||% scheme$labels))
  warn(
    "With ", format_count(count), " ", if (kind == "time") "stretches" else kind, ", too few ",
    "arrangements differ: even the most extreme has a p-value of ", if (!test$exact) "about ",
    format_number(least, 2), ". So the test cannot reject at the ",
    format_percent(max(0.05, test$stopping$alpha)), " level, and a large p-value does not show ",
    "that there is no effect. ",
    if (kind == "time") {
      "Use a shorter `block_length`."
    } else if (isTRUE(units$carried) && group_sizes_vary(scheme)) {
      paste(
        "A cluster can trade places only with one of its own size. To test a slope with any",
        "clusters, use `mc_anova(y ~ x, clusters = )`."
      )
    } else {
      paste0(
        "It needs more `", kind, "`",
        if (kind == "clusters" && blocked) ", which can move only within their blocks", "."
      )
    },
    topic = "intent"
  )
}
