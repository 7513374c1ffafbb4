#' A permutation test of association
#'
#' Tests whether two paired variables are independent, by pairing the values of `y` with those of
#' `x` at random. If the number of pairings, n!, is at most `B`, all of them are counted and the
#' p-value is exact. Ties need no correction.
#'
#' `"pearson"`, `"spearman"` and `"kendall"` (tau-b) are the correlations of [cor()]. `"distance"`
#' is the distance correlation. It is 0 only under independence, so it detects any kind of
#' association. It is the only method that takes matrices of coordinates, with one point per row.
#' The time for one replicate is proportional to n; to n log n for Kendall's and the distance
#' correlation; and to n^2 for matrices.
#'
#' @section Assumptions:
#' * The pairs are independent of each other. You get a warning for two time series, or for a series
#'   and its time, because unrelated series often look correlated. Give `block_length` for those.
#' * The null hypothesis is independence, which is stronger than zero correlation. If the spread of
#'   one variable depends on the other, the test can reject although the correlation is 0, and you
#'   get a warning. To test only the correlation, use `mc_perm_test((x - mean(x)) * (y - mean(y)))`.
#'
#' See [mc_warnings] for the checks, and [mc_data] for other classes of data.
#'
#' @section Blocks, clusters and series:
#' With `blocks`, the values are shuffled only within each block. The correlation is computed after
#' the mean of each block has been subtracted.
#'
#' With `clusters`, the values of `y` in one cluster move together, in their order, to another
#' cluster of the same size. If the sizes differ and one variable is constant within clusters, the
#' test uses the means of the clusters. If both variables vary within clusters and few clusters have
#' the same size, use [mc_anova()].
#'
#' With `block_length`, `y` is cut into stretches of consecutive values, which are put in a random
#' order. This test is approximate. The series must have no trend, and the stretches must be much
#' longer than the distance over which values are correlated.
#'
#' @section Mantel's test:
#' Give two `dist` objects, or two symmetric matrices of distances. The statistic is the correlation
#' of the distances, and the test permutes the points. Points are matched by their labels if both
#' sets have labels. It is usual to ask for `alternative = "greater"`.
#'
#' In at least one of the two sets, the points must be exchangeable: every order of them is equally
#' likely. If both sets of distances follow geography or a family tree, the test rejects too often,
#' and it cannot warn you of that.
#'
#' @param x,y Numeric vectors of the same length. Pairs with a missing value are dropped, and the
#'   result says how many. `x` may also have two columns, or be a formula `~ x + y`, after which `y`
#'   may be the data frame. The data frame may also come before the formula. Spearman's and
#'   Kendall's correlations also take ordered factors. Two `dist` objects give Mantel's test.
#' @param method `"pearson"`, `"spearman"`, `"kendall"` or `"distance"`.
#' @param ... `na.rm = FALSE` or `na.action = na.fail` makes a missing value an error. The arguments
#'   after `...` must be named.
#' @param two_sided How a two-sided p-value is found. `"double"` doubles the smaller one-sided
#'   p-value. `"absolute"` counts the replicates that are at least as far from 0 as the data.
#' @param alternative `"two.sided"`, `"greater"` for a positive association, or `"less"` for a
#'   negative one.
#' @param blocks The block of each row: a vector, or a column of `data` as in `blocks = ~ site`. The
#'   formula `~ x + y | site` means the same.
#' @inheritParams mc_perm_test
#' @return An object of class [`mc_test`][mc_test-class]. If a variable is constant, the correlation
#'   is reported as 0.
#' @references Pitman, E. J. G. (1937). Significance tests which may be applied to samples from any
#'   populations. II. The correlation coefficient test.
#'   *Supplement to the Journal of the Royal Statistical Society* 4, 225-232.
#'
#'   Szekely, G. J., Rizzo, M. L. and Bakirov, N. K. (2007). Measuring and testing dependence by
#'   correlation of distances. *Annals of Statistics* 35, 2769-2794.
#'
#'   Mantel, N. (1967). The detection of disease clustering and a generalized regression approach.
#'   *Cancer Research* 27, 209-220.
#' @examples
#' mc_cor_test(~ qsec + wt, data = mtcars, method = "kendall")
#' x <- runif(30, -1, 1)
#' mc_cor_test(x, x^2, method = "distance", B = 999)
#' mc_cor_test(~ Sepal.Length + Sepal.Width | Species, iris)
#' mc_cor_test(diff(BJsales), diff(BJsales.lead), block_length = "auto")
#' mc_cor_test(dist(USArrests[1:2]), dist(state.x77[, "Illiteracy"]), alternative = "greater")
#' @export
mc_cor_test <- function(x, y = NULL, method = "pearson", ..., alternative = "two.sided", B = 9999,
                        exact = NA, stopping = NULL, data = NULL, subset = NULL,
                        two_sided = "double", stream = NULL, threads = NULL, parallel = FALSE,
                        progress = interactive(), blocks = NULL, clusters = NULL,
                        block_length = NULL) {
  check_given(x = missing(x))
  code <- list(
    x = substitute(x), y = substitute(y), subset = substitute(subset), blocks = substitute(blocks),
    clusters = substitute(clusters)
  )
  frame <- parent.frame()
  check_no_bare_columns(code, x, data, frame, "~ a + b")
  extra <- read_dots(..., .missing = TRUE)
  method <- check_statistic(method, names(correlation_names), c(dcor = "distance"), "method")
  exact <- check_flag(exact, allow_na = TRUE)
  read <- noting_warnings({
    given <- with_design(paired_variables(x, y, data, code), blocks, clusters, code, frame)
    given$block_length <- block_length
    mantel <- has_distances(given$values, method)
    if (mantel) distance_pairs(given, method) else complete_pairs(given, method)
  })
  pairs <- read$value
  check_droppable(pairs$dropped, extra$drop_missing)
  settings <- test_settings(
    B, alternative, two_sided, stopping, stream, threads, parallel, progress
  )
  if (method == "distance") settings <- upper_tail_only(settings, method)
  null <- if (mantel) mantel_null(pairs, method) else association_null(pairs, method)
  value <- stats::setNames(null$display(null$observed), correlation_names[[method]][1])
  about <- list(
    statistic = value, estimate = value, data.name = given$label, dropped = pairs$dropped,
    warnings = read$warnings,
    method = paste0(
      if (mantel) "Mantel test (" else "Permutation test of independence (",
      correlation_names[[method]][2], pairs$summary, describe_scheme(pairs$scheme), ")"
    )
  )
  if (method == "distance") about$departure <- "the variables are dependent"
  if (method != "distance") about$null.value <- c(correlation = 0)
  test <- run_test(choose_exact(null, exact, settings$B), settings, about, null$display)
  repeated <- if (!mantel) warn_repeated_units(pairs[c("x", "y")], pairs$scheme)
  with_warnings(test, repeated %||% c(
    warn_few_arrangements(test, pairs$scheme, means = !is.null(pairs$summary)),
    if (!mantel) check_correlation(test, pairs, method, given$source)
  ))
}

