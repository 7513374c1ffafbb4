#' Metropolis and Metropolis-Hastings sampling
#'
#' Draws from a distribution, such as a posterior, whose density \eqn{p} is known up to a constant,
#' and estimates its means. This distribution is called the *target*. The draws come from several
#' Markov chains. From \eqn{x} a chain proposes \eqn{x'} from a density \eqn{q}, and moves there
#' with probability \eqn{\min(1, p(x') q(x \mid x') / (p(x) q(x' \mid x)))}{min(1, p(x') q(x | x') /
#' (p(x) q(x' | x)))}.
#'
#' By default you do not need to tune anything. During the warm-up, each chain estimates the scale
#' of each parameter and then the covariance of the target. It adjusts the steps of a normal random
#' walk to get the best acceptance rate. It also tries *independence proposals*, which come from a t
#' distribution with the estimated mean and covariance. The more often these are accepted, the more
#' often they are used. On a target that is roughly normal they give several times as many effective
#' draws.
#'
#' If the target has heavy tails, a quarter of the independence proposals come from a Cauchy
#' distribution. Independence proposals and warm-up steps can land very far from the centre, so for
#' them a log density of `NaN` is treated as `-Inf`. For a step of the tuned random walk, `NaN` is
#' an error. Nothing is adapted after the warm-up.
#'
#' @section Your own proposal:
#' With `step` or `proposal`, nothing adapts, and the warm-up steps are simply discarded.
#'
#' `step = 1` gives the plain random walk of the textbooks: it adds a normal number with standard
#' deviation 1 to each parameter.
#'
#' `proposal` gives any other Metropolis-Hastings chain, including one on whole numbers. Without
#' `log_proposal`, the proposal must be symmetric: a move from `a` to `b` must be as likely as one
#' from `b` to `a`. After the run, the two functions are tested against each other, and you get a
#' warning if they do not match. That test can miss a fault when the steps are very small or there
#' are many parameters.
#'
#' @param log_density A function of one parameter vector that returns the log density up to a
#'   constant, and `-Inf` outside the support. If `start` has names, it may take the parameters by
#'   name or be a formula in them. You can also give a random variable that has a density.
#' @param start A vector, a matrix with one row for each chain, or a random variable to draw from.
#' @param n The number of draws to keep from each chain. All chains together may take at most 1e10
#'   steps.
#' @param ... Passed to `log_density`, and to `proposal` and `log_proposal` if they have an argument
#'   of that name.
#' @param chains The number of chains. By default 4, or the number of rows of `start`.
#' @param warmup The number of steps that are discarded at the start of each chain (the burn-in).
#'   The default is the larger of `n * thin / 10` and `1000 + 60 * d^2` for `d` parameters, but at
#'   most 200,000.
#' @param thin The number of steps for each draw kept.
#' @param lower,upper Bounds on the parameters, outside which `log_density` is not called.
#' @param scale A first guess at the standard deviation of each parameter under the target. It is
#'   not the size of a step: the warm-up changes it, and with `warmup = 0` the steps have the
#'   standard deviation `2.38 * scale / sqrt(d)`. To set the size of the steps, use `step`.
#' @param independence The share of proposals to take from the fitted t distribution: 0 for a pure
#'   random walk, or `NULL` to choose it in the warm-up.
#' @param f A function or formula of the draws, as in [mc_expect()], if you want its mean instead of
#'   the means of the parameters.
#' @inheritParams mc_multilevel
#' @param proposal A function of the current parameter vector that draws a proposed one.
#' @param log_proposal A function `(to, from)` that returns the log density of proposing `to` when
#'   the chain is at `from`. Terms that depend on neither may be left out.
#' @param step The standard deviation of the steps of a plain normal random walk: one number, or one
#'   for each parameter.
#' @return An [`mc_estimate`][mc_estimate-class] of class `mc_metropolis`. See [mc_chains] for its
#'   quantiles, errors, diagnostics and plot. `diagnostics$acceptance` has the share of proposals
#'   that each chain accepted.
#' @seealso [mc_gibbs()]
#' @references Haario, H., Saksman, E. and Tamminen, J. (2001). An adaptive Metropolis algorithm.
#'   *Bernoulli* 7, 223-242.
#'
#'   Hastings, W. K. (1970). Monte Carlo sampling methods using Markov chains and their
#'   applications. *Biometrika* 57, 97-109.
#' @examples
#' log_posterior <- function(b) {
#'   eta <- b[1] + b[2] * mtcars$wt
#'   sum(plogis(ifelse(mtcars$am == 1, eta, -eta), log.p = TRUE)) - sum(b^2) / 200
#' }
#' fit <- mc_metropolis(log_posterior, start = c(intercept = 0, wt = 0), n = 2000)
#' summary(fit)
#' plot(fit)
#'
#' # The yearly rate of great discoveries: a plain random walk, then steps that multiply.
#' log_rate <- function(rate) 310 * log(rate) - 100 * rate
#' mc_metropolis(log_rate, c(rate = 3), n = 1500, lower = 0, step = 0.4)
#' mc_metropolis(
#'   log_rate, c(rate = 3), n = 1200, warmup = 100,
#'   proposal = function(x) rlnorm(1, log(x), 0.15),
#'   log_proposal = function(to, from) dlnorm(to, log(from), 0.15, log = TRUE)
#' )
#' @export
mc_metropolis <- function(log_density, start, n = 1e4, ..., chains = NULL, warmup = NULL, thin = 1,
                          lower = -Inf, upper = Inf, scale = 1, independence = NULL, f = NULL,
                          level = 0.95, stream = NULL, parallel = FALSE, progress = interactive(),
                          proposal = NULL, log_proposal = NULL, step = NULL) {
  check_given(log_density = missing(log_density), start = missing(start))
  yielded <- yield_arguments(c("proposal", "log_proposal", "step"), list(log_density))
  users <- list(log_density = log_density, proposal = proposal, log_proposal = log_proposal)
  given <- read_dots(..., .users = users, .level = level)
  check_kernel(proposal, log_proposal, step, tuned = !missing(scale) || !is.null(independence))
  key <- new_key(stream)
  starts <- chain_starts(start, chains, sub_key(key, 0))
  d <- ncol(starts)
  settings <- c(
    chain_lengths(n, thin, warmup, 1000 + 60 * d^2, nrow(starts), d),
    walk_settings(scale, step, independence, starts)
  )
  shape <- list(dim = d, names = colnames(starts))
  batch <- if (!is.null(f)) as_batch_function(f, shape)
  dots <- c(density_dots(given$dots, users), yielded)
  target <- chain_target(log_density, dots, starts, lower, upper)
  kernel <- if (!is.null(proposal)) own_kernel(proposal, log_proposal, given$dots, shape)
  run <- function(i) {
    if (!is.null(kernel)) return(hastings_chain(target, kernel, starts[i, ], settings))
    cpp_metropolis(target, c(settings, list(start = starts[i, ])), sub_key(key, i))
  }
  runs <- collect_runs(nrow(starts), run, key, check_parallel(parallel),
                       list(users, given$dots, yielded), check_flag(progress),
                       random = if (!is.null(kernel)) c("proposal", "log_density"))
  method <- if (is.null(step)) "Metropolis" else "random-walk Metropolis"
  estimate_from_chains(
    runs, shape, batch, settings, given$level, key,
    if (is.null(kernel)) method else "Metropolis-Hastings",
    reported = c("acceptance", if (is.null(kernel) && is.null(step)) "independence"),
    warnings = if (!is.null(kernel)) warn_unbalanced(kernel, target, runs, key)
  )
}

