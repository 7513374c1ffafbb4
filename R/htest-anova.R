#' Tests of the terms of a model
#'
#' Tests each term of a linear model, allowing for the other terms, and prints a table like that of
#' [anova()]. The response may also be distances or a matrix (PERMANOVA). Given two nested fits, it
#' compares them by the parametric bootstrap.
#'
#' @section One response:
#' Each term is tested by the method of Freedman and Lane: the model without the term is fitted, its
#' residuals are permuted, and the whole model is fitted again. If the model has one term and all
#' errors have the same distribution, the test is exact. With more terms, it is very nearly exact.
#'
#' By default, the statistic is the Wald statistic divided by its degrees of freedom. It uses HC3
#' standard errors, which allow the errors to have unequal variances, so the test stays valid for
#' such data in large samples. `robust = FALSE` gives the classical F statistic.
#'
#' | `type` | the test of a term adjusts for |
#' | --- | --- |
#' | `"I"` | the terms before it in the formula, as in [anova()] |
#' | `"II"` | all terms that do not contain it: the test of `a` adjusts for `b`, but not `a:b` |
#' | `"III"` | all other terms, with sum contrasts |
#'
#' No result depends on `options(contrasts)`, and only type I depends on the order of the terms. If
#' a factor interacts with a covariate, type III tests the factor at the point where the covariate
#' is 0, so centre the covariate first. A term that is completely determined by the other terms
#' (*aliased*) has 0 degrees of freedom and a p-value of `NA`. The p-values are not adjusted for the
#' number of terms.
#'
#' With `blocks`, each block has its own mean in the model, and residuals are permuted only within
#' blocks. So the classical F is that of `lm(y ~ factor(block) + ...)`.
#'
#' @section Clusters:
#' Give `clusters` if rows are not independent within groups, such as the pupils of a school or the
#' visits of a patient. The standard errors are then cluster-robust (CR1). The column `resampling`
#' of the result says how each term was tested:
#'
#' * `"clusters"`: if a main effect is constant within each cluster, its values are permuted among
#'   whole clusters, within any `blocks`. This is exact if the clusters were assigned at random,
#'   whatever their sizes. The standard error comes from a model with only this term and the terms
#'   that its test adjusts for.
#' * `"signs"` or `"webb"`: any other term is tested by the wild cluster bootstrap. The model
#'   without the term is fitted, and the residuals of each cluster are multiplied by a random sign.
#'   With fewer than 10 clusters, one of Webb's six weights replaces the sign. `wild = TRUE` uses
#'   this method for every term.
#'
#' @section Distances and matrices:
#' If the response is a [dist] object, or a symmetric matrix with a zero diagonal, the test is a
#' permutational multivariate analysis of variance (PERMANOVA). The table then also gives the R
#' squared of each term. Any other matrix or data frame is read as points, one per row, with
#' Euclidean distances. For counts of species you will usually want other distances, such as those
#' of `vegan::vegdist()`. The model always has an intercept.
#'
#' For one factor without blocks, `robust = TRUE` uses the statistic of Anderson and others (2017),
#' which allows for unequal spread. Any other model gets the classical pseudo-F, and a warning if
#' the spread seems unequal.
#'
#' With `clusters`, a term that is constant within each cluster is tested by permuting the centres
#' of the clusters (`"centroids"`). Any other term is tested by permuting rows within clusters
#' (`"within"`), which assumes that its effect is the same in each cluster.
#'
#' @section Two fits:
#' `mc_anova(smaller, larger)` simulates responses from the smaller model, and fits both models to
#' each response. The statistic is twice the difference of the log likelihoods. Use this test where
#' the usual chi-squared approximation is poor, as it is for a variance component or a small sample.
#' It assumes that the smaller model is right, including the distribution of the response.
#'
#' The models may come from [lm()], [glm()] or lme4. A model that was fitted by REML is first
#' refitted by maximum likelihood. Any other kind of model needs a [logLik()] method. It is
#' simulated by [simulate()], and refitted by its `refit()` method or from its call. You can also
#' give your own `simulate` and `refit` functions. A refit that fails is counted as at least as
#' extreme as the data, with a warning.
#'
#' Refits can be slow: lme4 needs minutes for the default `B`. Use `B = 999`,
#' `stopping = stop_exceedances()` or `parallel = TRUE`.
#'
#' @param x A formula, a fit of [lm()] or [aov()], or the smaller of two fits. The formula may end
#'   in `| block`. The data frame may also come first, as in `data |> mc_anova(y ~ a + b)`.
#' @param y After a formula, the data frame. After a fit, the larger fit.
#' @param ... `na.rm = FALSE` or `na.action = na.fail` makes a missing value an error. Otherwise
#'   rows with missing values are dropped, and counted.
#' @param data,subset A data frame for the formula, and which of its rows to use.
#' @param type `"I"`, `"II"` or `"III"`; or 1, 2 or 3.
#' @param robust Whether to allow for unequal spread.
#' @param blocks,clusters Labels for the rows: a vector, the name of a column, or a formula such as
#'   `~ school`.
#' @param B The number of replicates for each term. With `stopping`, it is the maximum number.
#' @param stopping `NULL`, [stop_sequential()] or [stop_exceedances()]. The rule is applied to each
#'   term separately.
#' @param weights,offset For a formula, as in [lm()]. A weight is inversely proportional to the
#'   variance of its row. It is not a count of rows.
#' @param wild Whether to use the wild bootstrap even for terms that are constant within clusters.
#' @param exact Whether to go through all possible arrangements instead of random ones. `NA` does so
#'   if there are at most `B`.
#' @param simulate,refit For two fits: `simulate(fit)` draws one response from a fit, and
#'   `refit(fit, y)` returns the model fitted to the response `y`.
#' @inheritParams mc_test
#' @return An object of class [`mc_anova`][mc_anova-class], whose `statistic` and `p.value` are
#'   named by term.
#' @references Freedman, D. and Lane, D. (1983). A nonstochastic interpretation of reported
#'   significance levels. *Journal of Business and Economic Statistics* 1, 292-298.
#'
#'   DiCiccio, C. J. and Romano, J. P. (2017). Robust permutation tests for correlation and
#'   regression coefficients. *Journal of the American Statistical Association* 112, 1211-1220.
#'
#'   Roodman, D., MacKinnon, J. G., Nielsen, M. O. and Webb, M. D. (2019). Fast and wild: bootstrap
#'   inference in Stata using boottest. *The Stata Journal* 19, 4-60.
#'
#'   Anderson, M. J., Walsh, D. C. I., Clarke, K. R., Gorley, R. N. and Guerra-Castro, E. (2017).
#'   Some solutions to the multivariate Behrens-Fisher problem for dissimilarity-based analyses.
#'   *Australian and New Zealand Journal of Statistics* 59, 57-79.
#' @examples
#' mc_anova(mpg ~ wt + qsec + factor(am), mtcars)
#' mc_anova(yield ~ N + P + K, npk, blocks = ~ block, robust = FALSE)
#'
#' # Each plant has one treatment, and is measured at seven concentrations.
#' mc_anova(uptake ~ Type + Treatment + log(conc), CO2, clusters = ~ Plant)
#'
#' mc_anova(dist(scale(state.x77)) ~ state.region, B = 999)
#'
#' smaller <- glm(am ~ wt, binomial, mtcars)
#' mc_anova(smaller, update(smaller, ~ . + drat), stopping = stop_exceedances())
#' @export
mc_anova <- function(x, y = NULL, ..., data = NULL, type = "II", robust = TRUE, blocks = NULL,
                     clusters = NULL, B = 9999, stopping = NULL, weights = NULL, offset = NULL,
                     subset = NULL, wild = FALSE, exact = NA, simulate = NULL, refit = NULL,
                     stream = NULL, threads = NULL, parallel = FALSE, progress = interactive()) {
  check_given(x = missing(x))
  code <- given_code(environment(), setdiff(names(formals()), "..."))
  frame <- parent.frame()
  check_model_count(x, y, ...names() %||% character(...length()))
  drop_missing <- read_dots(..., .missing = TRUE)$drop_missing
  settings <- test_settings(B, "greater", "double", stopping, stream, threads, parallel, progress)
  call <- if (!inherits(x, "lm")) formula_call(x, y, data)
  if (is.null(call) && !is.null(y) && !is.data.frame(y)) {
    check_unused(code, c(model_arguments, "data"), "two fitted models")
    hooks <- list(simulate = check_function(simulate, TRUE), refit = check_function(refit, TRUE))
    return(compare_fits(list(x, y), hooks, settings))
  }
  check_unused(code, c("simulate", "refit"), "one model")
  options <- list(
    type = read_anova_type(type), robust = check_flag(robust), wild = check_flag(wild),
    exact = check_flag(exact, allow_na = TRUE)
  )
  given <- list(
    blocks = function(source) read_labels(blocks, code$blocks, "blocks", source, frame),
    clusters = function(source) read_one_way_clusters(clusters, code$clusters, source, frame),
    weights = function(source) read_labels(weights, code$weights, "weights", source, frame),
    offset = function(source) read_labels(offset, code$offset, "offset", source, frame)
  )
  read <- noting_warnings(if (is.null(call)) {
    check_one_fit(x, code)
    lm_model(x, data %||% y, given)
  } else {
    formula_model(call$formula, call$data, code$subset, given, frame)
  })
  check_droppable(read$value$dropped, drop_missing)
  test_terms(read$value, options, settings, read$warnings)
}

