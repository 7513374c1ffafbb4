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
