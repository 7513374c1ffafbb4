# Probabilities of boxes under a copula: exact where that is possible, else with a standard error.

# Estimates inside the package use one stream, so they repeat and leave R's generator alone.
fixed_stream <- function() mc_streams(1, seed = 1)[[1]]

# The mean of each column of `f` as one vector, with the attribute `se`.
fixed_estimate <- function(f, X, n = 2^14) {
  fit <- withCallingHandlers(
    mc_expect(
      f, X, n,
      design = design_sobol(16), vectorized = TRUE, stream = fixed_stream(), progress = FALSE
    ),
    # The integrands are bounded, and each caller allows for those that are mostly zero.
    montekit_warning = function(w) invokeRestart("muffleWarning")
  )
  structure(unname(fit$estimate), se = unname(fit$se))
}

uniform_cube <- function(dim) rv_iid(rv("unif"), dim)

# `estimate(i)` for each of the `rows`, in place of those elements of `value`.
fill_estimates <- function(value, rows, estimate) {
  se <- numeric(length(value))
  for (i in rows) {
    one <- estimate(i)
    value[i] <- one
    se[i] <- attr(one, "se") %||% 0
  }
  structure(value, se = se)
}

#' @export
copula_prob.mc_elliptical <- function(C, tails) {
  if (C$dim == 2) return(bivariate_prob(tails, C$rho[min(2, length(C$rho))], C$df))
  rho <- correlation_matrix(C)
  fill_estimates(numeric(nrow(tails)), which(rowSums(tails == tail_floor) == 0), function(i) {
    active <- which(tails[i, ] != -tail_floor)
    if (length(active) < 2) return(min(lower_of(tails[i, ])))
    if (length(active) == 2) return(bivariate_prob(t(tails[i, active]), rho[t(active)], C$df))
    genz_prob(tails[i, active], rho[active, active], C$df)
  })
}

bivariate_prob <- function(tails, rho, df) {
  latent <- latent_scores(tails, df)
  small <- pmin(lower_of(tails[, 1]), lower_of(tails[, 2]))
  excess <- cpp_bivariate_excess(cbind(latent$x, latent$log_scale), rho, df, thread_count())
  unname(pmax(0, small - pmin(upper_of(tails[, 1]), upper_of(tails[, 2]))) + excess)
}

# Genz's (1992) method: each normal is drawn below its limit given those before it, and the draw is
# weighted by the chance of that. For t, the first coordinate is drawn before the chi-square, which
# then suits it however far out its limit is.
genz_prob <- function(tails, rho, df) {
  pivoted <- pivoted_factor(rho, normal_scores(tails))
  tails <- tails[pivoted$order]
  factor <- pivoted$factor
  dim <- length(tails)
  is_t <- is.finite(df)
  normal_of <- function(p) apply_sampler(closed_margin("norm"), pmax(p, tail_floor))
  weight_of <- function(u) {
    z <- matrix(0, nrow(u), dim)
    first <- pmax(u[, 1] * lower_of(tails[1]), tail_floor)
    start <- if (is_t) t_start(first, u[, 2], tails, df) else list(z = normal_of(first))
    z[, 1] <- start$z
    weight <- lower_of(tails[1])
    for (j in 2:dim) {
      limit <- if (is_t) start$limit(j) else normal_scores(tails[j])
      chance <- fast_pnorm((limit - drop(z %*% factor[j, ])) / factor[j, j])
      weight <- weight * chance
      if (j < dim) z[, j] <- normal_of(u[, j + is_t] * chance)
    }
    weight
  }
  X <- uniform_cube(dim - 1)
  if (is_t) X <- rv_joint(rv("unif"), rv("chisq", df = df + 1), uniform_cube(dim - 2))
  fixed_estimate(weight_of, X)
}

# The first normal, and a function for the limit of each other one, on the scale of the chi-square.
t_start <- function(first, chi_square, tails, df) {
  t <- t_scores(first, df)
  log_unit <- (log(chi_square) - log(df) - log1p_exp(2 * t$log_size - log(df))) / 2
  limits <- t_scores(tails, df)
  list(
    z = t$sign * exp(t$log_size + log_unit),
    limit = function(j) limits$sign[j] * exp(limits$log_size[j] + log_unit)
  )
}

fast_pnorm <- function(z) {
  plan <- plan_node("gaussian_copula", latent = plan_node("identity", dim = 1))
  apply_sampler(chain_sampler(new_sampler(plan), closed_margin("unif")), z)
}

