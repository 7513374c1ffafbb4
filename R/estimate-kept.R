# The first values of a quantile's run are kept. This file gives their distribution.

most_kept <- 2^20

# The kept values in order, with their probabilities. Under a proposal the cdf is accurate only when
# summed from the tail in question, so there is one from each side.
kept_cdf <- function(run) {
  count <- run$progress$summary$count
  layout <- run$plan$layout
  unit_weight <- group_weights(layout, count) / pmax(count, 1)
  blocks <- lapply(run$progress$kept, `[[`, "values")
  masses <- lapply(run$progress$kept, row_weights, layout, unit_weight)
  if (is.null(run$plan$proposal)) return(cpp_kept_cdf(blocks, masses, 1))
  normalizes <- run$problem$self_normalize
  log_weights <- lapply(blocks, function(values) cpp_column(values, ncol(values)))
  top <- if (normalizes) max(vapply(log_weights, max, 0)) else 0
  masses <- Map(function(mass, log_weight) mass * exp(log_weight - top), masses, log_weights)
  total <- sum(vapply(masses, sum, 0))
  if (!isTRUE(total > 0)) abort_no_weight()
  cpp_kept_cdf(blocks, masses, if (normalizes) total else 1)
}

# The probability of each row of a block, or one number if all have the same.
row_weights <- function(block, layout, unit_weight) {
  points <- layout$points
  units <- (nrow(block$values) - length(layout$fixed)) / points
  group_of <- function(unit) findInterval(block$first + unit - 1, cumsum(block$stage$counts)) + 1
  if (!is.null(block$weights)) {
    weights <- block$weights * unit_weight[group_of(seq_len(units))]
    return(c(t(weights[, seq_len(points)]), colSums(weights[, -seq_len(points), drop = FALSE])))
  }
  ends <- group_of(c(1, units))
  if (ends[1] == ends[2]) return(unit_weight[ends[1]] / points)
  rep(unit_weight[group_of(seq_len(units))] / points, each = points)
}

# The quantiles at `levels`, from the side of the probability `p`; infinite beyond the values.
invert_kept <- function(cdf, p, levels) {
  upper <- p >= 0.5
  wanted <- levels - upper
  curve <- if (upper) cdf$above else cdf$below
  quantile <- cdf$value[cpp_first_reaching(curve, 1 - 2 * upper, wanted - 1e-9 * abs(wanted))]
  quantile[levels <= 0] <- -Inf
  quantile[levels >= 1] <- Inf
  quantile
}

# How many of the values are below each of `x`, or with `ties` no higher.
count_kept <- function(cdf, x, ties = FALSE) findInterval(x, cdf$value, left.open = !ties)

# The probability of three values next to the quantile, below which a grid would be too fine.
local_mass <- function(cdf, p) {
  at <- count_kept(cdf, invert_kept(cdf, p, p)) + 1
  near <- pmin(pmax(at + c(-1, 2), 1), length(cdf$value))
  abs(diff(if (p >= 0.5) cdf$above[near] else cdf$below[near]))
}
