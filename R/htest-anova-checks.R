#' @name mc_warnings
#' @rdname mc_warnings
#' @section A term that the data cannot test well:
#' Class `montekit_warning_term`, from [mc_anova()].
#'
#' * A term has a p-value of `NA` if it is completely determined by the other terms or the blocks,
#'   or if it has about as many degrees of freedom as there are clusters.
#' * The test of a term may depend mostly on a few clusters, or on a few rows of high *leverage*:
#'   rows with unusual values of the predictors, such as those of a very small group. No method can
#'   estimate the spread of so few. The p-value is right if they vary as much as the others, and may
#'   be too small if they vary more. Merge rare levels, take the logarithm of a skewed predictor, or
#'   check that the conclusion holds without those rows.
#' * A test may have almost no power. This happens to the robust F of a factor with very small
#'   groups, and to any test with very few clusters or blocks. A large p-value then says nothing
#'   about the term.
#' * If some combinations of levels have no data (empty cells), type III hypotheses are hard to
#'   interpret. Use type II.
#'
#' @section Refits that failed:
#' Class `montekit_warning_refit`. When [mc_anova()] compared two fits, the models could not be
#' fitted to some simulated responses. These count as at least as extreme as the data, so the
#' p-value is an upper bound. The message also gives the p-value without them. If the two p-values
#' lead to different conclusions, give the optimiser more iterations or simplify the models.
NULL

# The warnings about the finished tests of the `terms`: one of each kind, naming its terms.
check_terms <- function(terms, tester, model, options) {
  tested <- Filter(function(term) !is.null(term$test), terms)
  rounding <- if (is.matrix(model$y)) 1e-13 else 1e-24
  perfect <- abs(tester$residual_ss) < rounding * tester$total_ss
  c(
    warn_untestable(terms, model), if (options$type == "III") warn_empty_cells(model),
    if (perfect) warn("The model fits perfectly, so F is infinite or undefined.", topic = "term"),
    if (!perfect) warn_term_spread(tested, tester, model),
    if (!perfect && is.matrix(model$y)) warn_robust_distances(tested),
    if (!perfect) warn_term_series(tested, model),
    warn_few_rows(tested, model), warn_few_clusters(tested, model),
    warn_weak_robust(tested, tester), warn_weak_design(tested, model)
  )
}

term_list <- function(names) format_list(names, "and", "`")

warn_untestable <- function(terms, model) {
  lost <- names(Filter(function(term) is.null(term$test), terms))
  crowded <- names(Filter(function(term) !is.null(term$untestable), terms))
  in_blocks <- Filter(function(name) {
    variables <- model$variables[model$terms[[name]]]
    !is.null(model$blocks) && all(vapply(variables, is_constant_within, NA, model$blocks))
  }, setdiff(lost, crowded))
  say <- function(names, ...) {
    if (length(names)) warn("There is no test of ", term_list(names), ", ", ..., topic = "term")
  }
  c(
    say(
      crowded, "because ", count_of(max(model$clusters), "cluster"), " leave no variation between ",
      "clusters to test it against. A term needs fewer levels than there are clusters."
    ),
    say(
      in_blocks, "which is constant within each of the `blocks`. To test a treatment that was ",
      "assigned to whole blocks, give the blocks as `clusters`."
    ),
    say(
      setdiff(lost, c(crowded, in_blocks)), "which does not vary once the other terms",
      if (!is.null(model$blocks)) " and the blocks",
      " are allowed for. Leave out one of the terms that carry the same information."
    )
  )
}

warn_empty_cells <- function(model) {
  gaps <- Filter(x = model$terms, function(term) {
    factors <- Filter(is.integer, model$variables[term])
    length(factors) > 1 && max(pattern_codes(factors)) < prod(vapply(factors, max, 0))
  })
  if (length(gaps) == 0) return(NULL)
  warn(
    "Some cells of ", term_list(names(gaps)), " are empty, so the type III tests of the terms ",
    "within it compare only some of the levels. Use `type = \"II\"`.",
    topic = "term"
  )
}

# The doubts (R/htest-assumptions.R) about a term with the orthonormal columns `tested`.
row_doubts <- function(tested, fit, robust) {
  n <- nrow(tested)
  # How far neighbouring rows count alike in the term.
  carried <- sum(tested[-1, ] * tested[-n, ]) / ncol(tested)
  parts <- rowSums(tested^2) / pmax(1 - fit$space$leverage, 1e-8)
  list(
    spread = residual_spread_doubt(tested, fit),
    series = series_doubt(fit$series, fit$series$rho * carried, ncol(tested)),
    rows = if (robust) effective_count(parts, ncol(tested))
  )
}

# Residuals in the order of the rows. Sorting by the response puts a trend in them.
residual_series <- function(fit, model) {
  if (!is.null(model$clusters) || is_arranged(model$y)) return(NULL)
  if (length(model$y) < 5 * max(fit$space$block)) return(NULL)
  cell <- pattern_codes(c(model$variables, list(fit$space$block)))
  steps <- diff(model$y)[diff(cell) == 0]
  if (sum(steps != 0) >= 4 && (all(steps >= 0) || all(steps <= 0))) return(NULL)
  basis <- cbind(fit$space$basis, fit$space$unit)
  n <- nrow(basis)
  # Fitting a column that changes slowly lowers the correlation of the residuals.
  fitted <- sum(basis[-1, ] * basis[-n, ]) + max(fit$space$block) - 2
  pooled_series(list(fit$residuals), fitted)
}

