# An R function as the statistic of mc_perm_test().

r_permutation_null <- function(statistic, dots, design, shift, run) {
  evaluate <- arrangement_statistic(statistic, dots, design, shift)
  n <- NROW(design$x)
  observed <- observe(evaluate(if (design$layout$signs) rep.int(1L, n) else seq_len(n)), run)
  r_null(
    observed, arrangement_draw(evaluate, length(observed)), n, run$B,
    layout = design$layout, noise = data_noise(list(design$x, design$y)),
    uses = list(statistic, dots), shown = name_statistic(observed, "statistic")
  )
}

# The user's statistic as a function of one arrangement: an order of the rows, or their signs.
arrangement_statistic <- function(statistic, dots, design, shift) {
  f <- with_dots(statistic, dots)
  x <- design$x - row_shifts(design, shift)
  y <- design$y
  labels <- design$layout$labels
  if (design$kind == "paired" && required_count(statistic, dots) >= 2) {
    both <- bind_rows(list(x, y))
    own <- seq_along(labels)
    return(function(signs) {
      moved <- length(own) * (signs < 0)
      f(take_rows(both, own + moved), take_rows(both, own + length(own) - moved))
    })
  }
  if (design$kind == "paired") x <- x - y
  if (design$layout$signs) return(function(signs) f(x * signs))
  if (design$kind == "many" || takes_groups(statistic)) {
    groups <- factor(labels, labels = make.unique(as.character(design$levels)))
    return(function(rows) f(take_rows(x, rows), groups))
  }
  first <- which(labels == 1L)
  second <- which(labels == 2L)
  # A summary of one sample, such as `median` or `sd`, stands for its difference.
  if (is_summary(statistic, dots, is.matrix(x))) {
    return(function(rows) f(take_rows(x, rows[first])) - f(take_rows(x, rows[second])))
  }
  function(rows) f(take_rows(x, rows[first]), take_rows(x, rows[second]))
}

takes_groups <- function(f) {
  names <- c("g", "grp", "group", "groups", "label", "labels")
  isTRUE(tolower(names(formals(f))[2]) %in% names)
}

# Whether `f` has no place for a second sample: its next argument, if any, is an option.
is_summary <- function(f, dots, of_matrix) {
  known <- vapply(list(mean, stats::var, stats::quantile), identical, NA, f)
  if (is.primitive(f) || any(known) || identical(names(formals(f))[2], "na.rm")) {
    # These would pool the columns of a matrix.
    return(!of_matrix || identical(f, colMeans) || identical(f, colSums))
  }
  open <- formals(f)[!names(formals(f)) %in% names(dots)]
  if (length(open) < 2) return(!identical(names(open), "..."))
  !names(open)[2] %in% c("y", "...") && required_count(f, dots) < 2 && !is.null(open[[2]])
}

arrangement_draw <- function(evaluate, width) {
  list(evaluate, width)
  function(key, first, count, layout) {
    # Distinct rows, so that a random arrangement also shuffles the order within each sample.
    if (!layout$exact && !layout$signs) layout$labels <- seq_along(layout$labels)
    arrangements <- cpp_arrangements(layout, key, first, count)
    results <- blame("statistic", lapply(seq_len(count), function(i) evaluate(arrangements[, i])))
    as_replicates(results, width)
  }
}

# A statistic that is the same when the groups trade places, as a distance is, has no direction. Its
# lower tail then means that the groups are more alike than chance would make them.
warn_undirected <- function(statistic, dots, design, shift, key) {
  keep_user_seed()
  seed_block(key, 0)
  layout <- design$layout
  mirrored <- design
  mirrored$x <- design$x - row_shifts(design, shift)
  plain <- arrangement_statistic(statistic, dots, mirrored, 0)
  mirrored$layout$labels <- max(layout$labels) + 1L - layout$labels
  traded <- arrangement_statistic(statistic, dots, mirrored, 0)
  seen <- numeric()
  layout$labels <- if (layout$signs) layout$labels else seq_along(layout$labels)
  trials <- cpp_arrangements(layout, sub_key(key, 2^49), 0, 4)
  for (rows in asplit(trials, 2)) {
    rows <- c(rows)
    opposite <- if (layout$signs) -rows else rows
    values <- attempt(as_replicates(list(plain(rows), traded(opposite)), 1))
    if (!is.double(values) || !isTRUE(all.equal(values[1], values[2], tolerance = 1e-9))) {
      return(NULL)
    }
    seen <- c(seen, values[1])
  }
  if (isTRUE(all.equal(min(seen), max(seen)))) return(NULL)
  warn(
    "`statistic` has no direction, so a two-sided test also rejects when the fit to the null ",
    "hypothesis is unusually good. If large values count against it, use ",
    "`alternative = \"greater\"`.",
    topic = "intent"
  )
}
