# A joint law or a copula given some of its components.
#
# A given value fixes its coordinate of the copula, or, where the margin has an atom, confines it to
# an interval. The copula is put in the order: fixed, confined, free.

#' @export
rv_condition.mc_copula <- function(X, which, values) {
  margins <- stats::setNames(rep(list(rv("unif")), X$dim), X$names)
  rv_condition(glued_rv(margins, X), which, values)
}

#' @export
rv_condition.mc_rv_joint <- function(X, which, values) {
  values <- values[order(which)]
  which <- sort(which)
  limits <- mapply(given_interval, X$margins[which], values)
  if (length(which) == X$dim) return(point_mass(values, X$names))
  confined <- limits[1, ] != limits[2, ]
  free <- seq_len(X$dim)[-which]
  C <- copula_select(X$copula, c(which[!confined], which[confined], free))
  fixed <- limits[1, !confined]
  # This also finds fixed values that cannot occur together.
  inputs <- if (length(fixed) > 0) copula_given(C, fixed, 1)
  if (any(confined)) inputs <- list(k = if (sum(confined) == 1) length(free) + 1 else NA)
  conditioned <- new_rv(
    "given", paste(X$label, "with", length(which), "given"),
    copula = C, margins = X$margins[free], which = which, values = values, fixed = fixed,
    lower = limits[1, confined], upper = limits[2, confined], dim = X$dim, k = inputs$k,
    mirror = inputs$mirror, names = X$names, discrete = X$discrete
  )
  if (any(confined)) conditioned$bound <- weight_bound(conditioned)
  conditioned
}

# The tails between which a margin's coordinate lies when the margin equals `value`.
given_interval <- function(X, value) {
  upper <- margin_tails(X, value)
  if (X$discrete) {
    mass <- exp(rv_log_density(X, value))
    if (mass > 0) return(c(tails_less(upper, mass), upper))
  } else {
    lower <- margin_tails(X, value - 4e-16 * abs(value) - tail_floor)
    if (lower_of(upper) - lower_of(lower) > 1e-6) return(c(lower, upper))
  }
  smooth <- if (X$discrete) isTRUE(X$observed) else rv_log_density(X, value) > -Inf
  if (!smooth || abs(upper) <= tail_floor) abort_impossible(X, value)
  c(upper, upper)
}

# The fixed and confined coordinates for each row of uniforms, with their weights.
confined_draws <- function(X, w) {
  n <- nrow(w)
  through_box(X$copula, repeat_row(X$fixed, n), repeat_row(X$lower, n), repeat_row(X$upper, n), w)
}

# An upper bound on the weights, from points that crowd the edges of the box, where they peak.
weight_bound <- function(X) {
  u <- mc_sample(uniform_cube(length(X$lower)), 1024, stream = fixed_stream())
  edges <- stats::plogis(6 * stats::qlogis(u))
  weight <- confined_draws(X, as.matrix(inside_unit(bind_rows(list(u, edges)))))$weight
  if (max(weight) < 1e-290) abort("The values in `given` cannot occur together, or hardly can.")
  if (mean(weight[seq_len(1024)]) < 1e-3 * max(weight)) {
    abort(
      "The discrete values in `given` are so unlikely together that under 1 candidate in 1,000 ",
      "would be accepted. Give fewer of them."
    )
  }
  1.1 * max(weight)
}

# From the tails of the free coordinates to whole draws.
given_margins <- function(X, n) {
  distinct <- unique(X$margins)
  shared <- positions_in(X$margins, distinct)
  order <- numeric(X$dim)
  order[-X$which] <- shared
  order[X$which] <- length(distinct) + seq_along(X$which)
  margins <- Map(rv_margin, distinct, n * tabulate(shared))
  product_sampler(c(margins, lapply(X$values, constant_sampler)), order)
}

# It takes no uniforms.
constant_sampler <- function(values) gaussian_sampler(values, matrix(0, length(values), 0))

#' @export
rv_sampler.mc_rv_given <- function(X, n) {
  free <- if (length(X$lower) == 0) {
    copula_given(X$copula, X$fixed, n)
  } else {
    r_sampler(X$k, function(w) {
      earlier <- confined_draws(X, w[, 1, drop = FALSE])$tails
      copula_extend(X$copula, earlier, w[, -1, drop = FALSE])
    })
  }
  if (n == 0) free <- r_sampler(X$k, function(w) matrix(0, 0, length(X$margins)))
  chain_sampler(free, given_margins(X, n))
}

# Rejection. Should a weight pass the bound, the block starts again with a higher one (Caffo, Booth
# and Davison 2002).
#' @export
rv_draw.mc_rv_given <- function(X, n) {
  if (!is.na(X$k)) return(NextMethod())
  uniforms <- function(rows, columns) matrix(stats::runif(rows * columns), rows)
  kept <- NULL
  while (NROW(kept) < n) {
    size <- min(2^14, 2 * n + 256)
    candidates <- confined_draws(X, uniforms(size, length(X$lower)))
    if (max(candidates$weight) > X$bound) {
      X$bound <- 1.1 * max(candidates$weight)
      kept <- NULL
    }
    accepted <- stats::runif(size) * X$bound < candidates$weight
    kept <- rbind(kept, take_rows(candidates$tails, accepted))
  }
  free <- copula_extend(X$copula, take_rows(kept, seq_len(n)), uniforms(n, length(X$margins)))
  apply_sampler(given_margins(X, n), free)
}
