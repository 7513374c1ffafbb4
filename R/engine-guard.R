# Whether a user's function gives on a batch of draws what it gives on each draw alone. The checks
# leave R's generator as they found it.

# Whether `f` is sure to work on each element of its one argument alone, now and later.
is_arithmetic <- function(f) {
  if (!is.primitive(f) && length(formals(f)) != 1) return(FALSE)
  result <- translate_draws(f, list(dim = 1), "batch", closed = TRUE)$result
  !is.null(result) && is.null(dim(result$ids))
}

# Whether the function is `random`, and, if it may take batches, its `single` form. One that uses
# R's generator may do so only if the single draws, in turn, reproduce the batch from the same seed.
probe_batch <- function(user, x) {
  seed <- user_seed()
  on.exit(set_random_seed(seed))
  y <- tidy_batch(user, attempt(user$call(cpp_copy(x))), NROW(x))
  if (is.null(y)) return(NULL)
  random <- !identical(seed, user_seed())
  single <- single_form(user, x)
  set_random_seed(seed)
  list(random = random, single = if (!random || agrees(single, x, y, "all")) single)
}

# The values of a batch, or NULL if they cannot stand. Every batch must have the right shape. In the
# first eight `calls`, and then in one of eight, some rows are compared with single draws.
checked_batch <- function(user, x, spare, probe, calls) {
  compares <- !probe$random && (calls <= 8 || calls %% 8 == 0 || isTRUE(user$varies))
  n <- NROW(x)
  y <- tidy_batch(user, user$call(if (spare && !compares) x else cpp_copy(x)), n)
  if (is.null(y) || !compares) return(y)
  if (agrees(probe$single, x, y, if (calls <= 2) "extremes" else "three")) y
}

# An error is a disagreement.
agrees <- function(single, x, y, rows) {
  isTRUE(attempt(cpp_agrees(single, x, y, match(rows, c("three", "extremes", "all")))))
}

# A function that runs natively needs no `advice` on speed.
say_by_draw <- function(arg, random = FALSE, advice = TRUE) {
  inform(
    "`", arg, "` is evaluated draw by draw, as it ",
    if (random) "uses random numbers and " else "",
    "does not give the same values on a batch of draws.",
    if (random) {
      " If it is vectorised, say so with `vectorized = TRUE`."
    } else if (advice) {
      " For speed, vectorise it (pmax for max, ifelse for if, rowSums for sum)."
    },
    class = "montekit_by_draw", fields = list(arg = arg, random = random)
  )
}

# An error unless all `values` that `arg` returned are finite, or else -Inf where that is allowed.
check_returned <- function(values, arg, x, where = "", log = FALSE) {
  if (is.finite(sum(values))) return(values)
  bad <- if (log) is.na(values) | values == Inf else !is.finite(values)
  if (!any(bad)) return(values)
  rows <- unique((which(bad) - 1) %% NROW(values) + 1)
  abort(
    "`", arg, "` returned ", format_number(values[bad][1]), where, " for ",
    format_count(length(rows)), " of ", format_count(NROW(values)), " draws, such as ",
    describe_draw(x, rows[1]), ". It must return finite numbers",
    if (log) ", or -Inf for a weight of zero", "."
  )
}
