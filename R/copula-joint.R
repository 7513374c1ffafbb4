# Margins glued by a copula.
glued_rv <- function(margins, copula) {
  copula <- without_fit(as_copula(copula))
  check_margins(margins, "...")
  margins <- lapply(margins, rv_normalize)
  dim <- length(margins)
  if (copula$free) copula <- copula_resize(copula, dim)
  if (copula$dim != dim) {
    abort("`copula` has ", copula$dim, " dimensions, but `...` holds ", dim, " margins.")
  }
  names <- component_names(margins)
  order <- match_names(copula$names, names, dim, "copula")
  if (is.unsorted(order)) copula <- copula_select(copula, order)
  new_rv(
    "joint", paste(format_count(dim), "margins joined by a", copula$label),
    margins = unname(margins), copula = copula, dim = dim, k = copula$k,
    names = names %||% copula$names, mirror = copula$mirror,
    discrete = vapply(margins, function(X) X$discrete, NA, USE.NAMES = FALSE)
  )
}

check_margins <- function(margins, arg) {
  if (length(margins) < 2) abort("`", arg, "` must hold at least two margins for a copula to join.")
  for (j in seq_along(margins)) {
    X <- margins[[j]]
    subject <- function() paste0("Margin ", j, " of `", arg, "`, ", X$label, ", ")
    if (X$dim != 1) abort(subject(), "has ", X$dim, " dimensions; a copula needs margins of one.")
    if (inherits(X, "mc_rv_family")) next
    if (has_labels(X)) abort_labels()
    tryCatch(rv_invert(X, 0.5), montekit_error_unknown = function(e) {
      abort(
        subject(), "has no quantile function, which a copula needs. Define it by its quantiles, ",
        "cdf or density, or use `rv_empirical()` of a large sample of it."
      )
    })
  }
}

#' @export
rv_sampler.mc_rv_joint <- function(X, n) {
  X <- unclass(X)
  chain_sampler(copula_sampler(X$copula, n), product_of(X$margins, n, rv_margin))
}

# `evaluate(margin, its column of x)` for the margins `which`, as a matrix.
over_margins <- function(X, x, evaluate, which = seq_len(X$dim)) {
  matrix(vapply(which, function(j) evaluate(X$margins[[j]], x[, j]), numeric(nrow(x))), nrow(x))
}

#' @export
rv_prob.mc_rv_joint <- function(X, q, lower = TRUE) {
  tails_prob(X$copula, over_margins(X, q, margin_tails))
}

#' @export
rv_log_density.mc_rv_joint <- function(X, x) {
  alone <- over_margins(X, x, rv_log_density)
  inside <- rowSums(alone == -Inf) == 0
  value <- rep(-Inf, nrow(x))
  if (!any(inside)) return(value)
  x <- x[inside, , drop = FALSE]
  smooth <- which(!X$discrete)
  fixed <- over_margins(X, x, margin_tails, smooth)
  value[inside] <- rowSums(alone[inside, smooth, drop = FALSE])
  if (length(smooth) > 1) {
    C <- if (any(X$discrete)) copula_select(X$copula, smooth) else X$copula
    dependence <- copula_log_density(C, fixed)
    value[inside] <- ifelse(dependence > -Inf, value[inside] + dependence, -Inf)
  }
  if (!any(X$discrete)) return(value)
  # A discrete component says only that its coordinate of the copula lies in an interval.
  steps <- which(X$discrete)
  upper <- over_margins(X, x, margin_tails, steps)
  lower <- tails_less(upper, exp(alone[inside, steps, drop = FALSE]))
  mass <- box_prob(copula_select(X$copula, c(smooth, steps)), lower, upper, fixed)
  value[inside] <- ifelse(mass > 0, value[inside] + log(mass), -Inf)
  if (is.null(attr(mass, "se"))) return(value)
  relative <- attr(mass, "se") / pmax(c(mass), tail_floor)
  structure(value, se = replace(numeric(length(value)), inside, relative))
}

# The tails whose lower probability is less by `mass`.
tails_less <- function(tails, mass) {
  below <- lower_of(tails) - mass
  below[below < 1e-13 * mass] <- 0
  as_tails(below, upper_of(tails) + mass)
}

#' @export
rv_details.mc_rv_joint <- function(X) {
  labels <- vapply(X$margins, `[[`, "", "label")
  if (all(labels == labels[1])) return(paste("Each margin:", labels[1]))
  first_lines(paste0(X$names %||% seq_len(X$dim), ": ", labels))
}
