#' Integrate over a box
#'
#' Estimates the integral of `f` between limits, in one or more dimensions. Over a finite box, the
#' integral is its volume times the mean of `f` at uniform points. An infinite side is sampled from
#' a heavy-tailed density centred at 0, or starting at its finite limit, and `f` is divided by that
#' density: \eqn{1 / (\pi (1 + x^2))}{1 / (pi (1 + x^2))} on the line and \eqn{1 / (1 + x)^2} on a
#' half-line.
#'
#' This works best if most of the integral lies within a few units of that point. If it lies far
#' away, or in a small part of a huge box, you will get a warning about few hits or a heavy tail.
#' Then narrow the limits, or give a `proposal`.
#'
#' @inheritParams mc_expect
#' @param lower,upper The limits, one for each dimension or one for all. They may be infinite, equal
#'   or reversed. If they have names, these become the names of the components.
#' @param ... Further arguments for `f`, and those of [mc_expect()]. The `mean` of a control is its
#'   integral over the box.
#' @return An [mc_estimate][mc_estimate-class].
#' @references Hammersley, J. M. and Handscomb, D. C. (1964). *Monte Carlo Methods*, chapter 5.
#'   Methuen.
#' @examples
#' mc_integrate(sin, 0, pi)
#' mc_integrate(~ exp(-a^2 - b^2), c(a = -Inf, b = 0), Inf, design = "sobol")
#' @export
mc_integrate <- function(f, lower, upper, n = 1e4, ...) {
  box <- as_limits(lower, upper, finite = FALSE)
  open <- is.infinite(box$lower) | is.infinite(box$upper)
  task <- new_task(f, "mean", multiplier = box$volume, factor = if (any(open)) box)
  if (box$volume == 0) {
    level <- check_level(list(...)[["level"]] %||% list(...)[["conf.level"]] %||% 0.95, "level")
    return(new_estimate(0, 0, Inf, 0, "an empty box", level = level))
  }
  mc_expect(task, box_rv(box), n, ...)
}

# Limits in rising order, with the signed `volume` of the finite sides.
as_limits <- function(lower, upper, finite = TRUE) {
  if (missing(lower) || missing(upper)) {
    abort(
      "Give both `lower` and `upper`, as in `mc_integrate(f, 0, 1)`, or for two dimensions ",
      "`mc_integrate(f, c(0, 0), c(1, 1))`."
    )
  }
  lower <- check_numbers(lower, finite = finite)
  upper <- check_numbers(upper, finite = finite, size = if (length(lower) > 1) c(1, length(lower)))
  dim <- max(length(lower), length(upper))
  if (length(upper) == length(lower)) {
    upper <- upper[match_names(names(upper), names(lower), dim, "upper")]
  }
  names <- Find(function(x) length(x) == dim, list(names(lower), names(upper)))
  lower <- rep_len(lower, dim)
  upper <- rep_len(upper, dim)
  open <- is.infinite(lower) | is.infinite(upper)
  sides <- ifelse(lower == upper, 0, ifelse(open, sign(upper - lower), upper - lower))
  volume <- if (any(sides == 0)) 0 else prod(sides)
  if (!is.finite(volume) || (volume == 0 && all(sides != 0))) {
    abort("The volume between `lower` and `upper` is beyond the range of a double. Rescale it.")
  }
  list(lower = pmin(lower, upper), upper = pmax(lower, upper), names = names, volume = volume)
}

box_rv <- function(box) {
  new_rv(
    "box", "the points of the box",
    lower = box$lower, upper = box$upper, dim = length(box$lower), names = box$names
  )
}

#' @export
rv_sampler.mc_rv_box <- function(X, n) {
  if (all(X$lower == 0 & X$upper == 1)) return(r_sampler(X$dim, NULL))
  if (X$dim == 1 && all(is.finite(c(X$lower, X$upper)))) {
    return(closed_margin("unif", X$lower, X$upper - X$lower))
  }
  product_sampler(Map(side_sampler, X$lower, X$upper, n))
}

side_sampler <- function(lower, upper, n) {
  if (is.finite(lower) && is.finite(upper)) return(closed_margin("unif", lower, upper - lower))
  quantile <- function(u) side_quantile(u, lower, upper)
  record <- function(tape, u) {
    if (is.finite(lower) || is.finite(upper)) return(record_call(tape, quantile, u))
    insist(tape, emit(tape, "<", u, 1))
    record_call(tape, function(angle) -cos(angle) / sin(angle), emit(tape, "*", u, pi))
  }
  program <- if (is_long(n)) own_program(1, record)
  if (is.null(program)) return(r_sampler(1, quantile))
  mapped_sampler(r_sampler(1, NULL), program, quantile)
}

side_quantile <- function(u, lower, upper) {
  if (is.finite(lower) && is.finite(upper)) return(lower + (upper - lower) * u)
  if (is.finite(lower)) return(lower + u / (1 - u))
  if (is.finite(upper)) upper - (1 - u) / u else -cospi(u) / sinpi(u)
}

#' @export
rv_invert.mc_rv_box <- function(X, p, lower = TRUE) {
  side_quantile(if (lower) p else 1 - p, X$lower, X$upper)
}

#' @export
rv_log_density.mc_rv_box <- function(X, x) {
  x <- as.matrix(x)
  outside <- colSums(t(x) < X$lower | t(x) > X$upper) > 0
  sides <- X$upper - X$lower
  ifelse(outside, -Inf, -sum(log(sides[is.finite(sides)])) - log(line_jacobian(x, X)))
}

#' @export
rv_record_density.mc_rv_box <- function(X, tape, x) {
  sides <- X$upper - X$lower
  value <- emit(tape, "log", record_jacobian(tape, x, X))
  within_limits(tape, x, X, emit(tape, "-", -sum(log(sides[is.finite(sides)])), value))
}

