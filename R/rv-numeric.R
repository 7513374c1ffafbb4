# Numerical tools from which a variable derives the functions that it was not given.

# The least x in [low, high] at which the rising function `f` reaches each `target`, to the last
# bit. Bisection needs no smoothness, so it is right for steps and flat stretches too.
least_reaching <- function(f, target, low = -Inf, high = Inf) {
  low <- rep_len(low, length(target))
  high <- rep_len(high, length(target))
  at_low <- which(is.finite(low))
  if (length(at_low)) at_low <- at_low[which(f(low[at_low]) >= target[at_low])]
  high[at_low] <- low[at_low]
  open <- seq_along(target)
  repeat {
    middle <- split_point(low[open], high[open])
    inside <- which(middle > low[open] & middle < high[open])
    if (length(inside) == 0) return(high)
    open <- open[inside]
    middle <- middle[inside]
    reached <- f(middle) >= target[open]
    if (anyNA(reached)) {
      abort("A cdf or quantile function returned NaN at ", middle[is.na(reached)][1], ".")
    }
    high[open[reached]] <- middle[reached]
    low[open[!reached]] <- middle[!reached]
  }
}

# Halves the exponent before the digits, and moves gently towards an infinite end, where a user's
# function may overflow.
split_point <- function(low, high) {
  middle <- low / 2 + high / 2
  far <- which(!(high - low <= 2 * abs(middle) / 1.5) | is.infinite(middle) | is.nan(middle))
  if (length(far) == 0) return(middle)
  near <- pmin(abs(low[far]), abs(high[far]))
  away <- pmax(abs(low[far]), abs(high[far]))
  size <- ifelse(near == 0, away * pmin(away, 1 / 4), sqrt(near) * sqrt(away))
  size <- ifelse(size == 0, away * 2^-20, size)
  outward <- pmax(near * pmax(2, near^0.25), 1)
  size <- ifelse(outward < sqrt(away), outward, size)
  middle[far] <- ifelse(low[far] < 0 & high[far] > 0, 0, ifelse(high[far] > 0, size, -size))
  middle
}

# The quantiles of X from its cdf, given that they lie between `low` and `high`.
invert_cdf <- function(X, p, lower, low, high) {
  sign <- if (lower) 1 else -1
  # Sums of probabilities may fall short of p by rounding alone.
  slack <- if (X$discrete) 1 - sign * 8 * .Machine$double.eps else 1
  x <- least_reaching(function(x) sign * rv_prob(X, x, lower), sign * p * slack, low, high)
  x[p == 0] <- rep_len(if (lower) low else high, length(p))[p == 0]
  x[p == 1] <- rep_len(if (lower) high else low, length(p))[p == 1]
  x
}

# F(q) is the least p whose quantile is above q; the upper tail is the least whose is not.
cdf_by_inversion <- function(X, q, lower) {
  sign <- if (lower) 1 else -1
  if (lower) q <- q + pmin(pmax(abs(q) * .Machine$double.eps, 1e-308), 1e300)
  p <- least_reaching(function(p) sign * rv_invert(X, p, lower), sign * q, 1e-300, 1)
  ifelse(p > 1e-300, p, 0)
}

derived_density <- function(X, x) {
  if (X$discrete) return((rv_prob(X, x) - rv_prob(X, x - 1)) * (x == round(x)))
  p <- rv_prob(X, x)
  density <- numeric(length(x))
  for (lower in c(TRUE, FALSE)) {
    side <- which((p <= 0.5) == lower)
    tail <- if (lower) p[side] else rv_prob(X, x[side], FALSE)
    if (length(side)) density[side] <- abs(tail_slope(X, x[side], tail, lower))
  }
  density[!is.finite(density)] <- 0
  density
}

# Steps shrink with the distance to a bound, where a density may jump or have a pole.
tail_slope <- function(X, x, tail, lower) {
  if (is.null(X$given$cdf)) {
    at <- if (lower) tail else pmax(tail, 1e-12)
    slope <- 1 / derivative(function(p) rv_invert(X, p, lower), pmax(at, 1e-299), 1e-3 * at)
    return(ifelse(tail > if (lower) 0 else 2^-52, slope, 0))
  }
  quartiles <- rv_invert(X, c(0.25, 0.5, 0.75))
  spread <- quartiles[3] - quartiles[1]
  x <- x + 1e-9 * spread * ((x == X$lower) - (x == X$upper))
  step <- 1e-3 * pmin(spread + abs(x - quartiles[2]) / 8, x - X$lower, X$upper - x)
  derivative(function(x) rv_prob(X, x, lower), x, step)
}

# The derivative of `f` by central differences of the fourth order.
derivative <- function(f, x, step) {
  (8 * (f(x + step) - f(x - step)) - (f(x + 2 * step) - f(x - 2 * step))) / (12 * step)
}

# log(exp(a) + exp(b)) and log(exp(a) - exp(b)).
log_add <- function(a, b) {
  top <- pmax(a, b)
  rest <- log1p(exp(-abs(a - b)))
  rest[is.infinite(top)] <- 0
  top + rest
}

log_subtract <- function(a, b) {
  value <- a + log(-expm1(pmin(b - a, 0)))
  value[a == -Inf] <- -Inf
  value
}
