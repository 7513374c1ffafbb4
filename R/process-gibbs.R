#' Gibbs sampling
#'
#' Runs Markov chains that draw each component of the state in turn from its full conditional
#' distribution: its distribution given the current values of all the others. A component may be one
#' number, or a block of numbers such as a vector of coefficients.
#'
#' One sweep calls the `updates` in their order, and each one sees the values that the earlier ones
#' have just drawn. An update can be written in three ways:
#'
#' * as a function of the state, which is a named list: `function(s) rnorm(1, s$y / 2)`;
#' * as a function of the components that it needs: `function(y) rnorm(1, y / 2)`;
#' * as a formula in those components: `~ rnorm(1, y / 2)`.
#'
#' It returns the new value of the component that it is named after. To change several components at
#' once, it returns them in a named list. Any step that leaves the target unchanged can be used as
#' an update, such as a Metropolis step.
#'
#' The updates must be the conditional distributions of one proper joint distribution. The
#' diagnostics show whether the chains have mixed; they cannot show that your formulas are right.
#'
#' @param updates A named list of functions or formulas, one for each component or block.
#' @param start The first state, as a named list or a named vector. To start the chains at different
#'   states, give a list of such states, or a matrix or data frame with one row for each chain.
#' @param n The number of draws to keep from each chain.
#' @param ... Named arguments, such as the data. Each goes to the updates that use it.
#' @param chains The number of chains. By default 4, or the number of states in `start`.
#' @param warmup The number of sweeps that are discarded at the start of each chain (the burn-in).
#'   The default is the larger of `n * thin / 10` and 1000, but at most 200,000.
#' @param thin The number of sweeps for each draw kept.
#' @param keep The names of the components to store and check. The default is all. Leave out latent
#'   variables to save time and memory.
#' @param f A function or formula of the stored draws, as in [mc_expect()], if you want its mean
#'   instead of the means of the parameters. The elements of a block `b` are called `b[1]`, `b[2]`
#'   and so on.
#' @inheritParams mc_multilevel
#' @return An [`mc_estimate`][mc_estimate-class] of class `mc_gibbs`. See [mc_chains] for its
#'   quantiles, errors, diagnostics and plot.
#' @references Gelfand, A. E. and Smith, A. F. M. (1990). Sampling-based approaches to calculating
#'   marginal densities. *Journal of the American Statistical Association* 85, 398-409.
#' @seealso [mc_metropolis()]
#' @examples
#' # The mean and variance of yearly rainfall in 70 cities, with the prior 1 / variance.
#' updates <- list(
#'   mu = function(s) rnorm(1, mean(precip), sqrt(s$variance / 70)),
#'   variance = function(s) sum((precip - s$mu)^2) / rchisq(1, 70)
#' )
#' fit <- mc_gibbs(updates, start = list(mu = 0, variance = 1), n = 2000)
#' fit
#' quantile(fit, c(0.025, 0.975), parm = "mu")
#' t.test(precip)$conf.int # the exact answer for this prior
#' plot(fit)
#' @export
mc_gibbs <- function(updates, start, n = 1e4, ..., chains = NULL, warmup = NULL, thin = 1,
                     keep = NULL, f = NULL, level = 0.95, stream = NULL, parallel = FALSE,
                     progress = interactive()) {
  check_given(updates = missing(updates), start = missing(start))
  check_updates(updates)
  given <- read_dots(..., .users = `names<-`(updates, update_labels(updates)), .level = level)
  if (!all(nzchar(dot_names(given$dots)))) abort("The arguments in `...` must be named.")
  key <- new_key(stream)
  starts <- gibbs_starts(start, chains, names(updates), sub_key(key, 0))
  components <- names(starts[[1]])
  keep <- keep %||% components
  if (!is.character(keep) || length(keep) == 0 || !all(keep %in% components)) {
    abort("`keep` must name components of `start`: ", format_list(components), ".")
  }
  keep <- unique(keep)
  names <- element_names(starts[[1]][keep])
  settings <- chain_lengths(n, thin, warmup, 1000, length(starts), length(names))
  shape <- list(dim = length(names), names = names)
  batch <- if (!is.null(f)) as_batch_function(f, shape)
  calls <- update_callers(updates, starts[[1]], given$dots, key)
  run <- function(i) gibbs_chain(calls, starts[[i]], keep, settings)
  runs <- collect_runs(length(starts), run, key, check_parallel(parallel),
                       list(updates, given$dots), check_flag(progress), random = "updates")
  estimate_from_chains(runs, shape, batch, settings, given$level, key, "Gibbs", class = "mc_gibbs")
}

