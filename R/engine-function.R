# A user's function or formula, as a function of a block of draws of X. The result is a vector with
# one value a draw, or a matrix with one row a draw.
#
# The draw-by-draw meaning of `f` is the truth. With `vectorized = NA`, the first call compares a
# small batch with single draws, and later calls check a few rows of their own; after any difference
# every call goes draw by draw. The checks leave R's generator as they found it.
as_batch_function <- function(f, X, dots = list(), vectorized = NA, arg = "f", threads = 1L) {
  if (is_compiled(f)) return(compiled_batch_function(f, dots, arg, threads))
  call <- draw_caller(f, X, dots, arg)
  state <- new.env(parent = emptyenv())
  state$calls <- 0
  state$by_draw <- FALSE
  go_by_draw <- function(x) {
    state$single <- single_form(call, x, arg, prefer_vector = TRUE)
    state$by_draw <- TRUE
    if (is.na(vectorized)) say_by_draw(arg, state$random)
  }
  function(x) {
    state$calls <- state$calls + 1
    if (state$calls == 1 && !isTRUE(vectorized)) {
      probe <- take_rows(x, seq_len(min(NROW(x), 16)))
      if (isFALSE(vectorized) || !probe_batch(call, probe, state, arg)) go_by_draw(probe)
    }
    if (!state$by_draw) {
      due <- is.na(vectorized) && !state$random && (state$calls <= 8 || state$calls %% 8 == 0)
      y <- tidy_batch(call(x), NROW(x), arg, strict = !is.na(vectorized))
      if (!is.null(y) && (!due || spot_check(state$single, x, y, state$calls <= 2))) return(y)
      go_by_draw(x)
    }
    by_draw(state$single, x, arg)
  }
}

goes_by_draw <- function(batch) isTRUE(environment(batch)$state$by_draw)

say_by_draw <- function(arg, random) {
  inform(
    "`", arg, "` is evaluated draw by draw, as it ",
    if (random) "uses random numbers and " else "",
    "does not give the same values on a batch of draws. ",
    if (random) {
      "If it is vectorised, say so with `vectorized = TRUE`."
    } else {
      "For speed, vectorise it (pmax for max, ifelse for if, rowSums for sum)."
    }
  )
}

# A function of the draws alone, which hands them to `f` whole or as named components.
draw_caller <- function(f, X, dots, arg) {
  if (inherits(f, "formula")) f <- formula_function(f, X$names, names(dots), arg)
  if (!is.function(f)) {
    abort("`", arg, "` must be a function or a one-sided formula, not ", describe_value(f), ".")
  }
  columns <- component_arguments(f, X, names(dots))
  if (length(columns) == 0) {
    if (length(dots) == 0) return(f)
    return(function(x) do.call(f, c(list(x), dots), quote = TRUE))
  }
  component <- function(j, x) {
    if (j == 0 || X$dim == 1) return(x)
    if (!is.matrix(x)) x[[j]] else if (is.double(x)) cpp_column(x, j) else x[, j]
  }
  function(x) do.call(f, c(lapply(columns, component, x), dots), quote = TRUE)
}

formula_function <- function(formula, components, extras, arg) {
  if (length(formula) != 2) abort("`", arg, "` must be a one-sided formula, such as `~ x^2`.")
  used <- intersect(c(components, "x"), all.vars(formula))
  unused <- setdiff(extras, all.vars(formula))
  if (length(unused)) {
    abort("`", unused[1], "` is not an argument here, nor a variable of the formula `", arg, "`.")
  }
  names <- union(if (length(used)) used else "x", extras)
  arguments <- stats::setNames(rep(alist(x = ), length(names)), names) # nolint
  as.function(c(arguments, formula[[2]]), envir = environment(formula))
}

# The column of the draws that each argument of `f` takes, with 0 for all of them. Empty if `f`
# takes the draws whole, as its first argument.
component_arguments <- function(f, X, supplied) {
  if (is.primitive(f) || (X$dim == 1 && is.null(X$names))) return(NULL)
  formal <- formals(f)
  formal <- formal[!names(formal) %in% c(supplied, "...")]
  required <- names(formal)[vapply(formal, function(x) is.name(x) && !nzchar(x), NA)]
  if (is.null(X$names)) {
    return(if (length(required) == X$dim) stats::setNames(seq_len(X$dim), required))
  }
  named <- intersect(names(formal), X$names)
  if (length(named) == 0) return(NULL)
  whole <- utils::head(setdiff(required, named), 1)
  stats::setNames(c(match(named, X$names), numeric(length(whole))), c(named, whole))
}

has_rows <- function(y, n) NROW(y) == n && length(y) >= n && length(dim(y)) <= 2

# Numbers with one row a draw; otherwise an error, or NULL unless `strict`.
tidy_batch <- function(y, n, arg, strict = TRUE) {
  if (is.list(y) && is.data.frame(y)) y <- as.matrix(y)
  if (is_numbers(y) && has_rows(y, n)) {
    if (is.null(attributes(y))) return(y)
    return(if (length(y) == n && is.null(colnames(y))) as.vector(y) else unclass(y))
  }
  if (!strict) return(NULL)
  abort(
    "`", arg, "` must return one number for each draw, or a matrix with one row for each, but for ",
    format_count(n), " draws it returned ", describe_value(y), "."
  )
}

