# A user's function of points, such as a density. What it gives point by point is the truth; it is
# called on whole batches only if `probe` shows that they agree. It gives `width` values a point.
user_function <- function(fun, arg, probe, width = 1) {
  check_function(fun, allow_null = TRUE, arg = arg)
  if (is.null(fun)) return(NULL)
  user <- list(fun = fun, arg = arg, width = width)
  if (is.matrix(probe)) user$shape <- list(dim = ncol(probe), names = colnames(probe))
  try_mode <- function(mode) attempt(call_in_mode(user, probe, mode))
  batch <- try_mode("batch")
  user$mode <- "point"
  single <- try_mode("point")
  if (inherits(single, "error") && is.matrix(probe)) {
    by_row <- try_mode("row")
    if (!inherits(by_row, "error")) user$mode <- "row"
    if (!inherits(by_row, "error")) single <- by_row
  }
  if (inherits(single, "error") && inherits(batch, "error")) abort_user(user, single)
  agree <- !inherits(batch, "error") &&
    (inherits(single, "error") || isTRUE(all.equal(batch, single, tolerance = 1e-10, scale = NULL)))
  if (agree) user$mode <- "batch"
  user
}

# `...` goes to the function. NaN is an error unless `allow_nan`.
call_user <- function(user, x, ..., allow_nan = FALSE) {
  if (NROW(x) == 0) return(if (user$width == 1) numeric() else matrix(0, 0, user$width))
  value <- tryCatch(call_in_mode(user, x, user$mode, ...), error = function(e) abort_user(user, e))
  if (!allow_nan && anyNA(value)) {
    abort_value(user$arg, value, x, is.na(value), "Check the function and its `lower` and `upper`.")
  }
  value
}

call_in_mode <- function(user, x, mode, ...) {
  shaped <- function(value, points) {
    if (is.data.frame(value)) value <- as.matrix(value)
    if (!(is.numeric(value) || is.logical(value)) || length(value) != points * user$width) {
      abort(
        "`", user$arg, "` must return ", user$width, ngettext(user$width, " number", " numbers"),
        " for each point, but for ", format_count(points), " it returned ", describe_value(value),
        "."
      )
    }
    as.double(value)
  }
  n <- NROW(x)
  fun <- if (is.null(user$shape)) user$fun else draw_caller(user$fun, user$shape, list(), user$arg)
  if (mode == "batch") {
    value <- shaped(fun(x, ...), n)
    return(if (user$width == 1) value else matrix(value, n))
  }
  point <- if (is.matrix(x)) function(i) x[i, , drop = mode == "point"] else function(i) x[i]
  value <- vapply(seq_len(n), function(i) shaped(fun(point(i), ...), 1), numeric(user$width))
  if (user$width == 1) value else t(value)
}

abort_user <- function(user, error) {
  if (inherits(error, "montekit_error")) stop(error)
  abort("`", user$arg, "` failed: ", conditionMessage(error))
}

abort_value <- function(arg, value, x, bad, advice) {
  first <- which(bad)[1]
  point <- format_number(c(take_rows(x, (first - 1) %% NROW(x) + 1)))
  abort(
    "`", arg, "` returned ", format_number(value[first]), " at ", toString(point, width = 60), ". ",
    advice
  )
}

# The log of a user's density, whose sign is checked; rounding just below 0 is forgiven.
log_of_density <- function(user, x, allow_nan = FALSE) {
  value <- call_user(user, x, allow_nan = allow_nan)
  negative <- which(value < 0)
  if (length(negative)) {
    bad <- value < -1e-12 * max(1e-3, value[is.finite(value)])
    if (any(bad, na.rm = TRUE)) {
      abort_value(user$arg, value, x, bad, "A density cannot be negative: check it and its bounds.")
    }
    value[negative] <- 0
  }
  log(value)
}

# Thirteen irregular points between the bounds, one a row; never as many as there are columns.
probe_points <- function(lower, upper, names = NULL) {
  rows <- if (length(lower) == 13) 14 else 13
  u <- (outer(seq_len(rows), sqrt(seq_along(lower) + 0.3)) + 0.137) %% 1 * 0.96 + 0.02
  x <- vapply(seq_along(lower), function(j) {
    if (is.finite(upper[j] - lower[j])) return(lower[j] + u[, j] * (upper[j] - lower[j]))
    if (upper[j] < 1e300) return(upper[j] + log(u[, j]))
    if (lower[j] > -1e300) lower[j] - log(u[, j]) else stats::qlogis(u[, j])
  }, numeric(rows))
  if (length(lower) == 1) x[, 1] else matrix(x, rows, dimnames = list(NULL, names))
}

# Bounds for `dim` components. `strict` refuses an interval of one point.
check_bounds <- function(lower, upper, dim = 1, strict = TRUE) {
  lower <- rep_len(check_numbers(lower, finite = FALSE, size = c(1, dim)), dim)
  upper <- rep_len(check_numbers(upper, finite = FALSE, size = c(1, dim)), dim)
  wrong <- which(if (strict) lower >= upper else lower > upper)[1]
  if (!is.na(wrong)) {
    abort(
      "`lower` = ", format_number(lower[wrong]), " must be below `upper` = ",
      format_number(upper[wrong]), "."
    )
  }
  list(lower = lower, upper = upper)
}

within_bounds <- function(X, x) {
  if (X$dim == 1) return(x >= X$lower & x <= X$upper & is.finite(x))
  columns <- t(x)
  colSums(columns >= X$lower & columns <= X$upper & is.finite(columns)) == X$dim
}

# `log_f` at the points within the bounds of X, and -Inf at the others.
log_within_bounds <- function(X, x, log_f) {
  inside <- within_bounds(X, x)
  if (all(inside)) return(log_f(x))
  value <- rep(-Inf, length(inside))
  if (any(inside)) value[inside] <- log_f(take_rows(x, inside))
  value
}
