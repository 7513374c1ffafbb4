#' A Monte Carlo test for a table of counts
#'
#' For a two-way table, tests independence against random tables with the same margins. For one row
#' of counts, tests the probabilities `p` against multinomial counts with the same total. No count
#' needs to be large. Empty rows and columns are ignored.
#'
#' With observed counts O and expected counts E, `"chisq"` is the sum of (O - E)^2 / E, and `"G"` is
#' twice the sum of O log(O / E). `"fisher"` is minus the log of the table's probability, which
#' gives the p-value of [fisher.test()].
#'
#' @param x A table, matrix, data frame or vector of counts. Or a vector of categories: a factor,
#'   text or logical values, or any vector if `y` is given. Or a formula such as `~ a + b` or
#'   `count ~ a + b`, as for [xtabs()]. Observations with a missing category are dropped, and
#'   counted.
#' @param y A second vector of categories; or, after a formula, the data frame.
#' @param p The probability of each category of a one-way table, matched by name if both have names.
#'   The default is equal probabilities.
#' @param statistic `"chisq"`, `"G"` or `"fisher"`.
#' @param ... Not used: the arguments after it must be named.
#' @inheritParams mc_perm_test
#' @return An object of class [`mc_test`][mc_test-class], which also has the `observed` and
#'   `expected` counts.
#' @references Patefield, W. M. (1981). Algorithm AS 159: an efficient method of generating random
#'   R x C tables with given row and column totals. *Applied Statistics* 30, 91-97.
#' @examples
#' mc_table_test(table(mtcars$carb, mtcars$am), statistic = "fisher")
#' # Mendel's peas
#' mc_table_test(c(315, 108, 101, 32), p = c(9, 3, 3, 1) / 16)
#' @export
mc_table_test <- function(x, y = NULL, p = NULL, statistic = "chisq", ..., B = 9999,
                          stopping = NULL, data = NULL, subset = NULL, stream = NULL,
                          threads = NULL, parallel = FALSE, progress = interactive()) {
  check_given(x = missing(x))
  check_no_dots(...)
  statistic <- check_statistic(statistic, names(count_statistics), c(pearson = "chisq", lr = "G"))
  if (inherits(x, "formula")) {
    table <- read_table_formula(x, data %||% y, substitute(subset))
  } else {
    check_formula_only(data, substitute(subset))
    table <- if (is.null(y)) as_count_table(x) else cross_tabulate(list(x = x, y = y))
    table$label <- data_labels(substitute(x), if (!is.null(y)) substitute(y))
  }
  counts <- check_counts(table$counts)
  model <- if (is.matrix(counts)) independence_model(counts, p) else multinomial_model(counts, p)
  run <- test_settings(B, "greater", "double", stopping, stream, threads, parallel, progress)
  null <- core_null(list(c(model$node, statistic = statistic)), centre = 0)
  size <- if (statistic == "chisq") null$observed + 1 else sum(counts) * log(sum(counts) + 1)
  null$tolerance <- 16 * length(model$node$values) * .Machine$double.eps * size
  if (any(counts[model$expected == 0] > 0)) null$observed <- Inf
  about <- list(
    statistic = stats::setNames(max(null$observed, 0), count_statistics[[statistic]][1]),
    method = paste0(
      "Monte Carlo test of ", model$title, " (", count_statistics[[statistic]][2], ")"
    ),
    departure = model$departure, data.name = table$label, dropped = table$dropped,
    observed = counts, expected = model$expected
  )
  run_test(null, run, about)
}

count_statistics <- list(
  chisq = c("X-squared", "chi-squared"), G = c("G", "likelihood ratio"),
  fisher = c("-log P(table)", "Fisher")
)

is_categorical <- function(x) is.factor(x) || is.character(x) || is.logical(x)

as_count_table <- function(x) {
  if (is.data.frame(x) && ncol(x) %in% 1:2 && all(vapply(x, is_categorical, NA))) {
    return(cross_tabulate(as.list(x)))
  }
  if (is_categorical(x) && is.null(dim(x))) {
    if (is.character(x) && length(x) && !anyNA(suppressWarnings(as.numeric(x)))) {
      abort("`x` is text. If it spells counts, use as.numeric(); if categories, use table().")
    }
    return(cross_tabulate(list(x = x)))
  }
  if (length(dim(x)) > 2) abort("`x` must have one or two dimensions, not ", length(dim(x)), ".")
  counts <- as_data_matrix(x)
  dimnames(counts) <- if (length(dim(x)) == 2) dimnames(as.matrix(x)) else list(names(x), NULL)
  list(counts = if (any(dim(counts) == 1)) drop(counts) else counts, dropped = 0)
}