correlation_names <- list(
  pearson = c("cor", "Pearson's correlation"), spearman = c("rho", "Spearman's rho"),
  kendall = c("tau", "Kendall's tau"), distance = c("dCor", "distance correlation")
)

# The two `values`, their `args` for messages, the `label` of the data, and their `source`.
paired_variables <- function(x, y, data, code) {
  call <- formula_call(x, y, data)
  if (!is.null(call)) {
    found <- read_pair_formula(call$formula, call$data, code$subset)
    warn_unused_counts(found$source)
    return(c(found, label = paste(found$args, collapse = " and ")))
  }
  check_formula_only(if (is.null(c(code$blocks, code$clusters))) data, code$subset)
  found <- list(values = list(x, y), args = c("x", "y"), label = data_labels(code$x, code$y))
  if (is.null(y)) {
    if (is.object(x) && (!is.data.frame(x) || is_chains(x))) x <- two_columns(x)
    if (length(dim(x)) != 2 || ncol(x) != 2) abort("`y` is needed, unless `x` has two columns.")
    values <- if (is.data.frame(x)) as.list(x) else list(x[, 1], x[, 2])
    found <- list(values = values, args = c("x[, 1]", "x[, 2]"), label = data_label(code$x))
  }
  c(found, list(source = list(data = as_formula_data(data), size = point_count(x))))
}

two_columns <- function(x) {
  if (is.table(x) && length(dim(x)) == 2) {
    warn(
      "`x` is a table, and its columns of counts are read as the two variables. To test rows ",
      "against columns, use mc_table_test(). To keep this reading, use unclass().",
      topic = "intent"
    )
  }
  read_numbers(x, "`x`")
}

