#' The multivariate normal distribution
#'
#' Draws are \eqn{\mu + A z}{mean + A z} for independent standard normals \eqn{z}, where \eqn{A} is the
#' Cholesky factor of `sigma`. A singular `sigma` is allowed: \eqn{A} is then built on the symmetric
#' square root of the correlation matrix, and the variable has no density. Both factors are unique,
#' so a seed gives the same draws with any BLAS.
#'
#' @param mean The mean vector, or one number for all components. Its names, or else those of
#'   `sigma`, name the components; if both have names they are matched.
#' @param sigma The covariance matrix. The default is the identity.
#' @return A random variable, of class `mc_rv`.
#' @references Devroye, L. (1986). *Non-Uniform Random Variate Generation*, chapter 11. Springer.
#' @examples
#' X <- rv_mvnorm(c(a = 0, b = 10), matrix(c(1, 0.8, 0.8, 4), 2))
#' cov(mc_sample(X, 1e4))
#' @export
rv_mvnorm <- function(mean = 0, sigma = NULL) {
  law <- location_and_scatter(mean, sigma)
  new_rv(
    "mvnorm", paste0("multivariate normal in ", length(law$mean), " dimensions"),
    mean = law$mean, sigma = law$sigma, factor = law$factor,
    dim = length(law$mean), names = law$names
  )
}

location_and_scatter <- function(mean, sigma) {
  mean <- check_numbers(mean)
  check_memory(length(mean)^2, "`sigma`")
  sigma <- as_symmetric(sigma %||% diag(length(mean)), "sigma")
  check_numbers(mean, size = c(1, nrow(sigma)))
  names <- if (length(mean) == nrow(sigma)) names(mean)
  order <- match_names(colnames(sigma), names, nrow(sigma), "sigma")
  names <- names %||% colnames(sigma)
  sigma <- unname(sigma[order, order, drop = FALSE])
  list(
    mean = rep_len(mean, nrow(sigma)), sigma = sigma, factor = covariance_factor(sigma, "sigma"),
    names = names
  )
}

# A matrix A with A A' = sigma, which has the attribute `singular`. It is lower triangular unless
# sigma is singular or nearly so, where rounding would decide the Cholesky factor.
covariance_factor <- function(sigma, arg) {
  if (any(diag(sigma) < 0)) {
    abort("`", arg, "` is not a covariance matrix: it has the variance ", min(diag(sigma)), ".")
  }
  scale <- sqrt(diag(sigma))
  unit <- ifelse(scale > 0, scale, 1)
  correlation <- t(sigma / unit) / unit
  factor <- cpp_cholesky(correlation)
  if (!is.null(factor) && min(diag(factor)) > 1e-6) {
    return(structure(scale * factor, singular = FALSE))
  }
  spectrum <- cpp_eigen(correlation)
  values <- spectrum$values
  if (values[1] < -1e-8 * max(values, 1)) {
    abort(
      "`", arg, "` is not positive semidefinite, so no variables have it as their covariance: ",
      "scaled to unit variances, its least eigenvalue is ", format_number(values[1], 3), "."
    )
  }
  values[values < 1e-13 * max(values)] <- 0
  root <- spectrum$vectors %*% (sqrt(values) * t(spectrum$vectors))
  structure(scale * root, singular = TRUE)
}

# The squared Mahalanobis distance of each row of `x`, and half the log determinant.
quadratic_form <- function(X, x, mean = X$mean) {
  if (attr(X$factor, "singular")) abort_unknown(X, "density, as its matrix is singular")
  distance <- colSums(forwardsolve(X$factor, t(x) - mean)^2)
  distance[is.nan(distance)] <- Inf
  list(distance = distance, log_root = sum(log(diag(X$factor))))
}

#' @export
rv_sampler.mc_rv_mvnorm <- function(X, n) gaussian_sampler(X$mean, X$factor)

#' @export
rv_log_density.mc_rv_mvnorm <- function(X, x) {
  form <- quadratic_form(X, x)
  -form$distance / 2 - form$log_root - X$dim * log(2 * pi) / 2
}
