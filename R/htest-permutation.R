#' Permutation tests
#'
#' Tests whether groups differ, or whether one sample is centred on a given value, without assuming
#' a normal distribution. The test shuffles the group labels (within blocks, if there are any) and
#' computes the statistic again. For one sample or for pairs, it flips the signs of the differences
#' instead. Each way to assign the labels or signs is called an *arrangement*.
#'
#' If there are at most `B` arrangements, all of them are counted and the p-value is exact.
#' Otherwise `B` are drawn at random. If b of those give a statistic at least as extreme as that of
#' the data, the p-value is (b + 1) / (B + 1).
#'
#' @section Statistics:
#' | name | samples | statistic |
#' | --- | --- | --- |
#' | `"mean"` | 1, 2 | the mean, or the difference of the means; for more samples, `"F"` |
#' | `"t"` | any | Student's t; or Welch's t or F, which allow for unequal variances |
#' | `"median"` | 1, 2 | the median, or the difference of the medians |
#' | `"wilcoxon"` | 1, 2 | signed ranks (without the zeros) or the rank sum; for more, `"kruskal"` |
#' | `"F"` | 2 or more | the analysis of variance F, after taking out the means of the blocks |
#' | `"kruskal"` | 2 or more | the Kruskal-Wallis H |
#' | `"ks"` | 2 | Kolmogorov-Smirnov, whose `alternative` is about the cdfs, as in [ks.test()] |
#' | `"energy"` | 2 or more | the energy statistic; for a matrix, that of the rows as points |
#' | `"friedman"` | 2 or more | ranks within blocks; in a matrix, each row is a block |
#' | `"logrank"` | 2 or more | the log-rank statistic; the default for a `Surv` outcome |
#'
#' The log-rank test permutes a score for each row: its event indicator (0 or 1) minus the
#' cumulative hazard at its time, which is estimated within its block. For two groups, `"greater"`
#' means that the first group has the higher hazard. `"wilcoxon"`, `"kruskal"` and `"ks"` rank the
#' values of all blocks together.
#'
#' @section Your own statistic:
#' | data | an R function is called as |
#' | --- | --- |
#' | one sample | `statistic(x)` |
#' | pairs | `statistic(differences)`, or `statistic(x, y)` if it needs two arguments |
#' | two samples | `statistic(x, y)` |
#' | more samples, or a second argument named `g` or `groups` | `statistic(values, groups)` |
#'
#' If you give a summary of one sample, such as `sd`, for two samples, the statistic is the
#' difference between the two summaries. The function should not depend on the order of the values
#' within a sample. If it has no direction, as with a distance, use `alternative = "greater"`. An
#' [mc_compiled] function takes one or two samples.
#'
#' The function may return an `htest`, as [t.test()] does. An arrangement then counts as more
#' extreme if that test gives it a smaller p-value, so you need not choose a tail. If you give a
#' one-sided `alternative`, `two_sided` or `conf.int`, the statistic of that test is used instead.
#'
#' @section Blocks, clusters and series:
#' | the groups were assigned to | give | what is shuffled |
#' | --- | --- | --- |
#' | rows, within sites or subjects | `blocks` | the labels of rows, within each block |
#' | whole classes, litters or subjects | `clusters` | the labels of whole clusters |
#' | clusters, within regions | both | the labels of clusters, within each block |
#' | periods of a series, or separate series | `block_length` | the labels of stretches of rows |
#'
#' Clusters may differ in size. The statistic is still computed from all the rows, but `"t"` uses a
#' standard error based on whole clusters. For one sample or pairs, all the signs in a cluster are
#' flipped together. A two-sided test at the 5% level usually needs four clusters in each of two
#' groups, or six for one sample. You get a warning if there are too few for the test to reject.
#'
#' With `block_length`, the rows of each group are cut into *stretches* of consecutive rows, in the
#' order given. This test is approximate. The stretches must be much longer than the distance over
#' which values are correlated.
#'
#' @section Assumptions:
#' * The rows, or the clusters, are independent. You get a warning if the data look like a time
#'   series or repeated measurements.
#' * Under the null hypothesis, the groups have the same distribution within each block. The test is
#'   then exact. If you want to test only that their centres are equal, unequal spread makes the
#'   p-value wrong, and you get a warning. Use `"t"` in that case. With blocks, `"t"` does not allow
#'   for unequal spread.
#' * One sample, or the differences of pairs, is symmetric about `mu`. This is checked only for
#'   clusters and stretches. With skewed data the test of the mean is approximate, like [t.test()].
#' * For the log-rank test, the groups also have the same censoring. You get a warning if they do
#'   not seem to.
#'
#' See [mc_warnings] for the checks, and [mc_data] for dates, units, tables and labelled data.
#'
#' @section Several outcomes:
#' Give a matrix with one column per outcome. The p-values are adjusted by the step-down max-T
#' method of Westfall and Young, so that the probability of any false rejection is at most the level
#' of the test. A row with a missing value is dropped for all outcomes, and a two-sided test always
#' uses `two_sided = "absolute"`. An R function gets the rows of the matrix. If it returns several
#' numbers, their p-values are adjusted.
#'
#' `adjust = "fdr"` controls the false discovery rate instead: the expected share of rejections that
#' are false. It uses Benjamini and Hochberg's method, which assumes that the outcomes are
#' independent or positively related. The rate is 5%. For another rate, add
#' `stopping = stop_sequential(alpha = 0.1)`.
#'
#' To save time, `"fdr"` stops drawing for an outcome once it is rejected, or once 15 draws have
#' been as extreme as its data. So `B` is only an upper limit, and may be large. The adjusted
#' p-value of a rejected outcome is an upper bound, often just below the rate, so rank those
#' outcomes by their `statistic`. To make the other p-values more precise, use
#' `stopping = stop_exceedances(h = 100)`.
#'
#' @section Pairs of groups:
#' `pairwise = TRUE` tests every pair of groups, and adjusts the p-values as for several outcomes.
#' `"mean"` gives Tukey's t, which uses one variance for all groups, and `"t"` gives Welch's t. With
#' blocks, both give a z score for the difference of means. `"wilcoxon"`, `"friedman"` and
#' `"logrank"` rank each pair separately, and give a z score. `"median"` or an R function is
#' computed for each pair of samples. The adjustment is exact if all the groups have the same
#' distribution, and approximate if some differ.
#'
#' @param x The data, in one of three forms. (1) A sample: a vector, or a matrix or data frame with
#'   one column per outcome. (2) A list of samples. (3) A formula: `y ~ group`, `y ~ group | block`,
#'   or `y ~ 1` for one sample. A formula with several terms, such as `y ~ group + age`, is passed
#'   to [mc_anova()]. Missing values are dropped, and the result says how many. Ordered factors can
#'   be compared with `"wilcoxon"`, `"kruskal"`, `"friedman"` and `"ks"`. Give censored times as
#'   `survival::Surv(time, status)`.
#' @param y A second sample; or, after a formula, the data frame. The data frame may also come
#'   first, as in `data |> mc_perm_test(y ~ group)`.
#' @param statistic One of the names below, an R function, or an [mc_compiled] function.
#' @param paired Whether the two samples are paired. They are paired by their blocks if there are
#'   any, as in `y ~ group | subject`, and otherwise in the order in which they are given.
#' @param alternative `"two.sided"`, `"greater"` or `"less"`. `"greater"` means that the first
#'   sample tends to be larger than the second.
#' @param exact Whether to count all arrangements. `NA` does so if there are at most `B`.
#' @param conf.int Whether to give a confidence interval for the shift: the values of `mu` that the
#'   test does not reject. The statistic must increase when the first sample is shifted up. The
#'   interval always uses all `B` replicates.
#' @param data,subset A data frame for the formula, and which of its rows to use.
#' @param groups,blocks The group or block of each row of `x` (or of `x` and then `y`), if you do
#'   not use a formula. They may be columns of `data`, as in `blocks = dose` or `blocks = ~ dose`.
#' @param clusters The cluster of each row. The rows of a cluster are always moved together. Give a
#'   vector, or a column of `data` as in `clusters = ~ subject`.
#' @param block_length For a time series, the number of consecutive rows that are moved together, or
#'   `"auto"`. If some rows are left over, some stretches are made longer.
#' @param pairwise Whether to test every pair of groups.
#' @param adjust How the p-values of several outcomes or pairs are adjusted: `"maxT"` or `"fdr"`.
#' @param mu The centre of one sample, or the shift between two, under the null hypothesis.
#' @param conf.level The level of the interval. `level` means the same.
#' @param two_sided How a two-sided p-value is found. `"double"` doubles the smaller one-sided
#'   p-value. `"absolute"` counts the replicates that are at least as far from the null mean as the
#'   data. `NULL` means `"absolute"` for a t statistic, and otherwise `"double"`.
#' @param ... Passed to `statistic`, if it is an R function. `na.rm = FALSE` or
#'   `na.action = na.fail` makes a missing value an error.
#' @inheritParams mc_test
#' @return An object of class [`mc_test`][mc_test-class]. With blocks, its `estimate` is the
#'   difference within blocks. For means, a block whose groups have m and n rows has the weight mn /
#'   (m + n).
#' @references Pitman, E. J. G. (1937). Significance tests which may be applied to samples from any
#'   populations. *Supplement to the Journal of the Royal Statistical Society* 4, 119-130.
#'
#'   Westfall, P. H. and Young, S. S. (1993). *Resampling-Based Multiple Testing*. Wiley.
#'
#'   Szekely, G. J. and Rizzo, M. L. (2013). Energy statistics: a class of statistics based on
#'   distances. *Journal of Statistical Planning and Inference* 143, 1249-1272.
#'
#'   Fischer, L., Barry, T. and Ramdas, A. (2024). Multiple testing with anytime-valid Monte Carlo
#'   p-values. arXiv:2404.15586.
#' @examples
#' mc_perm_test(len ~ supp | dose, data = ToothGrowth)
#' mc_perm_test(extra ~ group, data = sleep, paired = TRUE, conf.int = TRUE)
#' mc_perm_test(weight ~ group, data = PlantGrowth, statistic = "kruskal")
#' mc_perm_test(cbind(mpg, hp, qsec) ~ am, data = mtcars, statistic = "t")
#' mc_perm_test(len ~ supp, ToothGrowth, statistic = function(x, y) log(var(x) / var(y)), B = 999)
#' mc_perm_test(weight ~ feed, chickwts, statistic = "t", pairwise = TRUE)
#' # Whole plants were chilled, and each was measured seven times
#' mc_perm_test(uptake ~ Treatment | Type, CO2, clusters = ~ Plant)
#' mc_perm_test(VADeaths, statistic = "friedman")
#' mc_perm_test(Nile, groups = time(Nile) > 1898, block_length = 7)
#' @examplesIf requireNamespace("survival", quietly = TRUE)
#' mc_perm_test(survival::Surv(time, status) ~ x, survival::aml)
#' @export
mc_perm_test <- function(x, y = NULL, statistic = "mean", paired = FALSE, alternative = "two.sided",
                         B = 9999, exact = NA, stopping = NULL, conf.int = FALSE, ..., data = NULL,
                         subset = NULL, groups = NULL, blocks = NULL, mu = 0, conf.level = 0.95,
                         two_sided = NULL, stream = NULL, threads = NULL, parallel = FALSE,
                         progress = interactive(), clusters = NULL, block_length = NULL,
                         pairwise = FALSE, adjust = "maxT") {
  check_given(x = missing(x))
  code <- list(
    x = substitute(x), y = substitute(y), subset = substitute(subset), groups = substitute(groups),
    blocks = substitute(blocks), clusters = substitute(clusters)
  )
  frame <- parent.frame()
  check_no_bare_columns(code, x, data, frame, "outcome ~ group")
  if (has_several_terms(x, y, code)) return(as_anova_call(environment(), frame, ...))
  theirs <- yield_arguments(c("clusters", "block_length", "pairwise", "adjust"), list(statistic))
  paired <- check_flag(paired)
  exact <- check_flag(exact, allow_na = TRUE)
  conf.int <- check_flag(conf.int)
  extra <- read_dots(
    ..., .users = list(statistic = statistic), .level = conf.level, .missing = TRUE
  )
  dots <- c(extra$dots, theirs)
  unsaid <- c(statistic = missing(statistic), alternative = missing(alternative))
  read <- noting_warnings({
    given <- permutation_input(x, y, data, groups, blocks, clusters, code, frame)
    given$block_length <- block_length
    warn_unused_counts(given$source)
    if (unsaid[["statistic"]] && compares_survival(given, paired)) statistic <- "logrank"
    name <- statistic_name(statistic)
    permutation_dataset(given, paired, !conf.int && uses_ranks(name), name)
  })
  dataset <- with_pairs(read$value, check_flag(pairwise))
  check_droppable(dataset$dropped, extra$drop_missing)
  mu <- read_shift(mu, dataset)
  settings <- test_settings(
    B, alternative, two_sided %||% "double", stopping, stream, threads, parallel, progress
  )
  settings$adjust <- check_statistic(adjust, c("maxT", "fdr"), c(bh = "fdr"), "adjust")
  free <- settings$tail == "double" && is.null(two_sided) && !conf.int
  settings$own_tail <- if (free && !unsaid[["alternative"]]) "two.sided" else free
  chosen <- permutation_statistic(statistic, dataset, dots, settings)
  check_shift(mu, dataset, name)
  if (conf.int) check_invertible(chosen, dataset)
  null_at <- function(shift, using = settings) {
    choose_exact(chosen$null(dataset, shift, using), exact, using$B)
  }
  null <- null_at(mu)
  chosen$own_test <- null$own_test
  settings <- permutation_tail(settings, chosen, null, two_sided)
  about <- c(
    describe_permutation(dataset, chosen, null, mu, settings$adjust), describe_own_tail(null),
    data.name = with_unit_label(given$label, dataset$unit), dropped = dataset$dropped
  )
  tail_unsaid <- is.null(null$own_test) && unsaid[["alternative"]] && is.null(two_sided)
  about$warnings <- c(
    read$warnings, warn_no_direction(dataset, chosen, settings),
    warn_other_tail(null, function(using) null_at(mu, using), settings),
    warn_own_statistic(statistic, dots, dataset, mu, settings$key, tail_unsaid)
  )
  test <- run_test(null, settings, about, null$display %||% identity)
  if (conf.int) test <- with_shift_interval(test, null_at, dataset, chosen, settings, extra$level)
  statistic_of <- function(other) chosen$null(other, 0, settings)$observed
  with_warnings(test, c(
    warn_unmixed(dataset$scheme) %||% warn_few_arrangements(test, dataset$scheme, settings$adjust),
    check_permutation(test, dataset, chosen, statistic_of, given$source)
  ))
}

