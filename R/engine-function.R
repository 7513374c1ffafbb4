# The one wrapper of a user's function or formula: a function of a batch of draws of X. It returns a
# vector with one value per draw, or a matrix with one row per draw and, unless that is NA, `width`
# columns.
#
# The result is always the one that calling `f` on each draw separately would give. With
# `vectorized = NA`, batches are compared with single draws (R/engine-guard.R), and after any
# difference every call goes draw by draw. An `f` that `varies` from call to call, as with the time,
# is compared at each.
#
# Compiled code can change its argument in place. So `f` gets a copy of the draws, unless the caller
# says that they are `spare`: that nothing will read them again.
as_batch_function <- function(f, X, dots = list(), vectorized = NA, arg = "f", threads = 1L,
                              width = NA, read = value_reader(arg), varies = FALSE) {
  if (is_compiled(f)) return(compiled_batch_function(f, dots, arg, threads))
  call <- draw_caller(f, X, dots, arg)
  arithmetic <- is.na(vectorized) && X$dim == 1 && !isTRUE(width > 1) && is_arithmetic(call)
  user <- list(
    call = reading(call, read), arg = arg, width = width, arithmetic = arithmetic, varies = varies
  )
  guarded(user, vectorized)
}

# Its own function, so that the closure sent to workers holds nothing else.
reading <- function(call, read) {
  list(call, read)
  function(x) read(call(x))
}

guarded <- function(user, vectorized) {
  checks <- is.na(vectorized)
  trusted <- checks && user$arithmetic
  calls <- 0
  probe <- single <- NULL
  go_by_draw <- function(x) {
    single <<- single_form(user, x, prefer_vector = TRUE)
    if (checks) say_by_draw(user$arg, isTRUE(probe$random))
  }
  begin <- function(x) {
    few <- take_rows(x, seq_len(min(NROW(x), 16)))
    if (checks) probe <<- probe_batch(user, few)
    if (is.null(probe$single)) go_by_draw(few)
  }
  function(x, spare = FALSE) {
    if (trusted && is.vector(x, "double")) return(user$call(x))
    calls <<- calls + 1
    if (calls == 1 && !isTRUE(vectorized)) begin(x)
    if (is.null(single)) {
      y <- if (checks) checked_batch(user, x, spare, probe, calls) else whole_batch(user, x, spare)
      if (!is.null(y)) return(y)
      go_by_draw(x)
    }
    by_draw(user, single, x)
  }
}

whole_batch <- function(user, x, spare) {
  n <- NROW(x)
  value <- user$call(if (spare) x else cpp_copy(x))
  tidy_batch(user, value, n) %||% abort_batch(user, value, n)
}

goes_by_draw <- function(batch) !is.null(environment(environment(batch)$in_r %||% batch)$single)

# How one draw is given to the function, as R/engine-tape.R names it; NULL if not known.
single_draw_form <- function(batch) {
  attr(environment(batch)$single %||% environment(batch)$probe$single, "form")
}

# Numbers with one row for each of `n` draws, or NULL if `y` is not that.
tidy_batch <- function(user, y, n) {
  if (!is_numbers(y) || isTRUE(length(y) != n * user$width)) return(NULL)
  if (isTRUE(user$width == 1)) return(as.vector(y))
  if (length(dim(y)) == 1) y <- as.vector(y)
  if (isTRUE(user$width > 1) && is.null(dim(y))) return(matrix(y, n))
  if (NROW(y) != n || length(y) < n || length(dim(y)) > 2) return(NULL)
  if (length(y) == n && is.null(colnames(y))) as.vector(y) else y
}

abort_batch <- function(user, value, n) {
  wanted <- if (is.na(user$width)) {
    "one number for each draw, or a matrix with one row for each"
  } else {
    paste(user$width, ngettext(user$width, "number", "numbers"), "for each point")
  }
  abort(
    "`", user$arg, "` must return ", wanted, ", but for ", format_count(n),
    " it returned ", describe_value(value), "."
  )
}

# A function(x, i) that evaluates draw i alone. One draw of several components can be a vector or a
# matrix of one row. As `x[, 1:2]` and sapply() lose their shape on one draw, it can also be two
# equal draws.
single_form <- function(user, x, prefer_vector = FALSE) {
  call <- user$call
  forms <- if (is.matrix(x)) {
    list(
      row = function(x, i) call(x[i, , drop = FALSE]),
      vector = function(x, i) call(x[i, ]),
      function(x, i) take_rows(call(x[c(i, i), , drop = FALSE]), 1)
    )[if (prefer_vector) c(2, 1, 3) else 1:3]
  } else {
    list(
      vector = function(x, i) call(x[i]),
      function(x, i) take_rows(tidy_batch(user, call(x[c(i, i)]), 2), 1)
    )
  }
  keep_user_seed()
  results <- list()
  for (k in seq_along(forms)) {
    form <- structure(forms[[k]], form = if (nzchar(names(forms)[k])) names(forms)[k])
    y <- attempt(form(x, 1))
    fits <- length(y) > 0 && !isTRUE(length(unlist(y)) != user$width)
    if (fits && !inherits(y, "error")) return(form)
    results <- c(results, list(y))
  }
  # The last form has two draws, so its error is no news if a single draw gave nothing.
  singles <- utils::head(results, -1)
  abort_single(user, if (length(singles[[1]]) > 0) singles[[1]] else singles[[length(singles)]], x)
}

abort_single <- function(user, result, x) {
  if (length(result) == 0) {
    abort(
      "`", user$arg, "` returned nothing for a draw, at ", describe_draw(x, 1),
      ". If it ends in an `if`, add an `else`."
    )
  }
  if (!inherits(result, "error")) abort_batch(user, result, 1)
  abort(
    "`", user$arg, "` failed at ", describe_draw(x, 1), ": ", conditionMessage(result),
    class = own_classes(result)
  )
}

by_draw <- function(user, single, x) {
  values <- lapply(seq_len(NROW(x)), function(i) single(x, i))
  first <- values[[1]]
  y <- unlist(values, use.names = FALSE)
  sizes <- lengths(values)
  if (!is_numbers(y) || length(y) != sum(sizes)) {
    abort("`", user$arg, "` must return numbers, not ", describe_value(first), ".")
  }
  if (any(sizes != sizes[1])) {
    odd <- which.max(sizes != sizes[1])
    abort(
      "`", user$arg, "` must return equally many values for each draw, but it returned ",
      sizes[1], " at ", describe_draw(x, 1), " and ", sizes[odd], " at ", describe_draw(x, odd), "."
    )
  }
  if (sizes[1] == 1) return(y)
  names <- if (is.matrix(first)) colnames(first) else names(first)
  matrix(y, ncol = sizes[1], byrow = TRUE, dimnames = list(NULL, names))
}
