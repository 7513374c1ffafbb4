# Values that are equal on paper may differ in their last bits. A test that misses such a tie gives
# too small a p-value, so each comparison allows for the rounding that the data can carry.

# The rounding error of each value. `size` is that of the numbers it was computed from. A small
# share of the data's spread stands for subtractions that were made before the data came here.
rounding_noise <- function(x, size = abs(x), spread = cpp_centre_and_spread(x)[2]) {
  if (all(size == trunc(size) & size < 2^53 & x == trunc(x))) return(numeric(length(x)))
  noise <- .Machine$double.eps * size + 1e-10 * pmin.int(size, spread)
  noise[is.infinite(x)] <- 0
  noise
}

# `x` less a central value, over a power of two: both are exact for data with a large offset, and
# squares then neither overflow nor vanish. `tolerance` bounds the error of any sum of the values.
scaled_scores <- function(x, size = abs(x), centred = TRUE) {
  top <- max(abs(x))
  unit <- if (top > 0) 2^floor(log2(top)) else 1
  values <- x / unit
  typical <- cpp_centre_and_spread(values)
  noise <- rounding_noise(x, size, typical[2] * unit) / unit
  if (centred) values <- values - typical[1]
  if (all(abs(values) <= 2 * noise)) values[] <- 0
  summation <- (length(x) + 8) / 4 * .Machine$double.eps * sum(abs(values))
  list(
    values = values, unit = unit, noise = noise,
    tolerance = min(sum(noise), 8 * sqrt(sum(noise^2))) + summation
  )
}

# `dense` numbers the distinct values, `middle` gives tied values their mean rank, and `order` lists
# the rows by value.
tied_ranks <- function(x, noise = rounding_noise(x)) {
  order <- order(x, method = "radix")
  sorted <- x[order]
  noise <- noise[order]
  n <- length(x)
  apart <- sorted[-1] != sorted[-n] & sorted[-1] - sorted[-n] > noise[-1] + noise[-n]
  dense <- integer(n)
  dense[order] <- cumsum(c(TRUE, apart))
  runs <- tabulate(dense)
  list(dense = dense, middle = (cumsum(runs) - (runs - 1) / 2)[dense], order = order)
}

# For a statistic of the user's: its rounding error as a share of its spread under the null.
relative_noise <- function(data) {
  if (is.list(data)) return(max(1e-10, vapply(data, relative_noise, 0)))
  if (!is.numeric(data)) return(1e-10)
  if (is.matrix(data) && ncol(data) > 1) return(max(apply(data, 2, relative_noise)))
  typical <- cpp_centre_and_spread(as.double(data))
  offset <- if (typical[2] > 0) abs(typical[1]) / typical[2] else 0
  min(1e-10 + 16 * sqrt(length(data)) * .Machine$double.eps * offset, 1e-2)
}
