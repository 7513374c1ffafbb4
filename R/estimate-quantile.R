#' Estimate quantiles and expected shortfall
#'
#' Estimates quantiles of `f(X)`, such as a value at risk. The estimate is the smallest value at
#' which the weighted empirical distribution function (cdf) reaches the probability. The cdf at a
#' point is a mean, so it has a standard error with any design, controls and proposal. The interval
#' is the range of values that agree with this standard error (Woodruff's method).
#'
#' The expected shortfall is the mean beyond the quantile \eqn{q}, in the nearer tail: \eqn{q + E
#' \max(f - q, 0) / (1 - p)}{q + E max(f - q, 0) / (1 - p)} for \eqn{p \ge 1/2}{p >= 1/2}, and
#' \eqn{q - E \max(q - f, 0) / p}{q - E max(q - f, 0) / p} otherwise.
#'
#' The first million values are stored. After that the cdf is tracked on a fine grid around each
#' quantile and interpolated, so memory does not grow with `n`.
#'
#' @inheritParams mc_expect
#' @param probs Probabilities strictly between 0 and 1.
#' @param ... Further arguments for `f`, and those of [mc_expect()].
#' @param shortfall Whether to add the expected shortfall at each probability.
#' @return An [mc_estimate][mc_estimate-class] with one output for each probability, followed by the
#'   shortfalls.
#' @references Woodruff, R. S. (1952). Confidence intervals for medians and other position measures.
#'   *Journal of the American Statistical Association* 47, 635-646.
#'
#'   Rockafellar, R. T. and Uryasev, S. (2002). Conditional value-at-risk for general loss
#'   distributions. *Journal of Banking and Finance* 26, 1443-1471.
#' @examples
#' mc_quantile(rowSums, rv_iid(rv("exp"), 5), c(0.95, 0.99), shortfall = TRUE, design = "sobol")
#' @export
mc_quantile <- function(f, X, probs, n = 1e4, ..., shortfall = FALSE) {
  if (missing(X)) X <- NULL
  # A call that needs no `X` has the probabilities in its place.
  if (is.numeric(X) && isTRUE(all(X < 1)) && stands_alone(f, ...names())) {
    if (!missing(probs)) n <- probs
    probs <- X
    X <- NULL
  }
  if (missing(probs)) abort("`probs` must be given: the probabilities of the quantiles.")
  probs <- unname(check_numbers(probs, above = 0, below = 1))
  if (length(probs) > 200) {
    abort("`probs` may hold up to 200 probabilities, not ", length(probs), ".")
  }
  mc_expect(new_task(f, "quantile", probs = probs, shortfall = check_flag(shortfall)), X, n, ...)
}

# A grid has a row of `thresholds` for each probability, with the anchor in the middle. Its columns
# are, for each probability, the tail indicator at each threshold; then the excesses over the
# anchors.
new_grid <- function(thresholds, task) {
  list(thresholds = thresholds, upper = task$probs >= 0.5, shortfall = task$shortfall)
}

# The program that turns a value into those columns; NULL with no grid.
grid_program <- function(grid) {
  if (is.null(grid)) return(NULL)
  tape <- new_tape(1, "vector")
  y <- new_term(1L)
  size <- ncol(grid$thresholds)
  # R and the core may differ in the last bits of an atom, which must not take it past itself.
  cuts <- grid$thresholds + 1e-13 * abs(grid$thresholds) * (grid$atoms %||% 0)
  tails <- lapply(seq_along(grid$upper), function(i) {
    if (grid$upper[i]) emit(tape, "<", cuts[i, ], y) else emit(tape, "<=", y, cuts[i, ])
  })
  ids <- unlist(lapply(tails, `[[`, "ids"))
  if (grid$shortfall) {
    beyond <- emit(tape, "-", y, grid$thresholds[, (size + 1) / 2])
    ids <- c(ids, emit(tape, "max", emit(tape, "*", beyond, 2 * grid$upper - 1), 0)$ids)
  }
  finish_program(tape, new_term(ids))
}

