# Tables with strata, clusters or pairs. Their observations are permuted under a scheme.

# Makes layers of the `blocks`. With clusters or a series, the table also gets a `design` (see
# design_codes()) and the `cell` of each single observation.
with_table_design <- function(table) {
  if (all(lengths(table[c("blocks", "clusters", "block_length")]) == 0)) return(table)
  if (is.null(table[["cell"]]) || length(dim(table$counts)) != 2) {
    abort(
      "`blocks`, `clusters` and `block_length` need the observations of two variables, as in ",
      "`mc_table_test(~ a + b, data)`. For strata, you can also give a three-way table."
    )
  }
  design <- design_codes(table, length(table$cell))
  weights <- table$weights %||% rep(1, length(table$cell))
  known <- design$known & !is.na(table$cell)
  table$dropped <- sum(weights[!known])
  cell <- table$cell
  shape <- dim(table$counts)
  names <- dimnames(table$counts)
  if (!is.null(table[["blocks"]])) {
    layers <- quietly(as_codes(table$blocks, length(cell), "blocks"))$levels
    check_memory(4 * prod(shape) * length(layers), "The table with its layers")
    cell <- cell + prod(shape) * (design$blocks - 1)
    shape <- c(shape, length(layers))
    names <- c(names, list(stratum = as.character(layers)))
  }
  table$counts <- array(0, shape, names)
  table$counts[sort(unique(cell[known]))] <- rowsum(weights[known], cell[known])
  if (is.null(design[["clusters"]]) && is.null(design[["block_length"]])) return(table)
  check_memory(8 * sum(weights), "The list of observations")
  rows <- rep(which(known), weights[known])
  table$cell <- cell[rows]
  table$design <- list(
    clusters = design[["clusters"]][rows], block_length = design[["block_length"]]
  )
  table
}

# One row for each observation, with its row, column and layer in the table.
table_observations <- function(table) {
  counts <- table$counts
  check_memory(8 * sum(counts), "The list of the table's observations")
  cell <- if (is.null(table$design)) rep(seq_along(counts), counts) else table$cell
  arrayInd(cell, dim(as_layers(counts)))
}

as_layers <- function(counts) array(counts, c(dim(counts)[1:2], prod(dim(counts)[-(1:2)])))

# Without empty rows, columns and layers.
used_layers <- function(counts) {
  layers <- as_layers(counts)
  used <- lapply(1:3, function(side) apply(layers, side, sum) > 0)
  layers[used[[1]], used[[2]], used[[3]], drop = FALSE]
}

association_model <- function(table, statistic, alternative, exact) {
  layers <- used_layers(table$counts)
  small <- all(dim(layers)[1:2] <= 2)
  check_table_question(layers, small, statistic, alternative)
  law <- if (small && is.null(table$design) && !isFALSE(exact)) first_cell_law(layers)
  plain <- dim(layers)[3] == 1 && is.null(table$design) && alternative == "two.sided"
  model <- if (!is.null(law)) {
    exact_association_model(law, layers, statistic, alternative)
  } else if (plain) {
    counts <- if (is.matrix(table$counts)) table$counts else rowSums(table$counts, dims = 2)
    sampled_table_model(independence_model(counts), counts, statistic)
  } else {
    permuted_table_model(table, statistic, alternative)
  }
  model$about$observed <- table$counts
  model$about$expected <- expected_counts(table$counts)
  model$about$departure <- paste0(
    "rows and columns are associated", if (dim(layers)[3] > 1) " within strata"
  )
  if (all(dim(layers)[1:2] == 2)) model$about$estimate <- odds_ratio(layers)
  if (alternative != "two.sided") model$about$null.value <- c(`odds ratio` = 1)
  model
}

check_table_question <- function(layers, small, statistic, alternative) {
  if (!small && alternative != "two.sided") {
    abort(
      "`alternative` = \"", alternative, "\" needs a 2 x 2 table, but `x` is ", nrow(layers), " x ",
      ncol(layers), ". Leave it out. For a trend over ordered categories, use mc_cor_test()."
    )
  }
  if (dim(layers)[3] > 1 && alternative == "two.sided" &&
        !statistic %in% c("chisq", if (small) "fisher")) {
    abort(
      "With strata, `statistic` must be \"chisq\", or for 2 x 2 layers \"fisher\", not \"",
      statistic, "\"."
    )
  }
}

