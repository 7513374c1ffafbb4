#' @rdname mc_rv-class
#' @export
plot.mc_rv <- function(x, n = 2000, ...) {
  n <- check_count(n, min = 2, max = 1e7)
  if (x$dim > 1) {
    plot_pairs(x, n, ...)
    return(invisible(x))
  }
  local_par()
  X <- normalized_if_known(x)
  atoms <- atoms_of(X, 5e-4, 400)
  if (has_labels(X)) {
    plot_labels(X, X$prob, X$levels[X$values], ...)
  } else if (!is.null(atoms)) {
    plot_masses(X, atoms, diff(rv_prob(X, c(atoms[1] - max(1, abs(atoms[1]) / 2^50), atoms))), ...)
  } else if (!knows(rv_invert(X, 0.5))) {
    plot_draws(X, reference_draws(X, n), ...)
  } else if (has_curve(X)) {
    plot_density(X, ...)
  } else {
    plot_cdf(X, ...)
  }
  invisible(x)
}

# The masses of a family on many whole numbers look like a density; those of a table do not.
has_curve <- function(X) {
  (!X$discrete || isTRUE(X$lattice) && is.null(X$values)) && knows(rv_log_density(X, 0))
}

plot_title <- function(X) {
  room <- floor(graphics::par("fin")[1] / graphics::strwidth("n", "inches", font = 2)) - 2
  if (nchar(X$label) <= room) X$label else paste0(substr(X$label, 1, max(room - 3, 8)), "...")
}

# Nearly all the mass, unless a heavy tail would squeeze the rest into a spike.
plot_range <- function(X) {
  x <- rv_invert(X, c(0, 0.001, 0.05, 0.95, 0.999, 1))
  if (!all(is.finite(x[2:5]))) abort("`x` cannot be plotted: its quantiles are not finite.")
  body <- x[4] - x[3]
  if (!isTRUE(body > 0)) return(x[c(2, 5)] + c(-1, 1) * max(abs(x[3]), 1e-300) / 100)
  ends <- c(max(x[2], x[3] - 0.7 * body), min(x[5], x[4] + 0.7 * body))
  ifelse(abs(ends - x[c(1, 6)]) < 0.15 * body, x[c(1, 6)], ends)
}

# A pole is cut off.
plot_height <- function(y) {
  y <- y[is.finite(y)]
  at_end <- which.max(y) %in% c(1, length(y))
  if (at_end) min(max(y), 2 * stats::quantile(y, 0.97)) else max(y)
}

plot_frame <- function(X, defaults, ...) {
  plot_with(plot, c(defaults, list(xlab = "x", bty = "l", main = plot_title(X))), ...)
}

plot_density <- function(X, ...) {
  ends <- list(...)$xlim %||% plot_range(X)
  x <- sort(c(seq(ends[1], ends[2], length.out = 602)[2:601], rv_invert(X, stats::ppoints(100))))
  x <- x[x >= min(ends) + abs(diff(ends)) / 601 & x < max(ends)]
  if (X$discrete) x <- round(x)
  y <- pmin(exp(rv_log_density(X, x)), .Machine$double.xmax)
  ylab <- if (X$discrete) "Probability" else "Density"
  plot_frame(X, list(NA, xlim = ends, ylim = c(0, plot_height(y)), ylab = ylab), ...)
  colour <- list(...)$col %||% plot_colours[["blue"]]
  graphics::polygon(c(x[1], x, x[length(x)]), c(0, y, 0), col = fade(colour, 0.2), border = NA)
  graphics::lines(x, y, col = colour, lwd = 2)
}

plot_cdf <- function(X, ...) {
  ends <- list(...)$xlim %||% grDevices::extendrange(plot_range(X))
  x <- seq(ends[1], ends[2], length.out = 1001)
  plot_frame(X, list(
    x, rv_prob(X, x), type = "s", ylim = 0:1, ylab = "P(X <= x)", col = plot_colours[["blue"]],
    lwd = 2
  ), ...)
}

plot_masses <- function(X, atoms, mass, ...) {
  colour <- list(...)$col %||% plot_colours[["blue"]]
  plot_frame(X, list(
    atoms, mass, type = "h", ylim = c(0, max(mass)), ylab = "Probability", col = colour, lwd = 2
  ), ...)
  if (length(atoms) <= 60) graphics::points(atoms, mass, pch = 16, col = colour)
}

plot_labels <- function(X, mass, labels, ...) {
  plot_with(graphics::barplot, list(
    mass, names.arg = as.character(labels), ylab = "Probability", main = plot_title(X),
    col = plot_colours[["blue"]], border = NA
  ), ...)
}

plot_draws <- function(X, x, ...) {
  if (!is.numeric(x)) return(plot_labels(X, c(table(x)) / length(x), names(table(x)), ...))
  if (all(x == round(x)) && diff(range(x)) < 400) {
    atoms <- sort(unique(x))
    return(plot_masses(X, atoms, tabulate(match(x, atoms)) / length(x), ...))
  }
  ends <- plot_range(table_rv(x, rep(1, length(x)), ""))
  bars <- graphics::hist(x[x >= ends[1] & x <= ends[2]], pretty(ends, 40), plot = FALSE)
  bars$density <- bars$density * sum(bars$counts) / length(x)
  plot_frame(X, list(
    bars, freq = FALSE, ylab = paste("Density of", format_count(length(x)), "draws"),
    col = fade(plot_colours[["blue"]], 0.6), border = "white"
  ), ...)
}