walk_settings <- function(scale, step, independence, starts) {
  arg <- if (is.null(step)) "scale" else "step"
  sizes <- check_numbers(step %||% scale, min = 1e-100, max = 1e100, arg = arg)
  sizes <- per_parameter(sizes, starts, arg, otherwise = if (is.null(step)) 1 else NA)
  if (anyNA(sizes)) abort("`step` has no value for `", colnames(starts)[is.na(sizes)][1], "`.")
  list(
    scale = sizes, adapts = as.double(is.null(step)),
    independence = if (is.null(independence)) NaN else check_number(independence, min = 0, max = 1)
  )
}

# One row for each chain.
chain_starts <- function(start, chains, key) {
  if (!is.null(chains)) chains <- check_count(chains, max = 1e4)
  if (inherits(start, "mc_rv")) {
    keep_user_seed()
    seed_block(key, 0)
    chains <- chains %||% 4
    start <- matrix(rv_draw(start, chains), chains, dimnames = list(NULL, start$names))
  } else {
    if (is.list(start) && !is.data.frame(start) && all(lengths(start) == 1)) {
      start <- vapply(start, check_number, 0, arg = "start")
    }
    if (length(dim(start)) < 2) start <- t(check_numbers(start))
    start <- as_data_matrix(start)
    if (nrow(start) == 1) start <- start[rep(1, chains %||% 4), , drop = FALSE]
  }
  check_numbers(as.vector(start), arg = "start")
  if (nrow(start) != (chains %||% nrow(start)) || ncol(start) > 1000) {
    abort(
      "`start` must have a row for each chain and at most 1,000 parameters, but it is ",
      nrow(start), " x ", ncol(start), if (!is.null(chains)) paste(" and `chains` is", chains), "."
    )
  }
  names <- colnames(start)
  if (!is.null(names)) {
    colnames(start) <- make.unique(ifelse(nzchar(names), names, paste0("x", seq_along(names))))
  }
  start
}