# The totals of the rows and of the columns, with one column for each layer, and those of the
# layers.
layer_margins <- function(layers) {
  list(
    rows = colSums(aperm(layers, c(2, 1, 3))), columns = colSums(layers),
    totals = colSums(layers, dims = 2)
  )
}

expected_counts <- function(counts) {
  layers <- as_layers(counts)
  margins <- layer_margins(layers)
  at <- arrayInd(seq_along(layers), dim(layers))
  counts[] <- margins$rows[at[, c(1, 3), drop = FALSE]] * margins$columns[at[, 2:3, drop = FALSE]] /
    pmax(margins$totals, 1)[at[, 3]]
  counts
}

odds_ratio <- function(layers) {
  totals <- colSums(layers, dims = 2)
  ratio <- sum(layers[1, 1, ] * layers[2, 2, ] / totals) /
    sum(layers[1, 2, ] * layers[2, 1, ] / totals)
  name <- if (length(totals) > 1) "Mantel-Haenszel odds ratio" else "sample odds ratio"
  if (!is.nan(ratio)) stats::setNames(ratio, name)
}

# The `categories` of the observations, and a `scheme` whose labels are those of the other variable.
table_dataset <- function(table) {
  at <- table_observations(table)
  codes <- lapply(1:2, function(side) match(at[, side], sort(unique(at[, side]))))
  design <- c(table$design, list(blocks = at[, 3]))
  clusters <- design[["clusters"]]
  # The labels are the variable that belongs to whole clusters, if there is one.
  if (!is.null(clusters) && is_constant_within(codes[[1]], clusters)) codes <- rev(codes)
  rows <- if (is.null(table$design)) order(at[, 3], codes[[2]]) else order(at[, 3])
  codes <- lapply(codes, `[`, rows)
  auto <- function() pair_block_length(codes[[1]], codes[[2]])
  list(categories = codes[[1]], scheme = pairing_scheme(codes[[2]], design, rows, auto))
}

permuted_table_model <- function(table, statistic, alternative) {
  dataset <- table_dataset(table)
  scheme <- dataset$scheme
  stratified <- length(scheme$ends) > 1
  names <- count_statistics[[statistic]]
  spec <- list(kind = statistic, categories = dataset$categories)
  if (alternative != "two.sided") {
    names <- c("first cell - expected", "one-sided")
    values <- align_blocks(as.double(dataset$categories == 1), scheme)
    spec <- list(kind = "sum", values = values)
    if (!is.null(scheme$units)) spec <- list(kind = "product", values = values, weights = c(1, 0))
  } else if (stratified) {
    names <- c("Mantel-Haenszel X-squared", "Cochran-Mantel-Haenszel")
    spec[c("kind", "values")] <- list("stratified", table_whitening(dataset))
  }
  null <- core_null(list(spec), scheme, centre = 0)
  size <- length(scheme$labels)
  null$tolerance <- 1e-10 * (abs(null$observed) + 1) + count_tolerance("G", 0, 4, size)
  serial <- if (identical(scheme$units$kind, "time")) {
    left_by_stretches(pair_series_doubt(dataset$categories, scheme$labels), scheme)
  }
  repeated <- warn_repeated_units(list(dataset$categories, scheme$labels), scheme)
  list(null = null, serial = serial, repeated = !is.null(repeated), about = list(
    statistic = stats::setNames(null$observed, names[1]),
    method = paste0("test of independence (", names[2], describe_scheme(scheme), ")"),
    warnings = repeated
  ))
}

# The matrix that turns the table's excess, summed over the layers, into independent standard scores
# (Landis, Heyman and Koch 1978).
table_whitening <- function(dataset) {
  scheme <- dataset$scheme
  shape <- c(max(dataset$categories), max(scheme$labels))
  check_work(
    prod(shape)^2 * (100 * prod(shape) + 10 * length(scheme$ends)), "The rows and columns of `x`"
  )
  spread <- function(codes, size) {
    shares <- tabulate(codes, size) / length(codes)
    diag(shares, size) - tcrossprod(shares)
  }
  variance <- 0
  for (rows in split(seq_along(scheme$labels), block_of_rows(scheme))) {
    variance <- variance + length(rows)^2 / max(length(rows) - 1, 1) *
      kronecker(spread(scheme$labels[rows], shape[2]), spread(dataset$categories[rows], shape[1]))
  }
  found <- eigen(variance, symmetric = TRUE)
  kept <- found$values > 1e-11 * max(found$values[1], 1)
  t(found$vectors[, kept, drop = FALSE]) / sqrt(found$values[kept])
}
