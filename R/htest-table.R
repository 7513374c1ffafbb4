#' A Monte Carlo test for a table of counts
#'
#' For a two-way table, tests whether rows and columns are independent, by comparing it with random
#' tables that have the same row and column totals. For one row of counts, tests whether the
#' categories have the probabilities `p`, by comparing it with multinomial counts that have the same
#' total. The counts may be small. Empty rows and columns are ignored.
#'
#' Let O be the observed counts and E the expected counts. `"chisq"` is the sum of (O - E)^2 / E,
#' and `"G"` is twice the sum of O log(O / E). `"fisher"` is minus the log of the probability of the
#' table, which gives the p-value of [fisher.test()].
#'
#' @section Tables of two rows and two columns:
#' The p-value is exact, however small it is. If it is below 1e-300, read it from `log.p.value`.
#' With `alternative = "greater"` or `"less"`, the test is Fisher's one-sided test that the odds
#' ratio is above or below 1, whatever the `statistic`.
#'
#' @section Strata:
#' Strata are subgroups, such as hospitals, within which the two variables are compared. Give them
#' as the layers of a three-way table, with the formula `~ a + b | stratum`, or as `blocks`. The row
#' and column totals of each stratum are fixed, and the test looks for an association that is common
#' to the strata. `"chisq"` is then the Cochran-Mantel-Haenszel statistic. If each stratum is a 2 x
#' 2 table, the p-value is exact, and `"fisher"` gives that of `mantelhaen.test(exact = TRUE)`.
#'
#' @section Paired tables:
#' With `paired = TRUE`, the rows and columns are two answers from the same subjects, for example
#' before and after a treatment. The test is whether the table is symmetric. For two categories it
#' is McNemar's exact test, and `"greater"` means that the first category is more common in the rows
#' than in the columns. For more categories it is Bowker's test. Categories are matched by name.
#'
#' @section Assumptions:
#' Each observation is counted once, in one cell, and is independent of the others. So the table
#' must hold counts, not percentages or totals. You get a warning for totals, and for counts that
#' look like codes of categories.
#'
#' The test cannot detect dependence in a table. If a subject gives several observations, give the
#' individual observations and their `clusters`. For a time series, give `block_length`. Both work
#' as in [mc_cor_test()], with one difference: if a variable is constant within clusters, its values
#' are always shuffled between whole clusters, even if their sizes differ.
#'
#' @param x The data, in one of three forms. (1) Counts, as a table, matrix, data frame or vector. A
#'   data frame may have a first column of labels. It may also have one row per cell and a column of
#'   counts, as from `dplyr::count()`. (2) The category of each observation: a factor, text or
#'   logical values, or any vector if `y` is given. (3) A formula such as `~ a + b` or
#'   `count ~ a + b`, as for [xtabs()]. Observations with a missing category are dropped, and the
#'   result says how many.
#' @param y A second vector of categories; or, after a formula, the data frame. The data frame may
#'   also come before the formula.
#' @param p The probability of each category of a one-way table. If both have names, they are
#'   matched by name. A category that is named only in `p` has the count 0. The default is equal
#'   probabilities.
#' @param statistic `"chisq"`, `"G"` or `"fisher"`.
#' @param ... `na.rm = FALSE` or `na.action = na.fail` makes a missing category an error. The
#'   arguments after `...` must be named.
#' @param alternative `"two.sided"`; or for 2 x 2 tables, `"greater"` or `"less"`.
#' @param paired Whether rows and columns are two answers from the same subjects.
#' @param exact `NA` gives the exact p-value for 2 x 2 tables. With other strata, pairs or clusters,
#'   it counts all the arrangements if there are at most `B`. `TRUE` counts them even if there are
#'   more, and `FALSE` always simulates.
#' @param blocks The stratum of each row: a vector, or a column of `data` as in `blocks = ~ centre`.
#' @inheritParams mc_perm_test
#' @return An object of class [`mc_test`][mc_test-class], which also has the `observed` and
#'   `expected` counts. For a 2 x 2 table, its `estimate` is the sample odds ratio; with strata, the
#'   Mantel-Haenszel odds ratio; and with `paired = TRUE`, the difference in proportions.
#' @references Patefield, W. M. (1981). Algorithm AS 159: an efficient method of generating random
#'   R x C tables with given row and column totals. *Applied Statistics* 30, 91-97.
#' @examples
#' mc_table_test(table(mtcars$carb, mtcars$am), statistic = "fisher")
#' # Mendel's peas
#' mc_table_test(c(315, 108, 101, 32), p = c(9, 3, 3, 1) / 16)
#' mc_table_test(~ am + vs, mtcars, alternative = "greater")
#' # Admission by gender, within departments
#' mc_table_test(UCBAdmissions)
#' # The same voters, asked twice
#' mc_table_test(matrix(c(794, 86, 150, 570), 2), paired = TRUE)
#' @export
mc_table_test <- function(x, y = NULL, p = NULL, statistic = "chisq", ..., B = 9999,
                          stopping = NULL, data = NULL, subset = NULL, stream = NULL,
                          threads = NULL, parallel = FALSE, progress = interactive(),
                          alternative = "two.sided", paired = FALSE, exact = NA, blocks = NULL,
                          clusters = NULL, block_length = NULL) {
  check_given(x = missing(x))
  code <- list(
    x = substitute(x), y = substitute(y), subset = substitute(subset), blocks = substitute(blocks),
    clusters = substitute(clusters)
  )
  frame <- parent.frame()
  check_no_bare_columns(code, x, data, frame, "~ a + b")
  extra <- read_dots(..., .missing = TRUE)
  statistic <- check_statistic(statistic, names(count_statistics), c(pearson = "chisq", lr = "G"))
  paired <- check_flag(paired)
  exact <- check_flag(exact, allow_na = TRUE)
  read <- noting_warnings({
    if (!is.null(p)) p <- as_named_vector(p, "p")
    table <- with_design(given_table(x, y, data, code), blocks, clusters, code, frame)
    table$block_length <- block_length
    with_table_design(table)
  })
  table <- read$value
  check_droppable(table$dropped, extra$drop_missing)
  table$counts <- with_unseen_categories(check_counts(table$counts), p)
  settings <- test_settings(B, alternative, "double", stopping, stream, threads, parallel, progress)
  model <- table_model(table, p, paired, statistic, settings$alternative, exact)
  about <- c(model$about, data.name = table$label, dropped = table$dropped)
  about$warnings <- c(read$warnings, about$warnings, warn_unmatched(p, table$counts))
  if (!is.null(model[["law"]])) return(exact_table_test(model, settings, about))
  if (settings$alternative == "two.sided") settings[c("alternative", "tail")] <- "greater"
  null <- model$null
  if (!is.null(null$scheme)) {
    null <- choose_exact(null, exact, settings$B)
  } else if (isTRUE(exact)) {
    abort("`exact = TRUE` needs a 2 x 2 table, or strata of them. Leave it out, and raise `B`.")
  }
  about$method <- paste(if (is_exact(null)) "Exact" else "Monte Carlo", about$method)
  test <- run_test(null, settings, about)
  verdict <- doubt_verdict(model$serial, test, signed = FALSE)
  with_warnings(test, c(
    if (!isTRUE(model$repeated)) warn_few_arrangements(test, null$scheme),
    warn_serial(model$serial, verdict, scheme = null$scheme)
  ))
}

