# The rounding that the data can carry, so that no tie is missed: see src/htest/ties.h. `size` is
# that of the numbers from which each value was computed.

rounding_noise <- function(x, size = abs(x)) cpp_rounding_noise(x, size)

scaled_scores <- function(x, size = abs(x), centred = TRUE) {
  scores <- cpp_scaled_scores(x, size, centred)
  names(scores) <- c("values", "noise", "unit", "tolerance")
  scores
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

# For a statistic of the user's: the rounding error of the data, relative and absolute.
data_noise <- function(data) c(share = relative_noise(data), grain = absolute_noise(data))

absolute_noise <- function(data) {
  if (is.list(data)) return(max(0, vapply(data, absolute_noise, 0)))
  if (!is.numeric(data)) return(0)
  typical <- cpp_centre_and_spread(as.double(data))
  16 * .Machine$double.eps * abs(typical[1]) + 1e-10 * typical[2]
}

# A statistic that mostly takes one value, as a median of rounded data does, has a spread that is
# itself rounding error: a few distinct values, far closer to each other than to the rest or to 0.
statistic_noise <- function(values, noise) {
  typical <- cpp_centre_and_spread(values)
  spread <- typical[2]
  if (spread > noise[["grain"]]) return(noise[["share"]] * spread)
  gaps <- abs(values[is.finite(values)] - typical[1])
  near <- gaps <= 64 * spread
  beyond <- max(abs(typical[1]), if (!all(near)) min(gaps[!near]))
  blurred <- length(unique(gaps[near])) <= 16 && beyond > 1e4 * spread
  spread * if (blurred) 64 else noise[["share"]]
}

# A statistic's rounding error as a share of its spread under the null.
relative_noise <- function(data) {
  if (is.list(data)) return(max(1e-10, vapply(data, relative_noise, 0)))
  if (!is.numeric(data)) return(1e-10)
  if (is.matrix(data) && ncol(data) > 1) return(max(apply(data, 2, relative_noise)))
  typical <- cpp_centre_and_spread(as.double(data))
  offset <- if (typical[2] > 0) abs(typical[1]) / typical[2] else 0
  min(1e-10 + 16 * sqrt(length(data)) * .Machine$double.eps * offset, 1e-2)
}
