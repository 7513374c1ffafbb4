# The assumptions of mc_cor_test(): see R/htest-assumptions.R.

# With no correlation, n r^2 has the mean of the products of squared standard scores, which is 1
# only under independence (DiCiccio and Romano 2017). The scores are first made uncorrelated, since
# a correlation alone raises that mean.
pair_spread_doubt <- function(x, y, ranks) {
  standard <- function(v) {
    v <- if (ranks) tied_ranks(v)$middle else tamed(v)
    v <- v - sum(v) / length(v)
    v / sqrt(sum(v^2) / length(v))
  }
  x <- standard(x)
  y <- standard(y)
  r <- mean(x * y)
  two_valued <- function(v) all(v == min(v) | v == max(v))
  if (length(x) < 8 || !isTRUE(abs(r) < 0.999) || (two_valued(x) && two_valued(y))) return(NULL)
  along <- (x + y) / sqrt(1 + r) / 2
  across <- (x - y) / sqrt(1 - r) / 2
  u <- abs(along + across)
  v <- abs(along - across)
  scale <- mean(u^2 * v^2)
  if (scale > 0.6 && scale < 1.1) return(NULL)
  # No allowance for spread would explain a correlation this clear.
  if (length(x) * r^2 > 16 * max(1, mean(x^2 * y^2) - r^2)) return(NULL)
  new_doubt(product_chance(if (scale > 1) u else -u, v), scale)
}

warn_pair_spread <- function(verdict, ranks) {
  if (is.null(verdict)) return(NULL)
  warn(
    "The spread of one variable seems to depend on the other. The p-value is right as a test of ",
    "independence, but as a test of zero correlation it may be too ", verdict, ". For that test, ",
    "use `mc_perm_test((x - mean(x)) * (y - mean(y)))`", if (ranks) " on the ranks", ".",
    topic = "spread"
  )
}

check_correlation <- function(test, pairs, method, source) {
  scheme <- pairs$scheme
  if (identical(scheme$units$kind, "clusters")) return(NULL)
  summarised <- !is.null(pairs$summary)
  signed <- method != "distance"
  ranks <- method != "pearson"
  if (is.matrix(pairs$x) || is.matrix(pairs$y)) {
    one_group <- new_scheme(rep(1L, NROW(pairs$x)))
    if (is_sorted_dataset(list(x = cbind(pairs$x, pairs$y), scheme = one_group))) return(NULL)
    pairs <- list(x = column_of(pairs$x, 1), y = column_of(pairs$y, 1))
  }
  if (length(scheme$ends) > 1) {
    pairs <- lapply(pairs[c("x", "y")], function(v) round(align_blocks(tamed(v), scheme), 13))
  }
  serial <- if (!summarised) allow_for_names(pair_series_doubt(pairs$x, pairs$y), source)
  serial <- left_by_stretches(serial, scheme)
  spread <- if (signed && is.null(scheme$units)) pair_spread_doubt(pairs$x, pairs$y, ranks)
  # Two unsorted variables seldom both look like series by chance, so they leave the false alarms
  # to the other check.
  share <- if (signed && (is_arranged(pairs$x) || is_arranged(pairs$y))) 0.3 else 1
  c(
    warn_pair_spread(doubt_verdict(spread, test, share), ranks),
    warn_serial(serial, doubt_verdict(serial, test, max(share, 0.8), signed), scheme = scheme)
  )
}
