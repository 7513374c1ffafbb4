# Factors A of a covariance, A A' = sigma, with the important columns first. Each is unique, so a
# seed gives the same paths with any BLAS.

# Cholesky's with pivoting, as far as the numerical rank. Errors are measured in units of `scale`.
low_rank_factor <- function(sigma, scale = sqrt(pmax(diag(sigma), 0)), tolerance = 1e-12) {
  scale[scale == 0] <- if (any(scale > 0)) max(scale) else 1
  found <- cpp_pivoted_cholesky(t(sigma / scale) / scale, tolerance)
  found$factor <- scale * found$factor
  found
}

# The principal components of a factor's covariance.
principal_factor <- function(factor) {
  spectrum <- cpp_eigen(crossprod(factor / max(abs(factor), 1e-300)))
  falling <- rev(seq_along(spectrum$values))
  values <- spectrum$values[falling]
  factor <- factor %*% spectrum$vectors[, falling, drop = FALSE]
  # Eigenvectors are fixed only up to their sign, and those of equal values up to a rotation. Turn
  # each such set so that its products with some fixed, generic vectors are a triangle with a
  # positive diagonal.
  sets <- split(seq_along(values), cumsum(c(TRUE, -diff(values) > 1e-9 * values[1])))
  generic <- cpp_normal_channel(c(0, 0), 0, nrow(factor) * max(lengths(sets)), 1)
  generic <- matrix(generic, nrow(factor))
  generic[, 1] <- abs(generic[, 1])
  for (set in sets) {
    part <- factor[, set, drop = FALSE]
    turn <- qr(crossprod(part, generic[, seq_along(set), drop = FALSE]), tol = 0)
    signs <- ifelse(diag(turn$qr) < 0, -1, 1)
    factor[, set] <- part %*% (qr.Q(turn) * rep(signs, each = length(set)))
  }
  factor
}

check_principal_size <- function(size, instead) {
  if (size > 2048) {
    abort(
      "`construction = \"pca\"` takes at most 2,048 components, not ", format_count(size),
      ". Use \"", instead, "\"."
    )
  }
}

# The principal components of standard Brownian motion. On an even grid they are sines.
brownian_components <- function(times) {
  spans <- diff(c(0, times))
  spans <- spans[spans > 0]
  m <- length(spans)
  if (max(spans) - min(spans) < 1e-11 * max(spans)) {
    angle <- (2 * seq_len(m) - 1) * pi / (2 * m + 1)
    size <- sqrt(mean(spans) / (2 * m + 1)) / sin(angle / 2)
    factor <- sin(outer(seq_len(m), angle)) * rep(size, each = m)
  } else {
    factor <- principal_factor(outer(seq_len(m), seq_len(m), ">=") * rep(sqrt(spans), each = m))
  }
  if (times[1] == 0) rbind(0, factor) else factor
}