# The classical F takes the mean variance of all rows for that of the rows which count in the term.
residual_spread_doubt <- function(tested, fit) {
  free <- !is_fitted_exactly(fit$space$leverage)
  sizes <- (abs(fit$residuals) / sqrt(pmax(1 - fit$space$leverage, 1e-8)))[free]
  counts <- rowSums(tested^2)[free]
  if (!(max(sizes) > 0) || stats::sd(counts) < 1e-8 * mean(counts)) return(NULL)
  sizes <- tamed(sizes)
  scale <- stats::weighted.mean(sizes^2, counts) / mean(sizes^2)
  new_doubt(product_chance(sign(scale - 1) * counts, sizes), scale, ncol(tested))
}

# Anderson's (2006) test of whether the distances from the fit follow the model.
dispersion_chance <- function(fit) {
  space <- fit$space
  free <- !is_fitted_exactly(space$leverage)
  sizes <- fit$residuals / sqrt(pmax(1 - space$leverage, 1e-8))
  sizes <- without_blocks(replace(sizes, !free, mean(sizes[free])), space)
  explained <- sum(crossprod(space$basis, sizes)^2)
  df <- c(ncol(space$basis), space$residual_df)
  # In a cell of two, both rows are equally far from their centroid.
  if (df[1] == 0 || df[2] < 2 * df[1] || sum(sizes^2) < 1e-12 * fit$residual_ss) return(1)
  ratio <- explained / df[1] / (max(sum(sizes^2) - explained, 0) / df[2])
  stats::pf(ratio, df[1], df[2], lower.tail = FALSE)
}

term_verdicts <- function(tested, doubt_of, share = 1) {
  unlist(lapply(tested, function(term) {
    doubt <- doubt_of(term)
    if (!is.null(doubt)) doubt_verdict(doubt, term$test, share, signed = FALSE)
  }))
}

warn_term_spread <- function(tested, tester, model) {
  several <- is.matrix(model$y)
  classical <- Filter(function(term) !term$robust, tested)
  verdicts <- term_verdicts(classical, share = 5, function(term) {
    doubt <- term$doubts$spread
    # Many dimensions make F less variable, so that the same error in its scale does more harm.
    spread <- if (several && !is.null(doubt)) stats::var(term$test$replicates)
    if (isTRUE(spread > 0)) doubt$df <- doubt$true_df <- max(doubt$df, 2 / spread)
    doubt
  })
  unequal <- several && length(classical) > 0 &&
    dispersion_chance(tester) < doubt_levels[["clear"]]
  if (length(verdicts) == 0 && !unequal) return(NULL)
  if (length(verdicts)) verdicts <- verdicts[verdicts == max(verdicts)]
  warn(
    "The residuals have unequal spread, so ",
    if (length(verdicts)) {
      paste0("the p-value of ", term_list(names(verdicts)), " may be too ", verdicts[1])
    } else {
      "a small p-value may come from a difference in spread rather than in location"
    },
    if (several) {
      ". PERMANOVA can allow for that only with `robust = TRUE`, one factor and no blocks."
    } else {
      ". To allow for that, use `robust = TRUE`."
    },
    topic = "spread"
  )
}

# The robust pseudo-F needs large groups if the data are skewed. And under distances that are not
# Euclidean, a change of spread also moves the centroid.
warn_robust_distances <- function(tested) {
  doubtful <- Filter(x = tested, function(term) {
    test <- term$test
    close <- test$p.value <= 0.05 && test$p.value > 0.002 && test$tally$count > 0
    isTRUE(term$robust && close && term$doubts$spread$scale > 1 && term$doubts$spread$chance < 0.05)
  })
  if (length(doubtful) == 0) return(NULL)
  warn(
    "The smaller groups of ", term_list(names(doubtful)), " are more spread out. The test allows ",
    "for that only roughly if the data are skewed or the distances are not Euclidean, so the ",
    "p-value may be too small.",
    topic = "spread"
  )
}

warn_term_series <- function(tested, model) {
  doubt_of <- function(term) allow_for_names(term$doubts$series, model$source)
  verdicts <- term_verdicts(tested, doubt_of)
  if (length(verdicts) == 0) return(NULL)
  verdicts <- verdicts[verdicts == max(verdicts)]
  warn(
    "The test assumes independent rows, but the residuals in neighbouring rows have a ",
    "correlation of ", format_number(tested[[1]]$doubts$series$rho, 2), ", so the p-value of ",
    term_list(names(verdicts)), " may be too ", verdicts[1], ". If the rows are repeated ",
    "measurements or a series, give the subjects or long stretches of time as `clusters`. If the ",
    "residuals follow a curve, add a term for it.",
    topic = "serial"
  )
}
