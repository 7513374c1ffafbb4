#' A function of a random variable
#'
#' Makes the variable \eqn{g(X)}. It uses the same uniforms as `X`, so the same designs apply. As in
#' [mc_expect()], the result is the one you would get by calling `g` on each draw separately. Named
#' components are passed to `g` by name.
#'
#' If `X` has one dimension and is discrete, the distribution of \eqn{g(X)} is tabulated. If it is
#' continuous and `g` is monotone on a fine grid of quantiles, the quantiles are found by applying
#' `g` to those of `X`. In both cases [rv_quantile()] and [rv_cdf()] work, and the result can be the
#' margin of a copula.
#'
#' @param X A random variable.
#' @param g A function or a one-sided formula that returns one or more numbers for each draw. If it
#'   returns several, their names become the names of the components.
#' @param ... Further arguments of `g`.
#' @param vectorized Whether `g` can take many draws at once. With `NA`, this is detected.
#' @return A random variable, of class `mc_rv`.
#' @references Devroye, L. (1986). *Non-Uniform Random Variate Generation*, section 1.4. Springer.
#' @examples
#' returns <- rv_map(rv("t", df = 4), ~ 0.001 + 0.01 * x)
#' rv_quantile(returns, 0.01)
#' polar <- rv_joint(r = rv("exp"), angle = rv("unif", max = 2 * pi))
#' mc_sample(rv_map(polar, ~ cbind(x = r * cos(angle), y = r * sin(angle))), 3)
#' @export
rv_map <- function(X, g, ..., vectorized = NA) {
  X <- as_rv(X)
  vectorized <- check_flag(vectorized, allow_na = TRUE)
  dots <- read_dots(..., .users = list(g = g))$dots
  read <- value_reader("g")
  batch <- as_batch_function(g, X, dots, vectorized, "g", read = read)
  keep_user_seed()
  x <- reference_draws(X, pilot_size(X, 256))
  seed <- globalenv()$.Random.seed
  y <- mapped_values(batch, x)
  random <- !identical(seed, globalenv()$.Random.seed)
  names <- distinct_names(colnames(y))
  Y <- new_rv(
    "map", paste("function of", X$label),
    base = X, g = g, dots = dots, vectorized = if (goes_by_draw(batch)) FALSE else vectorized,
    dim = as.double(NCOL(y)), k = X$k, names = names, mirror = X$mirror,
    discrete = all(X$discrete) && !random, units = units_read(read)
  )
  if (X$dim == 1 && Y$dim == 1 && !random && !has_labels(X)) with_mapped_law(Y) else Y
}

mapped_values <- function(batch, x) {
  y <- blame("g", batch(x))
  if (anyNA(y)) {
    first <- which(is.na(y))[1]
    abort("`g` returned ", y[first], " at ", describe_draw(x, (first - 1) %% NROW(x) + 1), ".")
  }
  storage.mode(y) <- "double"
  y
}

# `g` as a function of a block of draws. `trusted` skips the comparison with single draws.
mapping <- function(X, trusted = FALSE) {
  vectorized <- if (trusted) !isFALSE(X$vectorized) else X$vectorized
  # rv_map() has given any warning about the class of the values.
  read <- value_reader("g", quiet = TRUE, units = X$units)
  batch <- as_batch_function(X$g, X$base, X$dots, vectorized, "g", read = read)
  function(x) {
    if (NROW(x) == 0) return(if (X$dim == 1) numeric() else matrix(0, 0, X$dim))
    if (is.matrix(x)) colnames(x) <- X$base$names
    y <- mapped_values(batch, x)
    if (NCOL(y) != X$dim) {
      abort("`g` must always return ", X$dim, " values for each draw, but returned ", NCOL(y), ".")
    }
    if (X$dim == 1) as.vector(y) else unname(y)
  }
}

with_mapped_law <- function(X) {
  if (!knows(rv_invert(X$base, 0.5))) return(X)
  atoms <- atoms_of(X$base, 1e-15, 1e5)
  depths <- 2^-seq(40, 12, by = -0.5)
  x <- atoms %||% sort(invert_tails(X$base, c(depths, stats::ppoints(2000), -depths)))
  y <- tryCatch(
    suppressWarnings(suppressMessages(mapping(X)(x))), montekit_error = function(e) NULL
  )
  if (is.null(y)) return(X)
  if (!is.null(atoms)) {
    X$law <- table_rv(y, diff(c(0, rv_prob(X$base, atoms))), X$label)
    X$lattice <- X$law$lattice
  } else if (!is.unsorted(y) || !is.unsorted(-y)) {
    X$rising <- !is.unsorted(y)
    # A flat stretch of g is an atom, which has no density.
    X$smooth <- !X$discrete && !anyDuplicated(y[seq_len(2000) + length(depths)])
  }
  X
}

#' @export
rv_sampler.mc_rv_map <- function(X, n) {
  base <- rv_sampler(X$base, n)
  program <- if (is_long(n) && is.null(base$finish)) mapping_program(X, base)
  if (is.null(program)) then(base, mapping(X)) else mapped_sampler(base, program, mapping(X, TRUE))
}

# The program of `g`, or NULL. It is exact, since other code may compare the draws with R's values.
mapping_program <- function(X, base) {
  if (!translates() || is_compiled(X$g)) return(NULL)
  call <- suppressWarnings(draw_caller(X$g, X$base, X$dots, "g"))
  for (form in if (isFALSE(X$vectorized)) c("vector", "row") else "batch") {
    program <- translate_draws(call, X$base, form)$program
    if (!is.null(program)) break
  }
  if (is.null(program)) return(NULL)
  program$exact <- TRUE
  x <- cpp_sample(base$spec, iid_stage(X, 64, reference_key), 1L)
  if (identical(cpp_run_program(program, x, TRUE), attempt(mapping(X, TRUE)(x)))) program
}

#' @export
rv_draw.mc_rv_map <- function(X, n) mapping(X)(rv_draw(X$base, n))

#' @export
rv_margin.mc_rv_map <- function(X, n) if (is.null(X$law)) NextMethod() else rv_margin(X$law, n)

#' @export
rv_invert.mc_rv_map <- function(X, p, lower = TRUE) {
  if (!is.null(X$law)) return(rv_invert(X$law, p, lower))
  rising <- X$rising %||% abort_unknown(X, "quantile function, as `g` is not monotone")
  x <- rv_invert(X$base, p, lower == rising)
  # At an infinite end `g` may be undefined, though it has a limit.
  endless <- is.infinite(x)
  if (any(endless)) {
    ends <- tryCatch(mapping(X, TRUE)(x[endless]), montekit_error = function(e) NULL)
    x[endless] <- ends %||% (x[endless] * if (rising) 1 else -1)
  }
  x[!endless] <- mapping(X, TRUE)(x[!endless])
  x
}

#' @export
rv_prob.mc_rv_map <- function(X, q, lower = TRUE) {
  if (!is.null(X$law)) return(rv_prob(X$law, q, lower))
  if (is.null(X$rising)) abort_unknown(X, "cdf")
  cdf_by_inversion(X, q, lower)
}

#' @export
rv_log_density.mc_rv_map <- function(X, x) {
  if (!is.null(X$law)) return(rv_log_density(X$law, x))
  if (!isTRUE(X$smooth)) abort_unknown(X, "density")
  log(derived_density(X, x))
}
