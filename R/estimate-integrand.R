# The integrand takes a sampler's output to the columns that are summarised: the outputs of f, then
# the controls, then the log weight if there is a proposal.
#
#   f, controls  the user's functions, wrapped; `control_count` counts the controls' columns
#   source       the variable that is drawn, with its `sampler`
#   weigh        under a proposal, the function from its draws to those of X and their log weights
#   negligible   under an adapted proposal, the log of a weight that hardly counts
#   width        the number of outputs; `random` says whether f uses R's generator
new_integrand <- function(problem, threads) {
  task <- problem$task
  list(
    task = task, X = problem$X,
    f = as_native_function(task$f, problem$X, problem$dots, problem$vectorized, "f", threads),
    controls = lapply(problem$controls, control_function, problem, threads),
    control_count = length(unlist(lapply(problem$controls, `[[`, "mean")))
  )
}

# `way` has the `proposal` and the `rotation`, if any.
with_sampler <- function(integrand, way, goal) {
  proposal <- way$proposal
  source <- integrand$source <- proposal$source %||% integrand$X
  # A compiled f can stay off the main thread only while no quantile is left to R.
  draws <- if (is_compiled(integrand$task$f) && goal$n >= 1e6) 2^25 else 1e5 * goal$chases
  integrand$sampler <- if (is.na(source$k)) {
    r_sampler(1, function(u) rv_draw(source, length(u)))
  } else {
    rv_sampler(source, max(draws, goal$n))
  }
  if (!is.null(way$rotation)) {
    integrand$sampler <- rotated_sampler(integrand$sampler, way$rotation, source$k)
  }
  integrand$negligible <- proposal$negligible
  if (!is.null(proposal)) integrand$weigh <- proposal_weigher(proposal, integrand$X, goal$n)
  integrand
}

with_outputs <- function(integrand, trial) {
  if (integrand$task$kind == "quantile" && NCOL(trial$y) != 1) {
    abort("`f` must have one output for mc_quantile(), not ", NCOL(trial$y), ".")
  }
  c(integrand, list(width = NCOL(trial$y), random = trial$random))
}

# Whether the sampler's output is the draws of X themselves.
draws_directly <- function(integrand) is.null(integrand$sampler$finish) && is.null(integrand$weigh)

# Whether the values are those of f alone.
is_bare <- function(integrand) integrand$control_count == 0 && is.null(integrand$task$factor)

describe_integrand <- function(integrand) {
  controls <- lapply(integrand$controls, function(values) environment(values)$batch)
  subjects <- c("`f`", sprintf("Control %d", seq_along(controls)))
  unlist(Map(describe_native, c(integrand$f, controls), subjects), use.names = FALSE)
}

# `before` draws came before these; it only words the error for a bad value.
block_values <- function(integrand, draws, before) {
  # Draws that never enter a list leave no reference behind, so the core can reuse their memory.
  if (draws_directly(integrand)) return(checked_values(integrand, draws, before))
  weighted_values(integrand, weighted_draws(integrand, draws), before)
}

# The draws `x` of the target, with their `log_weight` if there is a proposal.
weighted_draws <- function(integrand, draws) {
  if (!is.null(integrand$sampler$finish)) draws <- integrand$sampler$finish(draws)
  weighted(integrand, draws)
}

weighted <- function(integrand, x) {
  if (is.null(integrand$weigh)) list(x = with_names(x, integrand$X)) else integrand$weigh(x)
}

# f is not evaluated where the weight is zero, or so small that it rounds to zero.
weighted_values <- function(integrand, drawn, before = 0) {
  log_weight <- drawn$log_weight
  if (is.null(log_weight)) return(checked_values(integrand, drawn$x, before))
  live <- log_weight > max(max(log_weight) - 745, least_log)
  faint <- if (!is.null(integrand$negligible)) log_weight[live] - integrand$negligible
  if (all(live)) {
    return(cbind(checked_values(integrand, drawn$x, before, faint), log_weight, deparse.level = 0))
  }
  values <- matrix(0, length(live), integrand$width + integrand$control_count)
  if (any(live)) {
    values[live, ] <- checked_values(integrand, take_rows(drawn$x, live), before, faint)
  }
  log_weight[!live] <- -Inf
  cbind(values, log_weight, deparse.level = 0)
}

# An adapted proposal goes where X hardly ever does: to a negative length, say, or within rounding
# of a bound. `faint` is then the log of each weight over a negligible one. A value that is not
# defined at a negligible weight counts as 0, and so does an infinite one at a far smaller weight.
excused <- function(values, faint) {
  replace(values, (is.na(values) & faint < 0) | (is.infinite(values) & faint < log(1e-6)), FALSE)
}

all_finite <- function(values) if (is.double(values)) cpp_all_finite(values) else !anyNA(values)

checked_values <- function(integrand, x, before = 0, faint = NULL) {
  y <- integrand$f(x, spare = is_bare(integrand))
  if (isTRUE(NCOL(y) != integrand$width)) {
    abort("`f` must always have ", integrand$width, " outputs, but once it had ", NCOL(y), ".")
  }
  if (integrand$task$kind == "event" && !is.logical(y)) check_event(y, x)
  values <- with_controls(integrand, x, y)
  if (all_finite(values)) return(values)
  if (!is.null(faint)) values <- excused(values, faint)
  if (!all_finite(values)) abort_not_finite(values, x, NCOL(y), before)
  values
}

with_controls <- function(integrand, x, y) {
  for (control in integrand$controls) y <- cbind(y, control(x), deparse.level = 0)
  factor <- integrand$task$factor
  if (is.null(factor)) y else y * line_jacobian(x, factor)
}

# The outputs at `x` for a pilot or a probe, to which a value that is not finite means nothing.
rough_outputs <- function(integrand, x) {
  y <- as.matrix(hushed(with_controls(integrand, x, integrand$f(x))))
  y <- y[, seq_len(ncol(y) - integrand$control_count), drop = FALSE]
  replace(y, !is.finite(y), 0)
}

check_event <- function(y, x) {
  odd <- which(y != 0 & y != 1)
  if (length(odd) == 0) return(invisible())
  abort(
    "`f` must be an event, TRUE or FALSE for each draw, but it gave ", format_number(y[odd[1]]),
    " at ", describe_draw(x, (odd[1] - 1) %% NROW(y) + 1), ". For a mean use mc_expect()."
  )
}

abort_not_finite <- function(values, x, outputs, before) {
  bad <- !is.finite(as.matrix(values))
  column <- which.max(colSums(bad) > 0)
  row <- which.max(bad[, column])
  abort(
    if (column <= outputs) "`f`" else "A function in `controls`", " is not finite at ",
    format_count(sum(bad[, column])), " of the first ", format_count(before + nrow(bad)),
    " draws: it is ", format_number(as.matrix(values)[row, column]), " at ", describe_draw(x, row),
    ". Make it finite for every value of `X`, or truncate `X` with `rv_given()`."
  )
}

# The values at chosen uniforms, for a variable made from one.
values_at_nodes <- function(integrand, u) {
  drawn <- weighted(integrand, draws_at(integrand$sampler, u))
  tryCatch(as.matrix(weighted_values(integrand, drawn)), montekit_error = function(e) {
    abort(
      "This `design` evaluates `f` at the very ends of the variable, where it must be finite. ",
      "Use another design. ", conditionMessage(e)
    )
  })
}

# The outputs and controls there, times their weight.
weighted_outputs <- function(integrand, u) {
  values <- values_at_nodes(integrand, u)
  if (is.null(integrand$weigh)) return(values)
  values[, -ncol(values), drop = FALSE] * exp(values[, ncol(values)])
}
