# Rows that move together: whole clusters, or stretches of a series.
#
# The `units` of a scheme are themselves a scheme, with one label for each unit. They also have
#
#   rows, sizes  the rows, unit after unit, and how many each has
#   kind         "clusters" or "time"
#   carried      FALSE if a unit's rows share a label, which is then dealt out to whole units. TRUE
#                if the units trade places, each with the labels of its rows in their order.

# `unit` has a code for each row of the scheme. No unit may lie in two blocks.
move_together <- function(scheme, unit, kind = "clusters") {
  unit <- match(unit, unique(unit))
  first <- which(!duplicated(unit))
  sizes <- tabulate(unit)
  block <- block_of_rows(scheme)[first]
  carried <- !is_constant_within(scheme$labels, unit)
  # A cluster would be torn apart in the place of one of another size.
  if (carried && kind == "clusters") block <- block * (max(sizes) + 1) + sizes
  order <- if (carried) order(block) else order(block, scheme$labels[first])
  labels <- if (carried) seq_along(first) else scheme$labels[first][order]
  units <- new_scheme(labels, cumsum(rle(block[order])$lengths), scheme$signs)
  scheme$units <- c(units, list(
    rows = order(match(unit, order)), sizes = sizes[order], kind = kind, carried = carried
  ))
  scheme$total <- units$total
  scheme
}

# Cuts each run of equal values of `cell` into stretches of `block_length` rows. The rows that are
# left over are shared among the stretches.
time_stretches <- function(cell, block_length) {
  sizes <- rle(cell)$lengths
  counts <- pmax(sizes %/% block_length, 1)
  within <- ((sequence(sizes) - 1) * rep(counts, sizes)) %/% rep(sizes, sizes)
  as.integer(rep(cumsum(counts) - counts, sizes) + within + 1)
}

# The number of each row's unit.
unit_of_rows <- function(scheme) {
  units <- scheme$units
  replace(units$rows, units$rows, rep(seq_along(units$sizes), units$sizes))
}

# The rows themselves, if the scheme has no units.
unit_sums <- function(x, scheme) {
  if (is.null(scheme$units)) return(x)
  sums <- rowsum(x, unit_of_rows(scheme))
  if (is.matrix(x)) `rownames<-`(sums, NULL) else c(sums)
}

group_sizes_vary <- function(scheme) {
  sizes <- scheme$units$sizes
  !is.null(sizes) && !scheme$signs && any(sizes != sizes[1])
}

# The fewest rows that a group has in any arrangement.
fewest_group_rows <- function(scheme) {
  units <- scheme$units
  if (is.null(units)) return(min(tabulate(scheme$labels)))
  sum(sort(units$sizes)[seq_len(min(tabulate(units$labels)))])
}

unit_noun <- function(scheme, count = 2) {
  nouns <- list(
    rows = c("observation", "observations"), clusters = c("cluster", "clusters"),
    time = c("stretch", "stretches")
  )
  nouns[[scheme$units$kind %||% "rows"]][1 + (count != 1)]
}

# Words for the name of a test.
describe_scheme <- function(scheme) {
  units <- scheme$units
  count <- if (!is.null(units)) format_count(length(units$sizes))
  paste0(
    if (length(scheme$ends) > 1) ", within blocks",
    if (identical(units$kind, "clusters")) paste0(", ", count, " whole clusters"),
    if (identical(units$kind, "time")) {
      paste0(
        ", ", count, " stretches of ", paste(unique(range(units$sizes)), collapse = " to "), " rows"
      )
    },
    ""
  )
}

check_one_dependence <- function(clusters, block_length) {
  if (is.null(clusters) || is.null(block_length)) return(invisible())
  abort(
    "Give `clusters` or `block_length`, not both. `clusters` already allows for any dependence ",
    "within a cluster."
  )
}

# The scheme with its rows cut into stretches of time, within each `cell`. `auto()` gives the length
# that the data call for.
in_stretches <- function(scheme, cell, block_length, auto) {
  if (is.character(block_length)) {
    check_choice(block_length, "auto")
    # At least ten stretches in all, or the test could hardly reject.
    block_length <- max(1, min(auto(), length(cell) %/% 10, max(tabulate(cell)) %/% 3))
  }
  block_length <- check_count(block_length)
  if (2 * block_length > max(tabulate(cell))) {
    abort(
      "`block_length` = ", format_count(block_length), " must be at most half the length of the ",
      "series, which is ", format_count(max(tabulate(cell))), ". Try `block_length = \"auto\"`."
    )
  }
  move_together(scheme, time_stretches(cell, block_length), "time")
}

# Cutting an autoregression into stretches hides a share of the variance of its sum.
hidden_share <- function(rho, block_length) {
  2 * rho * (1 - rho^round(block_length)) / (1 - rho^2) / block_length
}

# A test needs longer stretches than an estimate of variance does: what they hide raises its size,
# while having few of them costs only power. `terms` are those of the statistic, in order of time,
# and `rho` is what else is known of their serial correlation.
test_block_length <- function(terms, rho = 0) {
  terms <- as.matrix(terms)
  terms <- apply(terms[, seq_len(min(ncol(terms), 100)), drop = FALSE], 2, tamed)
  if (NROW(terms) < 20) return(1)
  rho <- min(0.99, max(0, rho, apply(terms, 2, serial_correlation)["rho", ]))
  max(ceiling(30 * rho / (1 - rho^2)), 2 * auto_block_length(terms))
}