# What a table is tested against: the fields `about` the test, and either its `null` or an exact
# `law` (R/htest-table-exact.R).
table_model <- function(table, p, paired, statistic, alternative, exact) {
  counts <- table$counts
  if (length(dim(counts)) < 2) {
    if (paired || alternative != "two.sided" || !is.null(table$design)) {
      abort(
        "`paired`, `alternative`, `clusters` and `block_length` need a table of two variables, ",
        "but `x` is one row of counts. For a one-sided test of a proportion, use binom.test()."
      )
    }
    return(sampled_table_model(multinomial_model(counts, p), counts, statistic))
  }
  if (!is.null(p)) abort("`p` applies to one row of counts, but `x` is a two-way table.")
  build <- if (paired) paired_table_model else association_model
  build(table, statistic, alternative, exact)
}

# The core draws whole tables, in a time that does not grow with the counts.
sampled_table_model <- function(model, counts, statistic) {
  null <- core_null(list(c(model$spec, statistic = statistic)), centre = 0)
  null$tolerance <- count_tolerance(
    statistic, null$observed, length(model$spec$values), sum(counts)
  )
  if (any(counts[model$expected == 0] > 0)) null$observed <- Inf
  names <- count_statistics[[statistic]]
  list(null = null, about = list(
    statistic = stats::setNames(max(null$observed, 0), names[1]),
    method = paste0("test of ", model$title, " (", names[2], ")"), departure = model$departure,
    observed = counts, expected = model$expected
  ))
}