# A factor's unused levels stay, since `p` may give them a probability.
cross_tabulate <- function(variables, weights = NULL) {
  size <- NROW(variables[[1]])
  coded <- Map(function(x, arg) {
    if (is.factor(x) && length(variables) == 1) {
      list(codes = as.integer(x), levels = levels(x))
    } else {
      as_codes(x, size, arg)
    }
  }, variables, names(variables))
  levels <- lapply(coded, function(x) as.character(x$levels))
  cells <- prod(lengths(levels))
  if (cells > 1e7) {
    abort(
      "The table of `x` and `y` would have ", format_count(cells), " cells. Group their values."
    )
  }
  cell <- coded[[1]]$codes
  if (length(coded) == 2) cell <- cell + length(levels[[1]]) * (coded[[2]]$codes - 1L)
  counts <- tabulate(cell, cells)
  if (!is.null(weights)) {
    weights <- check_counts(weights)
    counts[counts > 0] <- rowsum(weights[!is.na(cell)], cell[!is.na(cell)])
  }
  list(
    counts = if (length(coded) == 2) {
      array(counts, unname(lengths(levels)), levels)
    } else {
      stats::setNames(counts, levels[[1]])
    },
    dropped = sum((weights %||% rep(1, size))[is.na(cell)])
  )
}

read_table_formula <- function(formula, data, subset) {
  read <- term_reader(formula, data, subset)
  terms <- split_term(formula[[length(formula)]], "+")
  weights <- if (length(formula) == 3) read(formula[[2]])
  if (!is.null(weights) && is_categorical(weights)) {
    terms <- c(list(formula[[2]]), terms)
    weights <- NULL
  }
  if (length(terms) > 2 || any(vapply(terms, is_call_to, NA, c("|", "*", ":")))) {
    abort(
      "The formula must name one or two variables, as `~ a + b` does, not `", data_label(formula),
      "`."
    )
  }
  names(terms) <- vapply(terms, data_label, "")
  table <- cross_tabulate(lapply(terms, read), if (!is.null(weights)) as_data_vector(weights, "x"))
  c(table, label = paste(names(terms), collapse = " and "))
}

check_counts <- function(counts) {
  check_numbers(c(counts), min = 0, whole = TRUE, arg = "x")
  storage.mode(counts) <- "double"
  if (sum(counts) == 0 || sum(counts) > .Machine$integer.max) {
    abort(
      "The counts in `x` must total from 1 to 2,147,483,647, not ", format_count(sum(counts)), "."
    )
  }
  counts
}

independence_model <- function(counts, p) {
  if (!is.null(p)) abort("`p` applies to one row of counts, but `x` is a two-way table.")
  used <- counts[rowSums(counts) > 0, colSums(counts) > 0, drop = FALSE]
  expected <- counts
  expected[] <- outer(rowSums(counts), colSums(counts)) / sum(counts)
  list(
    node = list(kind = "independence", values = c(used), rows = nrow(used)), expected = expected,
    title = "independence", departure = "rows and columns are associated"
  )
}

multinomial_model <- function(counts, p) {
  if (length(counts) < 2) abort("`x` must have at least two categories, not ", length(counts), ".")
  p <- p %||% rep(1 / length(counts), length(counts))
  p <- stats::setNames(as_data_vector(p), if (!is.list(p)) names(p))
  p <- check_numbers(p, min = 0, max = 1, size = length(counts))
  if (abs(sum(p) - 1) > 1e-6) {
    abort("`p` must sum to 1, not ", format_number(sum(p)), ". Use `p / sum(p)` for weights.")
  }
  p <- unname(p[match_names(names(p), names(counts), length(p), "p")]) / sum(p)
  p[p < 1e-300] <- 0
  list(
    node = list(kind = "multinomial", values = counts[p > 0], p = p[p > 0]),
    expected = stats::setNames(sum(counts) * p, names(counts)), title = "given probabilities",
    departure = "the probabilities are not those given"
  )
}