grid_view <- function(view, grid) {
  view$outputs <- length(grid$thresholds) + grid$shortfall * length(grid$upper)
  view$event <- FALSE
  view
}

# The view of the kept values on a grid.
kept_view <- function(run, grid) {
  view <- grid_view(run_view(run), grid)
  view$summary_spec$centres <- c(numeric(view$outputs), view$summary_spec$centres[-1])
  spec <- view$summary_spec
  view$summary <- cpp_empty_summary(spec, length(view$summary$count))
  program <- grid_program(grid)
  for (block in run$progress$kept) {
    part <- cpp_summarise(spec, block$stage, block$first, block$values, block$weights, program)
    view$summary <- cpp_merge(spec, view$summary, part)
  }
  view
}

# A grid of six standard errors each way about each quantile of the kept values.
fixed_grid <- function(run) {
  task <- run$problem$task
  found <- suppressMessages(kept_quantiles(run, 0.95))
  step <- pmax(found$error, 10 * pmin(task$probs, 1 - task$probs) / most_kept, 1e-300)
  step <- pmax(step, vapply(seq_along(step), function(i) local_mass(found$cdf, task$probs[i]), 0))
  thresholds <- t(vapply(seq_along(step), function(i) {
    levels <- found$levels[i] + step[i] * c(-6, -4, -2.5, -1.2, 0, 1.2, 2.5, 4, 6)
    at <- invert_kept(found$cdf, task$probs[i], levels)
    pmin(pmax(at, found$cdf$value[1]), max(found$cdf$value))
  }, numeric(9)))
  grid <- new_grid(thresholds, task)
  copies <- count_kept(found$cdf, thresholds, ties = TRUE) - count_kept(found$cdf, thresholds)
  grid$atoms <- rowSums(matrix(copies > 1, nrow(thresholds))) > 0
  grid
}

# Both of the next two give the `view` and `fit` on the grid, the `error` of the cdf at each
# quantile, the `levels` at which to read the quantiles, and `invert(i, levels)`.
kept_quantiles <- function(run, level) {
  task <- run$problem$task
  cdf <- kept_cdf(run)
  anchors <- vapply(task$probs, function(p) invert_kept(cdf, p, p), 0)
  grid <- new_grid(matrix(anchors), task)
  view <- kept_view(run, grid)
  fit <- mean_estimate(view, level, diagnose = FALSE)
  last <- count_kept(cdf, anchors, ties = TRUE)
  first <- count_kept(cdf, anchors)
  tails <- seq_along(anchors)
  # Controls move the estimate of the cdf, and the level to read moves the other way.
  shift <- ifelse(
    grid$upper, fit$estimate[tails] - cdf$above[last], cdf$below[last] - fit$estimate[tails]
  )
  # With no value beyond a quantile the cdf shows no spread, so it gets that of plain sampling.
  error <- fit$se[tails]
  error[error == 0] <- sqrt(task$probs * (1 - task$probs) / fit$draws)[error == 0]
  # One draw of great weight can hold the quantile over all the levels that the error allows, and is
  # yet no atom of the law. The cdf is then no surer than that draw's weight.
  error <- pmax(error, ifelse(last - first == 1, abs(cdf$mass[last]), 0))
  list(
    grid = grid, view = view, fit = fit, cdf = cdf, error = error,
    levels = task$probs + if (is.null(view$controls)) 0 else shift,
    hits = ifelse(grid$upper, length(cdf$value) - first, last),
    invert = function(i, levels) invert_kept(cdf, task$probs[i], levels)
  )
}