uses_ranks <- function(name) nzchar(name) && permutation_statistics[[name]]$ranks

check_shift <- function(mu, dataset, name) {
  if (mu == 0 || (dataset$kind != "many" && name != "logrank")) return(invisible())
  abort(
    "`mu` must be 0 for ", if (name == "logrank") "the log-rank test" else "more than two samples",
    ", not ", mu, "."
  )
}

# The settings, with the tail in which the statistic is read.
permutation_tail <- function(settings, statistic, null, two_sided) {
  if (identical(statistic$name, "ks")) return(`[[<-`(settings, "tail", "greater"))
  if (identical(statistic$name, "logrank") && statistic$signed) {
    return(with_studentised_tail(settings, "t", two_sided))
  }
  if (!statistic$signed) return(upper_tail_only(settings, statistic$name))
  name <- statistic$name %||% names(null$observed)
  with_studentised_tail(with_own_tail(settings, null), name, two_sided)
}

warn_unmixed <- function(scheme) {
  if (scheme$total > 1 || !is.null(scheme$units)) return(NULL)
  warn(
    "Each block holds only one group, so nothing can be permuted and the p-value is 1. If whole ",
    "blocks were assigned to the groups, give them as `clusters` instead.",
    topic = "intent"
  )
}

# The statistic's `null(dataset, shift, settings)` is its null distribution once `shift` is taken
# off. It is `signed` if it has a direction, and measures a `shift` if it rises with the first
# sample.
permutation_statistic <- function(statistic, dataset, dots, settings) {
  if (dataset$pairwise && statistic_name(statistic) == "median") {
    return(`[[<-`(permutation_statistic(stats::median, dataset, dots, settings), "title", "median"))
  }
  if (is_compiled(statistic)) {
    null <- function(dataset, shift, settings) {
      compiled_permutation_null(statistic, dataset, shift, settings)
    }
    return(list(null = null, shift = TRUE, signed = TRUE, title = "compiled statistic"))
  }
  if (is.function(statistic)) {
    null <- function(dataset, shift, settings) {
      r_permutation_null(statistic, dots, dataset, shift, settings)
    }
    return(list(null = null, shift = TRUE, signed = TRUE, title = "given statistic"))
  }
  entry <- if (dataset$pairwise) {
    pairs_entry(statistic, dataset)
  } else {
    find_statistic(statistic, dataset)
  }
  entry$signed <- entry$shift || dataset$pairwise ||
    (entry$name == "logrank" && dataset$kind == "two")
  if (any(is.infinite(range(dataset$x, dataset$y))) &&
        (!entry$ranks || anyNA(dataset$x - dataset$y))) {
    abort(
      "The data have infinite values, for which `statistic` = \"", entry$name, "\" is undefined. ",
      "Remove them", if (!entry$ranks) ", or use ranks", "."
    )
  }
  build <- if (dataset$pairwise) pairs_null else built_in_null
  c(entry, null = function(dataset, shift, settings) build(entry, dataset, shift, settings))
}

