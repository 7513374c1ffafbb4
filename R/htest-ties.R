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

# For a statistic of the user's: its rounding error as a share of its spread under the null.
relative_noise <- function(data) {
  if (is.list(data)) return(max(1e-10, vapply(data, relative_noise, 0)))
  if (!is.numeric(data)) return(1e-10)
  if (is.matrix(data) && ncol(data) > 1) return(max(apply(data, 2, relative_noise)))
  typical <- cpp_centre_and_spread(as.double(data))
  offset <- if (typical[2] > 0) abs(typical[1]) / typical[2] else 0
  min(1e-10 + 16 * sqrt(length(data)) * .Machine$double.eps * offset, 1e-2)
}
