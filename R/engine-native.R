#' Which R functions run natively
#'
#' To save time, the estimators translate a formula or a simple R function into a short program of
#' vector operations. The program runs *natively*, which means in the package's C++ code (the
#' *core*), on all threads and without calling R. You do not need a compiler. This applies to `f`
#' and the controls of [mc_expect()], [mc_prob()], [mc_integrate()] and [mc_quantile()], and to the
#' drift and diffusion of [rv_sde()].
#'
#' This happens automatically. A function that cannot be translated runs in R, and the seeded
#' results are the same up to rounding. The [summary()][summary.mc_estimate] of an estimate says how
#' `f` ran, and names any call that could not be translated. `options(montekit.native = FALSE)` runs
#' every function in R.
#'
#' @section What is translated:
#' * Arithmetic, comparisons and logic, with `%%`, `%/%`, `ifelse()`, `pmax()` and `pmin()`.
#' * `abs()`, `sign()`, `sqrt()`, `exp()`, `expm1()`, the logarithms, the trigonometric functions,
#'   `sinh()`, `cosh()`, `tanh()`, `gamma()`, `lgamma()`, `floor()`, `ceiling()`, `trunc()` and
#'   `round()` to a whole number.
#' * `pnorm()`, `qnorm()`, `plogis(x)`, `is.na()`, `is.finite()`, `as.numeric()` and `as.integer()`.
#' * The densities `dnorm()`, `dunif()`, `dexp()`, `dgamma()`, `dchisq()`, `dbeta()`, `dlnorm()`,
#'   `dweibull()`, `dt()`, `dcauchy()`, `dlogis()`, `dpois()`, `dbinom()` and `dgeom()`, without
#'   `ncp`. Shapes, counts and degrees of freedom must be below 10,000.
#' * `x[, j]`, `rowSums()`, `rowMeans()`, `%*%`, `cbind()`, and `apply()` over rows or `sapply()`
#'   with a function that returns one number.
#' * Code for one draw: `if`, `&&`, `||`, `return()`, `x[j]`, `c()`, `max()`, `min()`, `sum()`,
#'   `prod()`, `mean()`, `var()`, `sd()`, `any()`, `all()`, `diff()`, `head()`, `tail()`, and
#'   `cumsum()` and its relatives.
#' * Local variables, `s[j] <- value`, `x[x < 0] <- 0`, and `for` loops over fixed numbers.
#' * Constants from the environment or from `...`, and calls to other functions of this kind.
#'
#' @section What runs in R:
#' The whole function runs in R if it calls anything else, draws random numbers, has a side effect,
#' uses an object with a class (such as a data frame), or makes more than about 3,000 calls for one
#' draw. So does a call with `na.rm`. If you have defined your own `exp()`, yours is used.
#' The first draws of each run are also evaluated in R, and if the values differ, the whole
#' run uses R.
#'
#' R also evaluates any block of draws at which an integer overflows, a value is not finite, or a
#' comparison could depend on rounding in a way that the core cannot repeat. So you get the same
#' errors and results as from R. A warning such as "NaNs produced" comes from R too, but not for
#' every block.
#'
#' @section Threads:
#' A native function runs on all threads. So do these, when over 65,536 draws are made at a time:
#'
#' * The change of variable for an infinite range.
#' * The weights of a `proposal`, if it and `X` are made from the densities above by [rv()],
#'   [rv_iid()], [rv_joint()] without a copula, or [rv_mvnorm()]; or are mixtures of up to 8 of
#'   those, none very rare. `proposal = "adapt"` needs no density, and takes any `X` that the core
#'   draws.
#' * The function of [rv_map()], if the core can give R's values to the last bit. It cannot for
#'   sums, powers above 2, or distribution functions.
#'
#' Some variables are drawn or weighed by R code, such as a rejection sampler or your own density. R
#' then takes one block of draws at a time, and a native `f` runs on the same thread.
#'
#' @name mc_native
#' @return Nothing: this page describes how other functions work.
#' @seealso [mc_compiled] for functions in C++.
#' @examples
#' strike <- 1.1
#' payoff <- function(x) if (x > strike) x - strike else 0
#' summary(mc_expect(payoff, rv("lnorm", sdlog = 0.2), n = 1e6))
#'
#' # besselJ() has no translation.
#' summary(mc_expect(~ besselJ(x, 0), rv("unif")))
NULL

translates <- function() {
  check_flag(getOption("montekit.native") %||% TRUE, arg = "options(montekit.native)")
}

# Whether so many draws repay the translation of the package's own steps. A pilot has fewer, so the
# last bits of its variances, which can decide an allocation, are always R's.
is_long <- function(draws) draws > 2^16

# The program of `record(tape, x)`, for the term `x` of a draw with so many `inputs`; or NULL.
own_program <- function(inputs, record) {
  if (!translates()) return(NULL)
  tape <- new_tape(inputs, "vector")
  translation(tape, function(tape) record(tape, new_term(seq_len(inputs))))$program
}

record_call <- function(tape, f, ...) apply_function(tape, f, list(...))

# as_batch_function(), for a function that is called on many draws during one call of the package.
# R evaluates the first batch. If the function has a program that agrees, that takes the others.
as_native_function <- function(f, X, dots, vectorized, arg, threads) {
  if (is_compiled(f)) return(compiled_batch_function(f, dots, arg, threads))
  call <- draw_caller(f, X, dots, arg)
  in_r <- native <- NULL
  function(x, spare = FALSE) {
    if (is.null(native)) {
      first <- first_batch(call, X, x, vectorized, arg)
      in_r <<- first$in_r
      native <<- first$native
      return(first$y)
    }
    native_values(native, x) %||% in_r(x, spare)
  }
}

