# The variable from which an adapted proposal draws: a mixture of normals in k dimensions.
#
# Each of its `parts` has its own mean and covariance in d directions, and one standard deviation,
# `rest`, in all the others. So it costs k * d operations per draw, not k^2. The directions are the
# `basis` of its `frame`, or the first d axes if it has no frame.
normal_mixture <- function(parts, shares, dim, frame = NULL) {
  new_rv(
    "normals", "an adapted mixture of normals",
    parts = parts, shares = shares / sum(shares), frame = frame, dim = dim,
    k = dim + (length(parts) > 1)
  )
}

# The law of mean + e %*% root, where `whitener` is the inverse of `root`. The elements of e are
# independent standard normals, unless the part has a `skew` for each: see as_logistic().
normal_part <- function(mean, root, whitener, log_volume, rest = 1) {
  list(
    mean = mean, root = root, whitener = whitener, log_volume = log_volume, rest = rest,
    skew = numeric()
  )
}

# The part with the same mean and covariance, but with logistic elements, whose tails are heavier.
# Each has the scale 1 + skew above its mode and 1 - skew below, so that it can follow an edge.
as_logistic <- function(part, skew) {
  mean <- 4 * log(2) * skew
  scale <- sqrt(pi^2 / 3 * (1 + 3 * skew^2) - mean^2)
  root <- part$root / scale
  list(
    mean = part$mean - drop(mean %*% root), root = root, whitener = t(t(part$whitener) * scale),
    log_volume = part$log_volume - sum(log(scale)), rest = part$rest, skew = skew
  )
}

round_part <- function(scale, size = 1, rest = scale) {
  normal_part(numeric(size), diag(scale, size), diag(1 / scale, size), size * log(scale), rest)
}

# The standard normal at each of the `scales`, in equal shares.
round_mixture <- function(scales, dim, frame = NULL) {
  normal_mixture(lapply(scales, round_part), rep(1, length(scales)), dim, frame)
}

# A rotation of R^k whose first axes span the columns of `directions`, in order. It is a product of
# Householder reflections, kept in the compact form I - left %*% right (Schreiber and Van Loan
# 1989).
new_frame <- function(directions) {
  dim <- nrow(directions)
  size <- min(ncol(directions), dim)
  left <- matrix(0, dim, size)
  right <- matrix(0, size, dim)
  for (j in seq_len(size)) {
    v <- drop(directions[, j] - left %*% (right %*% directions[, j]))
    v[seq_len(j - 1)] <- 0
    if (!any(v != 0)) next
    v <- unit_vector(v)
    v[j] <- v[j] + if (v[j] < 0) -1 else 1
    v <- unit_vector(v)
    right[j, ] <- 2 * (v - drop((v %*% left) %*% right))
    left[, j] <- v
  }
  basis <- diag(1, dim, size) - t(left[seq_len(size), , drop = FALSE] %*% right)
  list(left = left, right = right, basis = basis)
}

# The points whose coordinates in the frame are the rows of `y`.
from_frame <- function(y, frame) {
  if (is.null(frame)) y else y - cpp_multiply(cpp_multiply(y, frame$left), frame$right)
}

# The first `size` coordinates `y` of the points `z`, and the squared length of the `rest` of their
# `dim` coordinates.
in_frame <- function(z, frame, size) {
  if (is.null(frame) && size == ncol(z)) return(list(y = z, rest = NULL, dim = size))
  y <- if (is.null(frame)) z[, seq_len(size), drop = FALSE] else cpp_multiply(z, frame$basis)
  rest <- if (size < ncol(z)) squared_lengths(z) - squared_lengths(y)
  list(y = y, rest = rest, dim = ncol(z))
}

squared_lengths <- function(z) c(cpp_multiply(z * z, matrix(1, ncol(z))))

unit_vector <- function(v) {
  v <- v / max(abs(v))
  v / sqrt(sum(v^2))
}

#' @export
rv_sampler.mc_rv_normals <- function(X, n) new_sampler(mixture_spec("mixture_points", X), X$dim)

# The mixture as the core reads it (src/estimate/adapted.h).
mixture_spec <- function(kind, X) {
  new_spec(
    kind,
    dim = X$dim, size = length(X$parts[[1]]$mean), parts = X$parts, shares = X$shares,
    roots = lapply(X$parts, function(part) rbind(part$root, part$mean)),
    bounds = cumsum(X$shares)[-length(X$shares)], frame = X$frame
  )
}

# `size` draws for a pilot. Each part gets its share of them, to the nearest draw.
mixture_sample <- function(X, size) {
  u <- cpp_sample(r_sampler(X$dim, NULL)$spec, iid_stage(list(k = X$dim), size, new_key()), 1L)
  choice <- (seq_len(size) - stats::runif(1)) / size
  as.matrix(apply_sampler(rv_sampler(X, size), if (X$k > X$dim) cbind(choice, u) else u))
}

#' @export
rv_log_density.mc_rv_normals <- function(X, x) {
  points <- in_frame(as.matrix(x), X$frame, length(X$parts[[1]]$mean))
  cpp_mixture_density(points, X$parts, X$shares, FALSE)$log_density
}