# A function(x, i) that evaluates draw i alone. One draw of several components can be a vector or a
# matrix of one row; and as `x[, 1:2]` loses its shape on one row, it can be two equal rows.
single_form <- function(call, x, arg, prefer_vector = FALSE) {
  forms <- if (is.matrix(x)) {
    list(
      function(x, i) call(x[i, , drop = FALSE]),
      function(x, i) call(x[i, ]),
      function(x, i) take_rows(call(x[c(i, i), , drop = FALSE]), 1)
    )[if (prefer_vector) c(2, 1, 3) else 1:3]
  } else {
    list(function(x, i) call(x[i]))
  }
  keep_user_seed()
  failure <- NULL
  for (form in forms) {
    y <- attempt(form(x, 1))
    if (!inherits(y, "error") && length(y) > 0) return(form)
    failure <- failure %||% y
  }
  if (!inherits(failure, "error")) abort("`", arg, "` returned nothing for a draw.")
  abort(
    "`", arg, "` failed at ", describe_draw(x, 1), ": ", conditionMessage(failure),
    class = setdiff(class(failure), c("simpleError", "error", "condition"))
  )
}

# The value of `code`, or its error. A trial's warnings would come again in the real run.
attempt <- function(code) tryCatch(without_warnings(code), error = identity)

without_warnings <- function(code) {
  withCallingHandlers(code, warning = function(w) tryInvokeRestart("muffleWarning"))
}

describe_draw <- function(x, i) {
  values <- format_number(utils::head(take_rows(x, i)[TRUE], 8))
  if (!is.matrix(x)) return(paste("x =", values))
  more <- if (ncol(x) > 8) ", ..."
  if (is.null(colnames(x))) return(paste0("x = (", toString(values), more, ")"))
  paste0(toString(paste(utils::head(colnames(x), 8), "=", values)), more)
}

# Whether a batch gives what single draws give. A function that uses R's generator passes only if
# the single draws, in turn, reproduce the batch from the same seed.
probe_batch <- function(call, x, state, arg) {
  keep_user_seed()
  seed <- globalenv()$.Random.seed
  y <- tidy_batch(attempt(call(x)), NROW(x), arg, strict = FALSE)
  state$random <- !is.null(y) && !identical(seed, globalenv()$.Random.seed)
  if (is.null(y)) return(FALSE)
  state$single <- if (is.matrix(x)) single_form(call, x, arg) else function(x, i) call(x[i])
  set_random_seed(seed)
  !state$random || agrees(state$single, x, y, seq_len(NROW(x)))
}

# A value that leaks across a batch shows best at the extremes, which a thorough check includes.
spot_check <- function(single, x, y, thorough) {
  n <- NROW(y)
  rows <- c(1, n, (n + 1) %/% 2)
  if (thorough && n > 16) {
    first <- if (is.matrix(y)) y[, 1] else y
    lead <- if (is.matrix(x)) x[, 1] else if (is.numeric(x)) x else first
    rows <- c(rows, which.min(first), which.max(first), which.min(lead), which.max(lead))
    rows <- unique.default(rows)
  }
  agrees(single, x, y, rows)
}

agrees <- function(single, x, y, rows) {
  alone <- attempt(unlist(lapply(rows, function(i) single(x, i)), use.names = FALSE))
  batch <- if (is.matrix(y)) t(y[rows, , drop = FALSE]) else y[rows]
  if (!is_numbers(alone) || length(alone) != length(batch)) return(FALSE)
  if (isTRUE(all(alone == batch))) return(TRUE)
  # Matrix products round differently on one row than on many.
  finite <- is.finite(batch)
  slack <- 1e-9 * abs(batch - if (is.matrix(y)) batch[, 1] else batch[1])
  slack <- 1e-13 * abs(batch) + max(0, slack[is.finite(slack)])
  all(finite == is.finite(alone)) && all(abs(alone - batch)[finite] <= slack[finite])
}

by_draw <- function(single, x, arg) {
  values <- lapply(seq_len(NROW(x)), function(i) single(x, i))
  first <- values[[1]]
  y <- unlist(values, use.names = FALSE)
  sizes <- lengths(values)
  if (!is_numbers(y) || length(y) != sum(sizes)) {
    abort("`", arg, "` must return numbers, not ", describe_value(first), ".")
  }
  if (any(sizes != sizes[1])) {
    odd <- which.max(sizes != sizes[1])
    abort(
      "`", arg, "` must return equally many values for each draw, but it returned ", sizes[1],
      " at ", describe_draw(x, 1), " and ", sizes[odd], " at ", describe_draw(x, odd), "."
    )
  }
  if (sizes[1] == 1) return(y)
  matrix(y, ncol = sizes[1], byrow = TRUE, dimnames = list(NULL, colnames(first) %||% names(first)))
}
