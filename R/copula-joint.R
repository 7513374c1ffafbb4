# Margins glued by a copula.
glued_rv <- function(margins, copula) {
  copula <- as_copula(copula)
  check_margins(margins, "...")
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
    discrete = vapply(margins, function(X) X$discrete, NA, USE.NAMES = FALSE),
    normalized = all(vapply(margins, function(X) X$normalized, NA))
  )
}

check_margins <- function(margins, arg) {
  if (length(margins) < 2) abort("`", arg, "` must hold at least two margins for a copula to join.")
  for (j in seq_along(margins)) {
    X <- margins[[j]]
    subject <- function() paste0("Margin ", j, " of `", arg, "`, ", X$label, ", ")
    if (X$dim != 1) abort(subject(), "has ", X$dim, " dimensions; a copula needs margins of one.")
    if (inherits(X, "mc_rv_family")) next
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
  chain_sampler(copula_sampler(X$copula, n), product_of(X$margins, n, rv_margin))
}

# `evaluate(margin, its column of x)` for the margins `which`, as a matrix.
over_margins <- function(X, x, evaluate, which = seq_len(X$dim)) {
  matrix(vapply(which, function(j) evaluate(X$margins[[j]], x[, j]), numeric(nrow(x))), nrow(x))
}

#' @export
rv_log_density.mc_rv_joint <- function(X, x) {
  if (any(X$discrete)) abort_unknown(X, "density")
  value <- rowSums(over_margins(X, x, rv_log_density))
  inside <- which(value > -Inf)
  if (length(inside) == 0) return(value)
  tails <- over_margins(X, x[inside, , drop = FALSE], margin_tails)
  value[inside] <- value[inside] + copula_log_density(X$copula, tails)
  value
}
