# A copula is a variable with uniform margins, of class `mc_copula`, with the further fields
#
#   family  "gaussian", "t", "clayton", ...
#   free    TRUE if its dimension was left out, so that rv_joint() may choose it
#
# Inside the package a point of a copula is a row of tails (R/rv-sampler.R), never of uniforms.
new_copula <- function(family, label, ..., dim, extra = 0, class = NULL) {
  size <- dim %||% 2
  new_rv(
    family, label,
    family = family, free = is.null(dim), ...,
    dim = size, k = size + extra, class = c(class, "mc_copula")
  )
}

# The same copula, so far free, in `dim` dimensions.
copula_resize <- function(C, dim) UseMethod("copula_resize")

# The copula of the coordinates `which`, in that order.
copula_select <- function(C, which) UseMethod("copula_select")

# The sampler that maps k uniforms to tails.
copula_sampler <- function(C, n) UseMethod("copula_sampler")

copula_log_density <- function(C, tails) UseMethod("copula_log_density")

#' @export
rv_sampler.mc_copula <- function(X, n) {
  uniforms <- product_sampler(list(closed_margin("unif")), rep(1, X$dim))
  chain_sampler(copula_sampler(X, n), uniforms)
}

#' @export
rv_log_density.mc_copula <- function(X, x) {
  inside <- rowSums(x <= 0 | x >= 1) == 0
  value <- rep(-Inf, nrow(x))
  if (any(inside)) value[inside] <- copula_log_density(X, as_tails(x[inside, , drop = FALSE]))
  value
}

as_copula <- function(C, arg = deparse(substitute(C))) {
  if (inherits(C, "mc_copula")) return(C)
  abort(
    "`", arg, "` must be a copula, such as `cop_gaussian(0.5)`, not ", describe_value(C), ".",
    if (isS4(C)) " Wrap a copula of another package with `cop_custom()`."
  )
}

check_copula_dim <- function(dim) {
  if (!is.null(dim)) check_count(dim, min = 2, max = 1e6)
}

# The ends of (0, 1) are held as the smallest tails, which keep their sign.
tail_floor <- .Machine$double.xmin

# Tails of size at most 1/2, from the probabilities below and above.
as_tails <- function(lower, upper = 1 - lower) {
  high <- which(lower > 0.5)
  tails <- pmax(lower, tail_floor)
  tails[high] <- -pmax(upper[high], tail_floor)
  tails
}

lower_of <- function(tails) tails + (tails < 0)

upper_of <- function(tails) (tails > 0) - tails

# The tails of a margin's cdf at `x`.
margin_tails <- function(X, x) {
  lower <- rv_prob(X, x)
  upper <- 1 - lower
  high <- which(lower > 0.5)
  if (length(high) > 0) upper[high] <- rv_prob(X, x[high], lower = FALSE)
  as_tails(lower, upper)
}

normal_scores <- function(tails) sign(tails) * stats::qnorm(abs(tails))

normal_tails <- function(z) (2 * (z < 0) - 1) * pmax(stats::pnorm(-abs(z)), tail_floor)

log1p_exp <- function(x) pmax(x, 0) + log1p(exp(-abs(x)))

row_max <- function(x) x[cbind(seq_len(nrow(x)), max.col(x, "first"))]