compiled_permutation_null <- function(f, dataset, shift, settings) {
  if (dataset$kind == "many" || is.matrix(dataset$x)) {
    abort("A compiled `statistic` takes one outcome in one or two samples. Use an R function here.")
  }
  samples <- switch(dataset$kind, one = 1, two = 2, paired = max(1, cpp_compiled_samples(f)))
  check_compiled(f, "statistic", samples, settings$parallel)
  x <- dataset$x - row_shifts(dataset, shift)
  y <- dataset$y
  values <- if (dataset$kind != "paired") x else if (samples == 2) c(x, y) else x - y
  spec <- list(kind = c("one_sample", "two_sample")[samples], values = values, f = f)
  null <- with_compiled_errors(
    core_null(list(spec), dataset$scheme, noise = data_noise(c(dataset$x, dataset$y))), "statistic"
  )
  null$shown <- c(statistic = as_observed(null$observed))
  null
}

describe_permutation <- function(dataset, statistic, null, mu, adjust) {
  samples <- c(
    one = "One-sample", paired = "Paired", two = "Two-sample",
    many = if (dataset$pairwise) "Pairwise" else paste0(length(dataset$levels), "-sample")
  )
  several <- length(null$observed) > 1
  adjustment <- c(maxT = ", step-down max-T", fdr = ", false discovery rate")[[adjust]]
  about <- list(
    statistic = null$shown,
    method = paste0(
      samples[[dataset$kind]], " permutation test (", statistic$title,
      describe_scheme(dataset$scheme), if (several) adjustment, ")"
    )
  )
  if (is.null(statistic$name)) return(about)
  c(about, describe_effect(dataset, statistic, null, mu))
}

describe_effect <- function(dataset, statistic, null, mu) {
  about <- as.list(null[["effects"]])
  if (statistic$name == "logrank" && statistic$signed) {
    about$null.value <- c(`hazard ratio` = 1)
  } else if (statistic$signed) {
    about$null.value <- if (dataset$kind == "one") c(location = mu) else c(`location shift` = mu)
    if (length(null$observed) == 1 && !dataset$pairwise &&
          statistic$name %in% c("mean", "t", "median")) {
      about$estimate <- shift_estimate(dataset, statistic$name)
    }
  } else if (statistic$name != "ks") {
    about$departure <- "the groups differ"
  }
  about
}
