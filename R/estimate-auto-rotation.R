# Independent normals are still independent normals after a rotation, so a design may use any axes.
# Nets and lattices are best in their first coordinates. The best first axes are the directions in
# which f changes most: the leading eigenvectors of the mean outer product of its gradient (Liu and
# Owen 2023).

# The sampler with the normal scores of its `k` uniforms read in the `frame`.
rotated_sampler <- function(sampler, frame, k) {
  chain_sampler(rv_sampler(round_mixture(1, k, frame), 1), from_scores(sampler, k))
}

# How many gradients of a function of `k` normal scores a run of `n` evaluations can afford.
gradient_count <- function(k, n) {
  if (is.na(k) || k < 2) return(0)
  count <- min(max(floor(n / 32 / (k + 1)), min(floor(n / 12 / (k + 1)), 6)), 8 + 2 * k, 64)
  if (count < 2) 0 else count
}

# A function that uses random numbers of its own has no gradient.
is_repeatable <- function(height, z) {
  identical(height(z[1:2, , drop = FALSE]), height(z[1:2, , drop = FALSE]))
}

# The `frame` for the survey's points that matter, or NULL; and the evaluations `spent`. An event
# has no gradient, but its score has.
survey_rotation <- function(search, n) {
  rows <- search$weights$rows
  count <- min(gradient_count(search$space$dim, n), length(rows))
  if (count < 2 || search$random) return(NULL)
  rows <- rows[sample.int(length(rows), count, prob = sqrt(search$weights$weight) + 1e-300)]
  z <- search$pool$z[rows, , drop = FALSE]
  spent <- 0
  for (field in intersect(c("value", "score"), names(search$pool))) {
    height <- search_height(search, field)
    counted <- function(z) {
      spent <<- spent + nrow(z)
      height(z)
    }
    if (has_slope(counted, z)) {
      frame <- gradient_frame(counted, z)
      return(list(frame = frame, spent = spent))
    }
  }
  list(spent = spent)
}

# NULL if no few directions stand out, or if they are the first axes already.
gradient_frame <- function(height, z) {
  slopes <- gradients_at(height, z)
  if (!any(slopes != 0)) return(NULL)
  slopes <- slopes / max(abs(slopes))
  spectrum <- cpp_eigen(tcrossprod(slopes))
  values <- rev(spectrum$values)
  size <- min(sum(values > 1e-9 * values[1]), 16)
  directions <- crossprod(slopes, spectrum$vectors[, nrow(z) + 1 - seq_len(size), drop = FALSE])
  leading <- seq_len(ceiling(min(dim(z)) / 4))
  explained <- sum(values[leading]) / sum(values)
  if (explained < 0.6 || sum(slopes[, leading]^2) > (1 - 1e-6) * sum(values[leading])) return(NULL)
  new_frame(directions)
}
