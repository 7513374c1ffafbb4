#' @name mc_warnings
#' @rdname mc_warnings
#' @section A test that may not be the one meant:
#' Class `montekit_warning_intent`. The call is valid, but people who write it usually mean
#' something else. The result answers the question as you asked it, and the message says how to ask
#' the other one. These are the usual cases:
#'
#' * Numbers are read as counts, but look like codes of categories, totals, labels or percentages.
#' * The data have a column of counts that is not used.
#' * Codes of groups, labels of subjects or a single number are read as a sample.
#' * A measurement is read as groups.
#' * Each block holds only one group.
#' * There are so few clusters, stretches or blocks that no arrangement of them gives a p-value of
#'   5% or less. The test then cannot reject, however large the effect is.
#' * The rows of pairs are in different orders, or a paired statistic is used in an unpaired test.
#' * The test uses the wrong tail, or `alternative` does not suit a statistic that has no direction.
#' * The names of the probabilities match no category.
#' * Decisions coded as 0 and 1 are read as p-values.
NULL

# `outcome` has, for each series (R/htest-run.R), its `counts` of events, `draws` and `p`.
new_test <- function(outcome, null, settings, about, display) {
  criterion <- outcome$criterion
  several <- length(criterion$observed) > 1
  series <- outcome[["series"]] %||% deciding_series(criterion, outcome$p)
  p <- outcome$p[series]
  tally <- list(
    rule = outcome$rule, count = outcome$counts[series], draws = outcome$draws[series],
    factor = if (criterion$tail == "double") 2 else 1, blur = criterion$blur
  )
  error <- switch(outcome$rule,
    exact = 0 * p,
    fdr = outcome$error,
    splitting = p * outcome$log_error,
    sqrt(p * pmax(1 - p, 0) / tally$draws + criterion$blur^2)
  )
  fields <- list(
    p.value = pmin(1, tally$factor * p), p.value.se = tally$factor * error,
    B = max(outcome$draws), exact = outcome$rule == "exact",
    alternative = settings$alternative, tail = criterion$tail, stopping = settings$stopping,
    tally = tally,
    warnings = as.character(c(about$warnings, outcome$warnings))
  )
  fields$verdict <- outcome$verdict
  if (fields$exact && !is.null(settings$stopping$alpha)) {
    fields$verdict <- verdict_names[ifelse(fields$p.value <= settings$stopping$alpha, 1, 3)]
  }
  if (outcome$rule == "splitting") {
    fields$log.p.value <- log(fields$p.value)
    fields$log.p.value.se <- outcome$log_error
  }
  if (several) {
    fields <- with_outcomes(fields, outcome, null, names(about$statistic))
  } else {
    fields$replicates <- display(outcome$sample)
    if (criterion$tail == "absolute") fields$centre <- display(criterion$centre)
  }
  about$warnings <- NULL
  new_object(c(about, fields), c("mc_test", "htest"))
}

outcome_names <- function(given, count) {
  names <- given %||% character(count)
  names[!nzchar(names)] <- paste0("outcome", seq_len(count))[!nzchar(names)]
  make.unique(names)
}

# One row for each count.
exact_chance_limits <- function(count, draws, level) {
  t(mapply(clopper_pearson, count / draws, draws, level, USE.NAMES = FALSE))
}

# Robbins (1970): the chances at which the count is not too unlikely. It holds at any stopping time.
anytime_chance_limits <- function(count, draws, level) {
  excess <- function(log_odds) {
    logs <- stats::plogis(c(log_odds, -log_odds), log.p = TRUE)
    sum(c(count, draws - count) * logs) - lbeta(count + 1, draws - count + 1) - log(1 - level)
  }
  middle <- max(-80, min(80, stats::qlogis(count / draws)))
  limit <- function(end) {
    if (excess(end) > 0) return(as.double(end > 0))
    stats::plogis(stats::uniroot(excess, sort(c(middle, end)), tol = 1e-9)$root)
  }
  c(limit(-100), limit(100))
}

p_value_limits <- function(test, level) {
  tally <- test$tally
  p <- unname(test$p.value)
  if (tally$rule == "exact") return(cbind(p, p))
  if (tally$rule == "splitting") {
    reach <- stats::qt((1 + level) / 2, test$stopping$runs - 1) * test$log.p.value.se
    return(cbind(if (p < 4 * smallest_split_p) 0 else p * exp(-reach), min(1, p * exp(reach))))
  }
  limits <- if (tally$rule %in% c("sequential", "fdr")) {
    case <- complex(real = tally$count, imaginary = tally$draws)
    cases <- unique(case)
    take_rows(t(mapply(anytime_chance_limits, Re(cases), Im(cases), level)), match(case, cases))
  } else {
    exact_chance_limits(tally$count, tally$draws, level)
  }
  if (tally$rule == "fdr") return(apply(limits, 2, stats::p.adjust, "BH"))
  share <- tally$count / tally$draws
  reach <- sqrt((limits - share)^2 + (stats::qnorm((1 + level) / 2) * tally$blur)^2)
  limits[] <- pmin(pmax(tally$factor * cbind(share - reach[, 1], share + reach[, 2]), 0), 1)
  limits
}

