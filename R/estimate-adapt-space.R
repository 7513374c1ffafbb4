# An adapted proposal lives in a space that is all of R^k. For a variable made from k uniforms that
# is their normal "scores", so no density is needed. For any other it is the variable's "support",
# stretched over the line, and then moved by `centre` and `root` so that its highest mode looks like
# a standard normal (R/estimate-adapt-modes.R).

most_support_dimensions <- 500

adapt_space <- function(X) {
  if (X$normalized && !is.na(X$k) && !has_retries(X)) return(list(kind = "scores", dim = X$k))
  if (X$dim > most_support_dimensions) {
    abort(
      "`proposal = \"adapt\"` can fit a density in up to ", most_support_dimensions,
      " dimensions, not ", X$dim, ". Give a `proposal`."
    )
  }
  if (any(X$discrete)) {
    abort("`proposal = \"adapt\"` cannot fit ", X$label, ", which is discrete. Give a `proposal`.")
  }
  list(
    kind = "support", dim = X$dim,
    lower = rep_len(X[["lower"]] %||% -Inf, X$dim), upper = rep_len(X[["upper"]] %||% Inf, X$dim)
  )
}

# A function from points of the space to the target's draws `x` and its `log_density` in the space.
space_locator <- function(space, X, n) {
  if (space$kind == "support") return(support_locator(space, X))
  scores <- from_scores(rv_sampler(X, n), space$dim)
  locate <- function(z) {
    squares <- if (is.matrix(z)) squared_lengths(z) else z^2
    list(
      x = with_names(apply_sampler(scores, z), X),
      log_density = -squares / 2 - space$dim * log(2 * pi) / 2
    )
  }
  structure(locate, scores = scores)
}

# The sampler that takes the normal scores of the `k` uniforms of another.
from_scores <- function(sampler, k) {
  spec <- new_spec("scores", dim = k, tails = takes_tails(sampler$spec))
  chain_sampler(new_sampler(spec, k), sampler)
}

support_locator <- function(space, X) {
  log_volume <- if (is.null(space$root)) 0 else c(determinant(space$root)$modulus)
  function(z) {
    z <- as.matrix(z)
    if (!is.null(space$root)) z <- cpp_multiply(z, space$root) + rep(space$centre, each = nrow(z))
    found <- from_line(z, space$lower, space$upper)
    x <- with_names(drop_column(found$x), X)
    inside <- found$log_jacobian > -Inf
    log_density <- found$log_jacobian + log_volume
    if (any(inside)) {
      log_density[inside] <- log_density[inside] + rv_log_density(X, take_rows(x, inside))
    }
    list(x = x, log_density = log_density)
  }
}

# Whether a spec keeps the accuracy of upper tails, which plain uniforms lose beyond 1e-16.
takes_tails <- function(spec) {
  switch(spec$kind,
    product = all(vapply(spec$parts, takes_tails, NA)),
    chain = ,
    mapped = takes_tails(spec$first),
    sde = length(spec$start) == 1 && takes_tails(spec$motion),
    brownian = !spec$minimum && !spec$maximum,
    spec$kind %in% c(
      "unif", "norm", "lnorm", "exp", "table", "discrete", "gaussian", "equicorrelated"
    )
  )
}

# Maps the line onto each interval: by a logistic function, an exponential, or not at all.
from_line <- function(z, lower, upper) {
  log_jacobian <- numeric(nrow(z))
  for (j in which(is.finite(lower) | is.finite(upper))) {
    if (is.finite(lower[j]) && is.finite(upper[j])) {
      log_jacobian <- log_jacobian + log(upper[j] - lower[j]) + stats::dlogis(z[, j], log = TRUE)
      z[, j] <- lower[j] + (upper[j] - lower[j]) * stats::plogis(z[, j])
    } else {
      log_jacobian <- log_jacobian + z[, j]
      z[, j] <- if (is.finite(lower[j])) lower[j] + exp(z[, j]) else upper[j] - exp(z[, j])
    }
    log_jacobian[z[, j] <= lower[j] | z[, j] >= upper[j]] <- -Inf
  }
  list(x = z, log_jacobian = log_jacobian)
}