grid_quantiles <- function(run, level) {
  grid <- run$progress$grid
  view <- grid_view(run_view(run), grid)
  fit <- mean_estimate(view, level, diagnose = FALSE)
  size <- ncol(grid$thresholds)
  anchors <- size * seq_along(grid$upper) - (size - 1) / 2
  invert <- function(i, levels) {
    tails <- fit$estimate[size * (i - 1) + seq_len(size)]
    curve <- cummax(if (grid$upper[i]) 1 - tails else tails)
    at <- grid$thresholds[i, ]
    if (grid$atoms[i]) return(at[pmin(findInterval(levels, curve, left.open = TRUE) + 1, size)])
    inner <- pmin(pmax(findInterval(levels, curve), 1), size - 1)
    slope <- diff(at) / pmax(diff(curve), 1e-300)
    at[inner] + (levels - curve[inner]) * slope[inner]
  }
  hits <- ifelse(grid$atoms, fit$draws, fit$diagnostics$hits[anchors])
  list(
    grid = grid, view = view, fit = fit, error = fit$se[anchors], hits = hits, invert = invert,
    levels = run$problem$task$probs
  )
}

# Multiples of the cdf's standard error at which the quantile is tabulated, for intervals.
quantile_offsets <- c(seq(0, 4, 0.01), seq(4.25, 20, 0.25))

quantile_estimate <- function(run, level, diagnose) {
  probs <- run$problem$task$probs
  found <- (if (is.null(run$progress$grid)) kept_quantiles else grid_quantiles)(run, level)
  fit <- found$fit
  grid <- found$grid
  size <- ncol(grid$thresholds)
  tails <- seq_along(probs)
  columns <- c(size * tails - (size - 1) / 2, if (grid$shortfall) size * length(probs) + tails)
  side <- function(sign) {
    lapply(
      tails, function(i) found$invert(i, found$levels[i] + sign * quantile_offsets * found$error[i])
    )
  }
  limits <- list(lower = side(-1), upper = side(1))
  inside <- pmin(pmax(found$levels, 1e-300), 1 - 2^-53)
  estimate <- vapply(tails, function(i) found$invert(i, inside[i]), 0)
  se <- (vapply(limits$upper, `[`, 0, 197) - vapply(limits$lower, `[`, 0, 197)) / (2 * 1.96)
  labels <- format_percent(probs)
  sign <- ifelse(grid$upper, 1, -1)
  if (grid$shortfall) {
    excess <- columns[-tails]
    share <- pmin(probs, 1 - probs)
    estimate <- c(estimate, grid$thresholds[, (size + 1) / 2] + sign * fit$estimate[excess] / share)
    se <- c(se, fit$se[excess] / share)
    labels <- c(labels, paste("shortfall", labels))
  }
  signs <- rep_len(sign, length(columns))
  diagnostics <- lapply(fit$diagnostics, `[`, columns)
  diagnostics$hits <- rep_len(found$hits, length(columns))
  result <- new_estimate(
    stats::setNames(estimate, labels), se, fit$df[columns], fit$n, fit$method,
    correlation = if (length(columns) > 1) fit$correlation[columns, columns] * outer(signs, signs),
    variance_ratio = fit$variance_ratio[columns], details = fit$details[0], level = level,
    diagnostics = diagnostics, draws = fit$draws,
    limits = limits, class = "mc_quantile"
  )
  result[c("log_normalizer", "log_normalizer_se")] <- fit[c("log_normalizer", "log_normalizer_se")]
  if (!diagnose) return(result)
  with_diagnostics(result, found$view, suppressMessages(infer(found$view)), columns)
}

#' @export
interval_limits.mc_quantile <- function(object, level, ...) {
  limits <- NextMethod()
  for (i in seq_along(object$limits$lower)) {
    reach <- stats::qt((1 + level) / 2, object$df[i])
    at <- findInterval(reach, quantile_offsets, left.open = TRUE) + 1
    limits[i, ] <- c(c(object$limits$lower[[i]], -Inf)[at], c(object$limits$upper[[i]], Inf)[at])
  }
  limits
}
