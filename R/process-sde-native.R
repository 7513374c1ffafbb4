# The step of an SDE as a program (R/engine-native.R), so that the core draws whole paths.

# The program, or NULL if R must take the steps. Its inputs are the state, the increments of the
# motions, the time and the span (src/process/sde.h).
sde_program <- function(X) {
  if (!translates()) return(NULL)
  forms <- c(if (!isFALSE(X$vectorized)) "batch", if (!isTRUE(X$vectorized)) c("vector", "row"))
  tape <- new_tape(2 * X$state$dim + 2, "vector")
  program <- translation(tape, function(tape) translate_step(tape, X, forms))$program
  if (is.null(program)) return(NULL)
  check <- holding_by_draw(repeats_steps(program, X))
  if (!check$value) return(NULL)
  for (name in check$by_draw) say_by_draw(name, advice = FALSE)
  program
}

translate_step <- function(tape, X, forms) {
  p <- X$state$dim
  x <- new_term(seq_len(p))
  coefficient <- function(name, x) translate_coefficient(tape, X, name, x, forms)
  values <- list(
    x = x, w = new_term(p + seq_len(p)), h = new_term(2 * p + 2), mixing = X$mixing,
    a = coefficient("drift", x), b = coefficient("diffusion", x)
  )
  frame <- list2env(values, translated_frame(baseenv()))
  value_of <- function(code) translate(tape, code[[2]], frame)
  if (!is.null(X$mixing)) frame$w <- value_of(~ c(w %*% mixing))
  if (X$method == "milstein") {
    if (is.null(X$derivative)) {
      frame$nudge <- translate(tape, body(slope_nudge), frame)
      frame$nudged <- coefficient("diffusion", value_of(~ x + nudge))
      frame$slope <- value_of(~ (nudged - b) / nudge)
    } else {
      frame$slope <- coefficient("derivative", x)
    }
    frame$w <- value_of(~ (w * w - h) * 0.5 * slope + w)
  }
  value_of(~ w * b + a * h + x)
}

# The coefficient `name` at the state `x`, in the first of the `forms` that suits it.
translate_coefficient <- function(tape, X, name, x, forms) {
  shape <- X$state
  f <- X[[name]]
  if (is.numeric(f)) return(coefficient_function(f, name, shape, shape$dim)(0))
  f <- as_state_function(f, name, list(x = shape), "t")
  time <- new_term(2 * shape$dim + 1)
  of_time <- is_of_time(f, shape, "t")
  call <- if (!of_time) state_caller(f, name, list(x = shape), "t")
  if (of_time || !reads_state(f, body(call))) forms <- "vector"
  on.exit(tape$form <- "vector")
  for (form in forms) {
    tape$form <- form
    state <- with_ids(x, draw_term(tape, x$ids, shape)$ids)
    # What a failed form leaves on the tape is never read, and can only send paths to R.
    value <- tryCatch(
      if (of_time) apply_function(tape, f, list(time)) else
        apply_function(tape, call, list(state, NULL, time, NULL)),
      error = identity, warning = identity
    )
    if (!inherits(value, "condition")) break
  }
  if (inherits(value, "condition")) refuse_call(tape)
  value <- as_term(tape, value)
  if (!length(value$ids) %in% c(1, shape$dim)) refuse_call(tape)
  new_term(as.vector(value$ids), "double", value$rounded)
}

# Whether the program takes a few paths through the first, the middle and the last step as R does.
repeats_steps <- function(program, X) {
  step <- sde_stepper(X)
  grid <- c(0, X$motion$times)
  x <- repeat_state(X$x0, 8)
  for (i in unique(c(1, length(grid) %/% 2, length(grid) - 1))) {
    span <- grid[i + 1] - grid[i]
    w <- sqrt(span) * sin(i + seq_along(x))
    own <- cpp_run_program(program, cbind(x, matrix(w, 8), grid[i], span), FALSE)
    x <- attempt(step(x, grid[i], span, w))
    if (inherits(x, "error") || !same_to_rounding(own, x)) return(FALSE)
  }
  TRUE
}