# One over the density of the infinite sides.
line_jacobian <- function(x, box) {
  jacobian <- 1
  for (j in which(is.infinite(box$upper - box$lower))) {
    t <- if (is.matrix(x)) x[, j] else x
    jacobian <- jacobian * side_jacobian(t, box$lower[j], box$upper[j])
  }
  pmin(jacobian, .Machine$double.xmax)
}

side_jacobian <- function(t, lower, upper) {
  if (is.finite(lower)) return((1 + abs(t - lower))^2)
  if (is.finite(upper)) (1 + abs(t - upper))^2 else pi * (1 + t^2)
}

record_jacobian <- function(tape, x, box) {
  jacobian <- as_term(tape, 1)
  for (j in which(is.infinite(box$upper - box$lower))) {
    side <- record_call(tape, side_jacobian, with_ids(x, x$ids[j]), box$lower[j], box$upper[j])
    jacobian <- emit(tape, "*", side, jacobian)
  }
  emit(tape, "min", jacobian, .Machine$double.xmax)
}

#' Hit-or-miss integration
#'
#' Throws points into a box around the graph of `f` and counts those that fall under it. If \eqn{p}
#' is the share of these hits, the integral is the volume times \eqn{b_0 + (b_1 - b_0) p}{b0 + (b1 -
#' b0) p}, for bounds \eqn{b_0 \le f \le b_1}{b0 <= f <= b1}. It is never better than
#' [mc_integrate()], and `variance_ratio` shows by how much.
#'
#' @inheritParams mc_expect
#' @param lower,upper Finite limits, as in [mc_integrate()].
#' @param bound An upper bound of `f`, which is then taken to be non-negative; or a lower and an
#'   upper bound. A value of `f` outside them is an error.
#' @param ... Further arguments for `f`.
#' @return An [mc_estimate][mc_estimate-class] with a Clopper-Pearson interval. Its `plot()` shows
#'   hits and misses in one dimension, and the running estimate in more or with
#'   `type = "running"`.
#' @references Hammersley, J. M. and Handscomb, D. C. (1964). *Monte Carlo Methods*, section 5.2.
#'   Methuen.
#' @examples
#' fit <- mc_hit_or_miss(~ sqrt(1 - x^2), 0, 1, bound = 1)
#' fit
#' plot(fit)
#' @export
mc_hit_or_miss <- function(f, lower = 0, upper = 1, n = 1e4, bound = 1, ..., level = 0.95,
                           vectorized = NA, stream = NULL, threads = NULL) {
  given <- read_dots(..., .users = list(f = f), .level = level)
  level <- given$level
  box <- as_limits(lower, upper)
  bound <- as_heights(bound)
  dim <- length(box$lower)
  height <- as_batch_function(f, box_rv(box), given$dots, check_flag(vectorized, allow_na = TRUE))
  shown <- NULL
  throw <- function(points) {
    x <- with_names(points[, seq_len(dim)], box_rv(box))
    y <- check_within_bound(height(x), x, bound)
    hit <- points[, dim + 1] < y
    if (NROW(shown) < 100) {
      shown <<- utils::head(cbind(x = points[, 1], y = points[, dim + 1], f = y, hit = hit), 1000)
    }
    cbind(as.double(hit), y, deparse.level = 0)
  }
  outer <- box_rv(list(lower = c(box$lower, bound[1]), upper = c(box$upper, bound[2])))
  both <- suppressWarnings(
    mc_expect(
      throw, outer, n, level = level, vectorized = TRUE, stream = stream, threads = threads
    ),
    classes = "montekit_warning"
  )
  se <- if (both$estimate[[1]] %in% 0:1) unseen_error(both$n) else both$se[[1]]
  fit <- new_estimate(
    box$volume * (bound[1] + diff(bound) * both$estimate[[1]]),
    abs(box$volume) * diff(bound) * se, both$n - 1, both$n, "hit-or-miss",
    variance_ratio = if (both$se[[1]] > 0) (both$se[[2]] / both$se[[1]] / diff(bound))^2 else NA,
    diagnostics = list(hits = both$diagnostics$hits[1]), level = level, draws = both$n,
    trials = list(exact = TRUE), range = box$volume * bound, points = if (dim == 1) shown,
    view = run_view(both$state), class = "mc_hit_or_miss"
  )
  if (min(fit$diagnostics$hits, fit$n - fit$diagnostics$hits) < min(10, fit$n / 4)) {
    fit$warnings <- warn_few_hits(fit, 1)
  }
  fit
}

# The least and the greatest value that `f` may have.
as_heights <- function(bound) {
  bound <- utils::tail(c(0, check_numbers(bound, size = 1:2)), 2)
  if (!is.finite(diff(bound)) || diff(bound) <= 0) {
    abort("`bound` must be above 0, or two rising numbers, not ", toString(bound), ".")
  }
  bound
}

check_within_bound <- function(y, x, bound) {
  if (NCOL(y) > 1) abort("`f` must have one output here, not ", ncol(y), ".")
  out <- which(y < bound[1] | y > bound[2])
  if (length(out) == 0) return(as.double(y))
  abort(
    "`f` is ", format_number(y[out[1]]), " at ", describe_draw(x, out[1]), ", outside `bound` (",
    bound[1], " to ", bound[2], "), which would bias the count. Widen `bound`."
  )
}

#' @export
interval_limits.mc_hit_or_miss <- function(object, level, ...) {
  share <- clopper_pearson(object$diagnostics$hits / object$n, object$n, level)
  t(sort(object$range[1] + diff(object$range) * share))
}