count_tolerance <- function(statistic, observed, cells, total) {
  size <- if (statistic == "chisq") observed + 1 else total * log(total + 1)
  16 * cells * .Machine$double.eps * size
}

given_table <- function(x, y, data, code) {
  call <- formula_call(x, y, data)
  if (!is.null(call)) return(read_table_formula(call$formula, call$data, code$subset))
  check_formula_only(if (is.null(c(code$blocks, code$clusters))) data, code$subset)
  given <- list(
    label = data_labels(code$x, if (!is.null(y)) code$y),
    source = list(data = as_formula_data(data), size = NROW(x))
  )
  if (is.null(y)) return(c(as_count_table(x), given))
  check_not_distances(list(x, y))
  check_two_variables(x, y)
  table <- cross_tabulate(list(x = x, y = y))
  warn_lone_categories(table, list(x, y), c("x", "y"))
  c(table, given)
}

# A category that `p` names, but that no observation fell in, has the count 0.
with_unseen_categories <- function(counts, p) {
  if (length(dim(counts)) > 1 || length(p) <= length(counts)) return(counts)
  if (is.null(names(counts)) || is.null(distinct_names(names(p)))) return(counts)
  seen <- find_names(names(counts), names(p))
  if (anyNA(seen) || anyDuplicated(seen)) return(counts)
  c(counts, stats::setNames(numeric(length(p)), names(p))[-seen])
}

count_statistics <- list(
  chisq = c("X-squared", "chi-squared"), G = c("G", "likelihood ratio"),
  fisher = c("-log P(table)", "Fisher")
)

independence_model <- function(counts) {
  rows <- rowSums(counts)
  columns <- colSums(counts)
  used <- counts[rows > 0, columns > 0, drop = FALSE]
  expected <- counts
  expected[] <- outer(rows, columns) / sum(rows)
  list(
    spec = list(kind = "independence", values = c(used), rows = nrow(used)), expected = expected,
    title = "independence", departure = "rows and columns are associated"
  )
}

multinomial_model <- function(counts, p) {
  if (length(counts) < 2) abort("`x` must have at least two categories, not ", length(counts), ".")
  p <- p %||% rep(1 / length(counts), length(counts))
  if (length(p) != length(counts) && is.null(names(counts))) {
    abort(
      "`p` must have length ", length(counts), ", one for each count in `x`, not ", length(p),
      ". If `x` holds the codes of categories, use `table(x)`."
    )
  }
  p <- check_numbers(p, min = 0, max = 1, size = length(counts))
  if (abs(sum(p) - 1) > 1e-6) {
    abort("`p` must sum to 1, not ", format_number(sum(p)), ". Use `p / sum(p)` for weights.")
  }
  p <- unname(p[match_names(names(p), names(counts), length(p), "p", quiet = TRUE)]) / sum(p)
  p[p < 1e-300] <- 0
  list(
    spec = list(kind = "multinomial", values = counts[p > 0], p = p[p > 0]),
    expected = stats::setNames(sum(counts) * p, names(counts)), title = "given probabilities",
    departure = "the probabilities are not those given"
  )
}