update_labels <- function(updates) paste0("updates$", names(updates))

check_updates <- function(updates) {
  usable <- function(f) is.function(f) || (inherits(f, "formula") && length(f) == 2)
  if (!is.list(updates) || length(updates) == 0 || !all(vapply(updates, usable, NA)) ||
        !all(nzchar(dot_names(updates)))) {
    abort(
      "`updates` must be a named list of functions of the state, such as ",
      "`list(x = function(s) rnorm(1, s$y / 2), y = function(s) rnorm(1, s$x / 2))`."
    )
  }
}

# One state for each chain: a list of the same named components.
gibbs_starts <- function(start, chains, updated, key) {
  if (!is.list(start) || is.object(start)) {
    rows <- chain_starts(start, chains, key)
    start <- lapply(seq_len(nrow(rows)), function(i) as.list(`names<-`(rows[i, ], colnames(rows))))
  }
  is_state <- function(x) is.list(x) || (is.null(names(start)) && !is.null(names(x)))
  if (length(start) == 0 || !all(vapply(start, is_state, NA))) start <- list(start)
  count <- check_count(chains %||% if (length(start) == 1) 4 else length(start), max = 1e4,
                       arg = "chains")
  if (!length(start) %in% c(1, count)) {
    abort("`start` has ", length(start), " states, but `chains` is ", count, ".")
  }
  states <- lapply(unname(start), gibbs_state, updated)
  sizes <- lengths(states[[1]])
  rep_len(lapply(states, function(state) {
    if (length(state) != length(sizes) || !identical(lengths(state[names(sizes)]), sizes)) {
      abort("Every state in `start` must have the same components, of the same lengths.")
    }
    Map(in_order_of, state[names(sizes)], states[[1]])
  }), count)
}

gibbs_state <- function(state, updated) {
  state <- as.list(state)
  if (is.null(names(state)) && length(state) == length(updated)) names(state) <- updated
  if (is.null(distinct_names(names(state)))) {
    abort("`start` must give each component by name, as in `list(", updated[1], " = 0, ...)`.")
  }
  Map(function(value, name) {
    numbers <- check_numbers(if (is.logical(value)) value + 0 else value,
                             arg = paste0("start$", name))
    if (is.array(value) && !is.object(value)) value + 0 else numbers
  }, state, names(state))
}

element_names <- function(state) {
  unlist(Map(function(value, name) {
    if (length(value) == 1) return(name)
    index <- if (is.array(value)) {
      apply(arrayInd(seq_along(value), dim(value)), 1, paste, collapse = ",")
    }
    paste0(name, "[", index %||% distinct_names(names(value)) %||% seq_along(value), "]")
  }, state, names(state)), use.names = FALSE)
}

gibbs_chain <- function(calls, state, keep, settings) {
  at <- match(names(calls), names(state))
  # A value of this length needs no more than to be stored.
  plain <- vapply(at, function(j) {
    if (is.na(j) || !is.null(attributes(state[[j]]))) -1 else length(state[[j]])
  }, 0)
  labels <- update_labels(calls)
  readers <- lapply(labels, value_reader)
  stored <- match(keep, names(state))
  draws <- matrix(0, sum(lengths(state[stored])), settings$n)
  j <- 1
  sweep <- function(state) {
    for (next_one in seq_along(calls)) {
      j <<- next_one
      value <- calls[[j]](state)
      if (length(value) == plain[j] && is.numeric(value) && is.null(attributes(value)) &&
            all(is.finite(value))) {
        state[[at[j]]] <- value
      } else {
        changes <- state_changes(readers[[j]](value), names(calls)[j], state)
        state[names(changes)] <- changes
      }
    }
    state
  }
  blame(labels[j], {
    for (step in seq_len(settings$warmup)) state <- sweep(state)
    for (row in seq_len(settings$n)) {
      for (step in seq_len(settings$thin)) state <- sweep(state)
      draws[, row] <- unlist(state[stored], use.names = FALSE)
    }
  })
  list(draws = t(draws))
}
