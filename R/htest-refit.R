# Maximum likelihood for many samples at once: each function takes a matrix with one sorted sample a
# column, and gives a vector for each parameter. A sample that has no fit gives NaN.

by_column <- function(values, x) rep(values, each = nrow(x))

column_spread <- function(x) {
  centred <- x - by_column(colMeans(x), x)
  range <- x[nrow(x), ] - x[1, ]
  range * sqrt(colSums((centred / by_column(range, x))^2) / (nrow(x) - 1))
}

# Repeats `step` on a list of parameters until none of them changes.
iterate_fit <- function(parameters, step, most = 100) {
  for (i in seq_len(most)) {
    before <- unlist(parameters)
    parameters <- step(parameters)
    if (!any(abs(unlist(parameters) - before) > 1e-9 * (1 + abs(before)), na.rm = TRUE)) break
  }
  parameters
}

gamma_columns <- function(x, fixed) {
  means <- colMeans(x)
  ratio <- x / by_column(means, x)
  shape <- gamma_shape_at(colMeans(ratio - 1 - log(ratio)))
  list(shape = shape, rate = shape / means)
}

# Newton's method on the profile score of the shape, with the logs in units of their sd.
weibull_columns <- function(x, fixed) {
  logs <- log(x)
  spread <- column_spread(logs)
  top <- logs[nrow(x), ]
  z <- (logs - by_column(top, x)) / by_column(spread, x)
  centre <- colMeans(z)
  shape <- iterate_fit(list(1.28 + 0 * spread), function(parameters) {
    k <- parameters[[1]]
    weights <- exp(z * by_column(k, x))
    total <- colSums(weights)
    first <- colSums(weights * z) / total
    slope <- colSums(weights * z^2) / total - first^2 + 1 / k^2
    list(pmax(k - (first - centre - 1 / k) / slope, k / 4))
  })[[1]]
  log_scale <- top + spread * log(colMeans(exp(z * by_column(shape, x)))) / shape
  list(shape = shape / spread, scale = exp(log_scale))
}

# Runs `step` on the location and scale of the samples, once `centre` and `spread` are taken out.
location_scale_columns <- function(x, centre, spread, step) {
  z <- (x - by_column(centre, x)) / by_column(spread, x)
  start <- list(location = 0 * centre, scale = 1 + 0 * centre)
  fit <- iterate_fit(start, most = 500, function(now) {
    moves <- step((z - by_column(now$location, x)) / by_column(now$scale, x))
    list(location = now$location + now$scale * moves$shift, scale = now$scale * moves$stretch)
  })
  list(location = centre + spread * fit$location, scale = spread * fit$scale)
}

# Newton's method in (1 / scale, location / scale), in which the log likelihood is concave.
logistic_columns <- function(x, fixed) {
  location_scale_columns(x, colMeans(x), 0.55 * column_spread(x), function(z) {
    score <- tanh(z / 2)
    weight <- (1 - score^2) / 2
    g <- list(1 - colMeans(score * z), colMeans(score))
    h <- list(1 + colMeans(weight * z^2), colMeans(weight * z), colMeans(weight))
    determinant <- h[[1]] * h[[3]] - h[[2]]^2
    inverse <- pmax(1 + (h[[3]] * g[[1]] + h[[2]] * g[[2]]) / determinant, 0.25)
    list(shift = (h[[2]] * g[[1]] + h[[1]] * g[[2]]) / determinant / inverse, stretch = 1 / inverse)
  })
}

# The EM algorithm, in the faster form of Kent, Tyler and Vardi (1994).
cauchy_columns <- function(x, fixed) {
  n <- nrow(x)
  quarter <- ceiling(n / 4)
  centre <- (x[(n + 1) %/% 2, ] + x[n %/% 2 + 1, ]) / 2
  location_scale_columns(x, centre, (x[n + 1 - quarter, ] - x[quarter, ]) / 2, function(z) {
    weight <- 1 / (1 + z^2)
    total <- colSums(weight)
    shift <- colSums(weight * z) / total
    list(shift = shift, stretch = sqrt((n - total) / total - shift^2))
  })
}

beta_columns <- function(x, fixed) {
  targets <- list(colMeans(log(x)), colMeans(log1p(-x)))
  # The start that uses the geometric means (Johnson, Kotz and Balakrishnan 1995).
  slack <- 2 * (1 - exp(targets[[1]]) - exp(targets[[2]]))
  start <- list(shape1 = 0.5 + exp(targets[[1]]) / slack, shape2 = 0.5 + exp(targets[[2]]) / slack)
  iterate_fit(start, function(now) {
    both <- now$shape1 + now$shape2
    g <- Map(function(target, shape) target - digamma(shape) + digamma(both), targets, now)
    cross <- trigamma(both)
    h <- lapply(now, function(shape) trigamma(shape) - cross)
    determinant <- h[[1]] * h[[2]] - cross^2
    list(
      shape1 = pmax(now$shape1 + (h[[2]] * g[[1]] + cross * g[[2]]) / determinant, now$shape1 / 4),
      shape2 = pmax(now$shape2 + (h[[1]] * g[[2]] + cross * g[[1]]) / determinant, now$shape2 / 4)
    )
  })
}

# Bisection on the log of the size, which ends at 1e6 for samples no more spread than a Poisson's.
negative_binomial_columns <- function(x, fixed) {
  mu <- colMeans(x)
  # Sorted counts have few distinct values, and the score needs only those.
  last <- which(c(x[-1] != x[-length(x)], TRUE) | row(x) == nrow(x))
  times <- diff(c(0, last))
  values <- x[last]
  column <- (last - 1) %/% nrow(x) + 1
  unspread <- colMeans(x^2) - mu^2 <= mu
  log_size <- 0 * mu
  for (halving in seq_len(30)) {
    size <- exp(log_size)
    sums <- rowsum(times * digamma(values + size[column]), column, reorder = FALSE)[, 1]
    score <- sums / nrow(x) - digamma(size) - log1p(mu / size)
    rising <- score > 0 | unspread
    log_size <- log_size + ifelse(rising, 1, -1) * log(1e6) / 2^halving
  }
  list(size = unname(exp(log_size)), mu = mu)
}

column_fits <- list(
  norm = function(x, fixed) list(mean = colMeans(x), sd = column_spread(x)),
  lnorm = function(x, fixed) list(meanlog = colMeans(log(x)), sdlog = column_spread(log(x))),
  exp = function(x, fixed) list(rate = 1 / colMeans(x)),
  unif = function(x, fixed) {
    gap <- (x[nrow(x), ] - x[1, ]) / (nrow(x) - 1)
    list(min = x[1, ] - gap, max = x[nrow(x), ] + gap)
  },
  gamma = gamma_columns,
  weibull = weibull_columns,
  logis = logistic_columns,
  cauchy = cauchy_columns,
  beta = beta_columns,
  pois = function(x, fixed) list(lambda = colMeans(x)),
  geom = function(x, fixed) list(prob = 1 / (1 + colMeans(x))),
  binom = function(x, fixed) list(prob = colMeans(x) / fixed$size),
  nbinom = negative_binomial_columns
)