complete_pairs <- function(given, method) {
  warn_other_order(given$values[[1]], given$values[[2]], given$args)
  convert <- if (method == "distance") as_outcomes else as_data_vector
  ordinal <- method %in% c("spearman", "kendall")
  x <- convert(given$values[[1]], given$args[1], ordinal)
  y <- convert(given$values[[2]], given$args[2], ordinal)
  check_rows(y, NROW(x), given$args[2])
  design <- design_codes(given, NROW(x))
  known <- is_complete(x) & is_complete(y) & design$known
  if (sum(known) < 2) {
    abort("`x` and `y` must have at least two pairs with no missing value, not ", sum(known), ".")
  }
  rows <- rows_by_block(design, known)
  pairs <- list(x = take_rows(x, rows), y = take_rows(y, rows), dropped = sum(!known))
  if (method %in% c("pearson", "distance") && any(is.infinite(pairs$x), is.infinite(pairs$y))) {
    abort("The data have infinite values. Remove them, or use \"spearman\" or \"kendall\".")
  }
  auto <- function() pair_block_length(column_of(pairs$x, 1), column_of(pairs$y, 1))
  pairs$scheme <- pairing_scheme(seq_along(rows), design, rows, auto)
  if (is_between_clusters(pairs)) cluster_mean_pairs(pairs, ordinal) else pairs
}

# With blocks, the association is that within them.
association_null <- function(pairs, method) {
  scheme <- pairs$scheme
  within <- function(v) {
    if (length(scheme$ends) == 1 || method %in% c("pearson", "spearman")) return(v)
    align_blocks(if (method == "kendall") tied_ranks(v)$middle else v, scheme)
  }
  build <- switch(method, kendall = kendall_null, distance = distance_null, product_null)
  null <- build(within(pairs$x), within(pairs$y), scheme, method)
  if (!is.null(scheme$units) || (method == "kendall" && length(scheme$ends) > 1)) {
    null$centre <- NULL
  }
  null
}

# Variables that are centred and of unit length have their correlation as their cross product.
unit_length_scores <- function(v, method, scheme = list(ends = length(v))) {
  scores <- scaled_scores(if (method == "spearman") tied_ranks(v)$middle else v)
  values <- align_blocks(scores$values, scheme)
  norm <- sqrt(sum(values^2))
  if (is_rounding(norm, scores$values)) norm <- Inf
  list(values = values / norm, noise = sqrt(sum(scores$noise^2)) / norm)
}

product_null <- function(x, y, scheme, method) {
  x <- unit_length_scores(x, method, scheme)
  y <- unit_length_scores(y, method, scheme)
  core_null(
    list(list(kind = "product", values = x$values, weights = y$values)), scheme,
    tolerance = 2 * (x$noise + y$noise) + (length(x$values) + 8) * .Machine$double.eps, centre = 0,
    display = function(v) pmax(-1, pmin(v, 1))
  )
}

kendall_null <- function(x, y, scheme, ..., distances = NULL) {
  x <- tied_ranks(x)
  y <- tied_ranks(y)
  untied <- function(ranks) choose(length(ranks), 2) - sum(choose(tabulate(ranks), 2))
  pairs <- max(1, sqrt(untied(x$dense) * untied(y$dense)))
  spec <- list(kind = "kendall", values = x$dense, weights = y$dense, order = x$order)
  spec$distances <- distances
  core_null(list(spec), scheme, tolerance = 0.25, centre = 0, display = function(v) v / pairs)
}

# The core gives the squared distance covariance, up to a constant.
distance_null <- function(x, y, scheme, ...) {
  scalars <- !is.matrix(x) && !is.matrix(y)
  prepare <- if (scalars) scalar_distances else function(v) centred_distances(as.matrix(v))
  spec <- function(x, y) {
    if (!scalars) return(list(kind = "quadratic", a = x$values, b = y$values))
    list(
      kind = "distance", values = x$values, weights = y$values, order = x$order,
      weight_order = y$order
    )
  }
  spread <- function(v) sqrt(max(0, cpp_observed(spec(v, v), scheme)[1]))
  x <- prepare(x)
  y <- prepare(y)
  spreads <- c(spread(x), spread(y))
  product <- if (all(spreads > 0)) prod(spreads) else Inf
  core_null(
    list(spec(x, y)), scheme,
    tolerance = 16 * sum(c(x$noise, y$noise) * rev(spreads)), centre = 0,
    display = function(v) sqrt(pmax(0, pmin(v / product, 1)))
  )
}

# Under the null the statistic shrinks like 1 / n, and so does the effect of the data's own noise.
# Rounding in its sums grows like n, but was measured at a thousandth of the undivided bound.
scalar_distances <- function(x) {
  scores <- scaled_scores(x)
  large <- max(1, length(x) / 1000)
  rounding <- length(x) * .Machine$double.eps * root_mean_square(scores$values)
  noise <- mean(scores$noise) / large + rounding / min(large, 32)
  list(values = scores$values, order = order(scores$values), noise = noise)
}

centred_distances <- function(x) {
  distances <- scaled_distances(x)
  means <- rowMeans(distances$values)
  distances$values <- (distances$values - outer(means, means, "+") + mean(means)) / nrow(x)
  distances
}