model_arguments <- c(
  "type", "robust", "blocks", "clusters", "weights", "offset", "subset", "wild", "exact"
)

# The expressions of those of the arguments `names` that a call was given, other than NULL.
given_code <- function(frame, names) {
  given <- Filter(function(name) !eval(call("missing", as.name(name)), frame), names)
  code <- lapply(given, function(name) eval(call("substitute", as.name(name)), frame))
  Filter(Negate(is.null), stats::setNames(code, given))
}

# anova() takes any number of models.
check_model_count <- function(x, y, dot_names) {
  if (inherits(x, "formula") && inherits(y, "formula")) {
    abort("To compare two formulas, fit both, as in `mc_anova(lm(y ~ a, d), lm(y ~ a + b, d))`.")
  }
  if (is_fitted_model(x) && is_fitted_model(y) && "" %in% dot_names) {
    abort("`mc_anova()` compares two fits at a time. Give any other argument by name.")
  }
}

check_unused <- function(code, names, use) {
  given <- intersect(names, names(code))
  if (length(given) == 0) return(invisible())
  abort("`", given[1], "` is not used in a test of ", use, ". Leave it out.")
}

read_anova_type <- function(type) {
  types <- c("I", "II", "III")
  if (is.atomic(type) && length(type) == 1 && type %in% c("1", "2", "3")) {
    return(types[match(type, c("1", "2", "3"))])
  }
  check_choice(type, types)
}