# The `program` of such a function, or the `reason` why it has none; NULL before its first call.
native_state <- function(batch) environment(batch)$native

# The values `y` of a first batch, the function `in_r` that gave them, and the `native` state.
first_batch <- function(call, X, x, vectorized, arg) {
  translated <- function(form) translate_draws(call, list(dim = NCOL(x), names = colnames(x)), form)
  native <- if (!translates()) {
    list(reason = "of `options(montekit.native = FALSE)`")
  } else if (!is_plain_draws(x)) {
    list(reason = "the draws are not plain numbers")
  } else if (isFALSE(vectorized)) {
    list(mixes = TRUE)
  } else {
    translated("batch")
  }
  user <- list(call = reading(call, value_reader(arg)), arg = arg, width = NA, arithmetic = FALSE)
  # A program of a batch shows that the rows do not mix, unless it fails to give R's values.
  if (!is.null(native$program)) {
    in_r <- guarded(user, TRUE)
    y <- in_r(x)
    native <- verified(native, x, y)
    if (!is.null(native$program)) return(list(y = y, in_r = in_r, native = native))
  }
  in_r <- guarded(user, vectorized)
  first <- holding_by_draw(in_r(x))
  form <- single_draw_form(in_r)
  pools <- isTRUE(native$pools)
  if (isTRUE(native$mixes) && !is.null(form)) native <- translated(form)
  native <- verified(native, x, first$value)
  runs <- !is.null(native$program)
  for (name in union(first$by_draw, if (pools && runs) arg)) say_by_draw(name, first$random, !runs)
  list(y = first$value, in_r = in_r, native = native)
}

# The `value` of `code`, and the names of the functions that the guard found to go `by_draw`. Its
# message is held back, since the advice in it depends on whether they run natively.
holding_by_draw <- function(code) {
  by_draw <- NULL
  random <- FALSE
  value <- withCallingHandlers(code, montekit_by_draw = function(said) {
    by_draw <<- union(by_draw, said$arg)
    random <<- said$random
    invokeRestart("muffleMessage")
  })
  list(value = value, by_draw = by_draw, random = random)
}

is_plain_draws <- function(x) is.double(x) && !is.object(x) && (!is.matrix(x) || ncol(x) > 1)

# The translation of a function from draw_caller().
translate_draws <- function(call, shape, form, closed = FALSE) {
  parts <- call_parts(call)
  record <- function(tape) {
    whole <- draw_term(tape, seq_len(shape$dim), shape)
    draws <- lapply(parts$columns %||% 0, function(j) if (j == 0) whole else new_term(j))
    dots <- lapply(parts$dots, plain_value, "an argument in `...`")
    tape$call <- quote(f(x))
    apply_function(tape, parts$f, c(draws, dots))
  }
  tape <- new_tape(shape$dim, form, closed)
  recalled(parts, tape, shape, function(tape) translation(tape, record))
}

# A translation, if it gives R's values `y` at the first of the draws `x` where they are finite.
verified <- function(native, x, y) {
  if (is.null(native$program)) return(list(reason = native$reason %||% "it needs two draws"))
  rows <- which(is.finite(if (is.matrix(y)) rowSums(y) else y))
  rows <- rows[seq_len(min(length(rows), 64))]
  own <- if (length(rows) > 0) cpp_run_program(native$program, take_rows(x, rows), FALSE)
  if (is.null(own)) {
    return(list(reason = "at the first draws it meets a tie, or a limit that ?mc_native gives"))
  }
  if (!same_to_rounding(own, take_rows(y, rows))) {
    return(list(reason = "the core could not repeat R's values at the first draws"))
  }
  list(
    program = native$program, reads = native$reads, columns = colnames(x),
    logical = is.logical(y) && is_term(native$result) && native$result$type == "logical",
    dimnames = if (is.matrix(y)) list(NULL, colnames(y))
  )
}

same_to_rounding <- function(own, y) {
  length(y) > 0 && length(own) == length(y) &&
    all(abs(c(own) - c(y)) <= 1e-9 * abs(c(y)) + 1e-12 * max(abs(y)))
}

# The values of a batch, or NULL if R must give them.
native_values <- function(native, x) {
  if (is.null(native$program) || !is_plain_draws(x) || !identical(colnames(x), native$columns)) {
    return(NULL)
  }
  # Other R code of the same call may have changed a variable that the program holds.
  for (read in native$reads) if (!identical(get0(read$name, read$scope), read$value)) return(NULL)
  y <- cpp_run_program(native$program, x, TRUE)
  if (is.null(y)) return(NULL)
  if (native$logical) storage.mode(y) <- "logical"
  if (!is.null(native$dimnames)) {
    dim(y) <- c(NROW(x), NCOL(y))
    if (!is.null(native$dimnames[[2]])) dimnames(y) <- native$dimnames
  }
  y
}

# One sentence for a summary.
describe_native <- function(batch, arg) {
  native <- native_state(batch)
  if (is.null(native)) return(paste(arg, "ran as compiled code."))
  if (!is.null(native$program)) return(paste(arg, "ran natively."))
  paste0(arg, " ran in R, because ", native$reason, ".")
}