# One value for all parameters, one for each, or values for those named, the rest being `otherwise`.
per_parameter <- function(x, starts, arg, otherwise = 1) {
  if (!is.null(names(x)) && !is.null(colnames(starts))) {
    at <- find_names(names(x), colnames(starts))
    if (anyNA(at)) {
      abort("The names of `", arg, "` must be among ", format_list(colnames(starts), "and"), ".")
    }
    return(replace(rep(otherwise, ncol(starts)), at, x))
  }
  rep_len(check_numbers(x, finite = FALSE, size = c(1, ncol(starts)), arg = arg), ncol(starts))
}

# What the core needs to call the log density, once that is seen to be finite at every start.
chain_target <- function(log_density, dots, starts, lower, upper) {
  target <- list(
    log_density = point_function(log_density, dots, starts), vet = vet_log_density,
    names = colnames(starts),
    lower = per_parameter(check_numbers(lower, finite = FALSE), starts, "lower", -Inf),
    upper = per_parameter(check_numbers(upper, finite = FALSE), starts, "upper", Inf)
  )
  if (any(target$lower >= target$upper)) abort("`lower` must be below `upper` for every parameter.")
  keep_user_seed()
  for (i in which(!duplicated(starts))) {
    x <- stats::setNames(starts[i, ], colnames(starts))
    inside <- all(x >= target$lower & x <= target$upper)
    value <- if (inside) blame("log_density", target$log_density(cpp_copy(x))) else -Inf
    if (is.object(value)) {
      read <- value_reader("log_density")
      value <- read(value)
      target$log_density <- reading(target$log_density, read)
    }
    if (vet_log_density(list(value), x) == -Inf) {
      abort(
        "`start` must be within `lower` and `upper` and have a positive density, but ",
        describe_draw(starts, i), " does not."
      )
    }
  }
  target
}

point_function <- function(log_density, dots, starts) {
  if (inherits(log_density, "mc_rv")) {
    X <- log_density
    if (X$dim != ncol(starts) || any(X$discrete)) {
      abort("`log_density` must be a continuous variable with the ", ncol(starts),
            " dimensions of `start`, not ", X$label, ".")
    }
    return(function(x) rv_log_density(X, as_points(X, x, "start")))
  }
  draw_caller(log_density, list(dim = ncol(starts), names = colnames(starts)), dots, "log_density")
}

vet_log_density <- function(held, x) {
  value <- held[[1]]
  if (is.numeric(value) && length(value) == 1 && isTRUE(value < Inf)) return(as.double(value))
  abort(
    "`log_density` must return one number, finite or -Inf, but at ", describe_draw(t(x), 1),
    " it returned ", describe_value(value), ". ",
    if (length(value) > 1) "Add its terms with sum()." else "Set `lower` or `upper`, or use -Inf."
  )
}