# Cholesky's factor, taking next the variable least likely to meet its limit when those before it
# are at their truncated means (Gibson, Glasbey and Elston 1994).
pivoted_factor <- function(rho, limits) {
  dim <- length(limits)
  factor <- matrix(0, dim, dim)
  variance <- rep(1, dim)
  order <- integer()
  for (j in seq_len(dim)) {
    standard <- replace(limits / sqrt(pmax(variance, 1e-24)), order, NA)
    best <- which.min(standard)
    if (variance[best] > 1e-12) {
      column <- drop(rho[, best] - factor %*% factor[best, ]) / sqrt(variance[best])
      factor[, j] <- replace(column, order, 0)
      z <- max(standard[best], -40)
      below <- -exp(stats::dnorm(z, log = TRUE) - stats::pnorm(z, log.p = TRUE))
      limits <- limits - factor[, j] * below
      variance <- variance - factor[, j]^2
    } else {
      factor[best, j] <- 1e-12
    }
    order <- c(order, best)
  }
  list(order = order, factor = factor[order, ])
}

# For each row, the chance that the coordinates after those `fixed` lie between `lower` and `upper`.
box_prob <- function(C, lower, upper, fixed = lower[, 0, drop = FALSE]) {
  value <- rep(NA_real_, nrow(lower))
  bounded <- which(colSums(lower != tail_floor) > 0)
  if (C$exact && ncol(fixed) == 0 && length(bounded) <= 12) {
    value <- corner_sum(C, lower, upper, bounded)
  }
  left <- which(is.na(value))
  if (length(left) == 0) return(value)
  if (C$family == "custom_copula" && ncol(fixed) == 0) {
    return(fill_estimates(value, left, function(i) count_in_box(C, lower[i, ], upper[i, ])))
  }
  weigh <- function(rows, w) {
    through_box(C, take_rows(fixed, rows), take_rows(lower, rows), take_rows(upper, rows), w)$weight
  }
  if (ncol(lower) > 3) {
    return(fill_estimates(value, left, function(i) {
      fixed_estimate(function(w) weigh(rep(i, nrow(w)), w), uniform_cube(ncol(lower) - 1), 2^12)
    }))
  }
  rule <- cube_rule(ncol(lower) - 1)
  size <- length(rule$weights)
  for (rows in split(left, (seq_along(left) * size) %/% 2^16)) {
    nodes <- take_rows(rule$nodes, rep(seq_len(size), length(rows)))
    weights <- weigh(rep(rows, each = size), nodes)
    value[rows] <- drop(rule$weights %*% matrix(weights, size))
  }
  value
}

# Inclusion and exclusion; NA where the terms cancel too far.
corner_sum <- function(C, lower, upper, bounded) {
  total <- largest <- tails_prob(C, upper)
  for (corner in seq_len(2^length(bounded) - 1)) {
    low <- bounded[bitwAnd(corner, 2^(seq_along(bounded) - 1)) > 0]
    tails <- upper
    tails[, low] <- lower[, low]
    total <- total + (-1)^length(low) * tails_prob(C, tails)
  }
  total[total < 1e-7 * largest] <- NA
  total
}

# With no hit, or no miss, the error is taken to be one point's worth.
count_in_box <- function(C, lower, upper, n = 2^14) {
  inside <- function(u) {
    as.double(colSums(t(u) >= lower_of(lower) & t(u) <= lower_of(upper)) == C$dim)
  }
  value <- fixed_estimate(inside, C, n)
  structure(value, se = max(attr(value, "se"), 1 / n))
}

# Walks through a box, drawing each coordinate within its interval given those before it, for as
# many coordinates as `w` has columns. The weight is the product of the intervals' chances.
through_box <- function(C, tails, lower, upper, w) {
  weight <- 1
  for (j in seq_len(ncol(lower))) {
    reach <- function(limit) {
      open <- abs(limit) > tail_floor
      if (ncol(tails) == 0 || !any(open)) return(limit)
      replace(limit, open, copula_step(C, cbind(tails, limit)[open, , drop = FALSE]))
    }
    from <- reach(lower[, j])
    to <- reach(upper[, j])
    chance <- pmax(0, ifelse(from < 0, upper_of(from) - upper_of(to), lower_of(to) - from))
    weight <- weight * chance
    if (j > ncol(w)) break
    p <- as_tails(lower_of(from) + w[, j] * chance, upper_of(to) + (1 - w[, j]) * chance)
    tails <- cbind(tails, if (ncol(tails) == 0) p else copula_extend(C, tails, as.matrix(p)))
  }
  list(tails = unname(tails), weight = ifelse(is.na(weight), 0, weight))
}

# Takahasi and Mori's (1974) tanh-sinh rule on the unit cube, which bears singular edges.
cube_rule <- function(dim, step = 1 / 8) {
  if (dim == 0) return(list(nodes = matrix(0, 1, 0), weights = 1))
  t <- seq(-3, 3, by = step)
  nodes <- stats::plogis(pi * sinh(t))
  weights <- stats::dlogis(pi * sinh(t)) * cosh(t)
  index <- unname(as.matrix(expand.grid(rep(list(seq_along(t)), dim))))
  list(
    nodes = matrix(nodes[index], ncol = dim),
    weights = c(Reduce(outer, rep(list(weights / sum(weights)), dim)))
  )
}