check_one_fit <- function(x, code) {
  if (is_linear_fit(x)) return(if (!is.null(code$subset)) abort_fit_argument("subset"))
  if (inherits(x, "aovlist")) check_fixed_terms(list(quote(Error(...))))
  fitted <- is.object(x) && !inherits(attempt(stats::logLik(x)), "error")
  abort(
    "`x` must be a formula or a fit of lm() or aov(), not ", describe_value(x), ".",
    if (fitted) {
      " To test a term of this model, also fit the model without it: `mc_anova(smaller, larger)`."
    } else if (inherits(x, "dist") || is.numeric(x)) {
      " Put the response on the left of a formula, as in `mc_anova(x ~ group, data)`."
    }
  )
}

# Other packages read `~ firm + year` as clustering in two ways, and `~ school / class` as nesting.
# Taking their combinations as the clusters would allow for neither.
read_one_way_clusters <- function(clusters, code, source, frame) {
  labels <- read_labels(clusters, code, "clusters", source, frame)
  formula <- if (NCOL(labels) > 1) attempt(clusters)
  combined <- inherits(formula, "formula") && !is_call_to(formula[[2]], c("+", "/", "*"))
  if (NCOL(labels) <= 1 || combined) return(labels)
  abort(
    "`clusters` must be one variable. If the clusters are nested, give the outermost. If they are ",
    "crossed, give the one with fewer levels, and add the other to the model. To use their ",
    "combinations as the clusters, write `~ a:b`."
  )
}

test_terms <- function(model, options, settings, warnings) {
  check_clusters(model, options)
  model <- with_implied_intercept(model)
  tester <- (if (is.matrix(model$y)) distance_tester else linear_tester)(model, options)
  terms <- lapply(stats::setNames(seq_along(model$terms), names(model$terms)), function(j) {
    term <- tester$test_term(j)
    if (is.null(term$null)) return(term)
    null <- choose_exact(term$null, options$exact, settings$B)
    about <- list(statistic = c(F = null$display(null$observed)))
    term$test <- run_test(null, settings, about, null$display)
    term$arrangements <- null$scheme$total
    term[names(term) != "null"]
  })
  about <- list(
    method = anova_title(model, options, terms), data.name = model$label, dropped = model$dropped,
    type = options$type, residual.df = tester$residual_df, residual.sum.sq = tester$residual_ss,
    total.sum.sq = if (is.matrix(model$y)) tester$total_ss,
    blocks = if (!is.null(model$blocks)) max(model$blocks),
    clusters = if (!is.null(model$clusters)) max(model$clusters),
    warnings = c(warnings, check_terms(terms, tester, model, options))
  )
  new_anova(terms, about, settings)
}

# Permuting cannot test whether all means are 0, so `y ~ 0 + group` tests whether they are equal.
with_implied_intercept <- function(model) {
  factors <- names(Filter(is.integer, model$variables))
  if (model$intercept || !any(vapply(model$terms, function(term) all(term %in% factors), NA))) {
    return(model)
  }
  inform("The factors of the model imply an intercept, so their tests compare their levels.")
  `[[<-`(model, "intercept", TRUE)
}

anova_title <- function(model, options, terms) {
  robust <- unlist(lapply(terms, `[[`, "robust"))
  if (is.matrix(model$y)) {
    return(paste0(
      "PERMANOVA", if (!model$distances) " of Euclidean distances", " (type ", options$type, ", ",
      if (any(robust)) "allowing for unequal spread" else "classical pseudo-F", ")"
    ))
  }
  clustered <- !is.null(model$clusters)
  paste0(
    if (clustered) "Tests of terms with clusters" else "Freedman-Lane permutation tests",
    " (type ", options$type, ", ",
    if (!options$robust) "classical" else if (clustered) "cluster-robust" else "HC3 robust", " F)"
  )
}