#' Monte Carlo test results
#'
#' Every test returns an object of class `c("mc_test", "htest")`. It has the fields of any `htest`,
#' and those listed below. A *replicate* is one value of the statistic simulated under the null
#' hypothesis.
#'
#' If b of B replicates are at least as extreme as the data, the p-value is (b + 1) / (B + 1). It is
#' never 0. If you reject when it is at most alpha, the probability of a false rejection is at most
#' alpha, for any B. If all N arrangements of the data are counted, the p-value is b / N. Values
#' that differ only by rounding count as ties.
#'
#' There are two kinds of two-sided p-value. `two_sided = "double"` doubles the smaller one-sided
#' p-value. `"absolute"` counts the replicates that are at least as far from the null mean as the
#' data. The two agree when the null distribution is symmetric. The default is `"double"`, except
#' for a t statistic.
#'
#' @section Fields:
#' * `p.value`, `p.value.se`: the p-value and its Monte Carlo standard error.
#' * `B`: the number of replicates used.
#' * `exact`: whether the p-value is exact, with no Monte Carlo error.
#' * `replicates`: the first 50,000 replicates.
#' * `ordering`: if your statistic returned an `htest` and its p-value was used, minus the log10 of
#'   that p-value. The `replicates` are then on this scale.
#' * `warnings`: the text of any warnings about the data or the assumptions.
#' * `verdict`: the decision of [stop_sequential()].
#' * `dropped`: the number of observations left out because of missing values.
#' * `log.p.value`: the log of the p-value, after [stop_splitting()] or for an exact 2 x 2 table.
#'
#' With several outcomes or pairs, `p.value` (also called `p.adjusted`) holds the adjusted p-values,
#' and `p.unadjusted` the unadjusted ones. `replicates` then holds the largest standardised
#' statistic of each simulated data set. With `adjust = "fdr"`, each outcome also has a `verdict`
#' and its own number of `draws`.
#'
#' @section Plots:
#' `plot()` shows the null distribution, the observed statistic and the rejection region. With up to
#' six outcomes, each gets its own panel, in its own units. With more outcomes, or with pairs of
#' groups, it shows the twenty with the smallest adjusted p-values, by name.
#'
#' @param x,object An `mc_test`.
#' @param parm The outcomes that you want, by name or position. The default is all.
#' @param level The confidence level. `conf.level` means the same.
#' @param alpha The significance level for the shaded rejection region and the critical values. The
#'   default is that of the stopping rule, or 0.05.
#' @param digits The number of significant digits for the statistic.
#' @param row.names,optional As in [as.data.frame()].
#' @param ... Passed to the plot.
#' @return `confint()` gives an interval for the p-value that you would get from infinitely many
#'   replicates. It is the Clopper-Pearson interval. After [stop_sequential()] it is the interval of
#'   Robbins, which is valid whenever the test stops. The interval for the effect, if there is one,
#'   is the field `conf.int`, as in any `htest`. `as.data.frame()` and `tidy()` give one row per
#'   outcome.
#' @references Phipson, B. and Smyth, G. K. (2010). Permutation p-values should never be zero:
#'   calculating exact p-values when permutations are randomly drawn.
#'   *Statistical Applications in Genetics and Molecular Biology* 9, 39.
#'
#'   Robbins, H. (1970). Statistical methods related to the law of the iterated logarithm. *Annals
#'   of Mathematical Statistics* 41, 1397-1409.
#' @name mc_test-class
#' @examples
#' test <- mc_perm_test(len ~ supp, data = ToothGrowth)
#' summary(test)
#' confint(test, level = 0.99)
#' plot(test)
NULL

#' @rdname mc_test-class
#' @export
confint.mc_test <- function(object, parm, level = 0.95, ...) {
  level <- read_dots(..., .level = level, .ignores = character())$level
  limits <- p_value_limits(object, level)
  dimnames(limits) <- list(names(object$p.value) %||% "p.value", percent_labels(level))
  if (missing(parm)) return(limits)
  if (!all(parm %in% if (is.character(parm)) rownames(limits) else seq_len(nrow(limits)))) {
    abort("`parm` must name or number the outcomes: ", format_list(rownames(limits)), ".")
  }
  limits[parm, , drop = FALSE]
}

#' @rdname mc_test-class
#' @export
as.data.frame.mc_test <- function(x, row.names = NULL, optional = FALSE, ...) {
  read_dots(..., .ignores = c("stringsAsFactors", "check.names", "fix.empty.names"))
  columns <- list(
    term = names(x$p.value),
    estimate = if (length(x$estimate) == length(x$p.value)) x$estimate,
    statistic = x$statistic, p.value = x$p.value, p.value.se = x$p.value.se,
    p.unadjusted = x$p.unadjusted, conf.low = x$conf.int[1], conf.high = x$conf.int[2],
    B = x[["draws"]] %||% x$B,
    exact = x$exact, verdict = x$verdict, method = x$method, alternative = x$alternative
  )
  data.frame(lapply(columns[lengths(columns) > 0], unname), row.names = row.names)
}

#' @rdname mc_test-class
#' @exportS3Method generics::tidy
tidy.mc_test <- function(x, ...) {
  level <- read_dots(..., .level = 0.95, .ignores = "conf.int")$level
  asked <- any(c("level", "conf.level") %in% ...names())
  if (asked && !isTRUE(all.equal(level, attr(x$conf.int, "conf.level")))) {
    warn(
      "`tidy()` cannot change the interval of a test. Give `conf.int = TRUE` and `conf.level` to ",
      "mc_perm_test(). For the Monte Carlo interval of the p-value, use confint().",
      topic = "argument"
    )
  }
  as.data.frame(x)
}
