# A run is an estimate in the making: a list of its `problem` (R/estimate-problem.R), its `plan`
# (R/estimate-plan.R) and its `progress` (R/estimate-stage.R). This file takes it to its goal.

# Returns the `run`, and its `outcome`: "done", "met", "max_n" or "interrupted".
draw_to_goal <- function(run, goal, settings) {
  if (!is.null(run$plan$key)) keep_user_seed()
  bar <- progress_bar(settings$progress)
  on.exit(bar$close(), add = TRUE)
  # What an interrupt or a lost worker would leave.
  latest <- run
  settled <- if (run$progress$stages > 0) run$progress
  salvage <- function() {
    latest$progress <- salvage_progress(latest, settled)
    if (!is.null(latest$progress)) latest
  }
  draw <- function(run, counts, target) {
    if (sum(counts) == 0) return(run)
    watch <- list(
      save = function(progress) latest$progress <<- progress,
      show = function(units) bar$show(evaluations(run, units) / target),
      partial = function() if (!is.null(salvage())) run_result(salvage(), goal, "cut short")
    )
    run$progress <- settled <<- draw_stage(run, counts, settings, watch)
    run
  }
  drawn <- NULL
  stopped <- was_interrupted(drawn <- pursue(run, goal, draw), function() !is.null(salvage()))
  if (stopped) list(run = salvage(), outcome = "interrupted") else drawn
}

evaluations <- function(run, units = sum(run$progress$summary$count)) {
  units * run$plan$layout$points + run$plan$extra
}

# `draw(run, counts, target)` makes one stage on the way to `target` evaluations.
pursue <- function(run, goal, draw) {
  run <- grow_run(run, min(goal$n, goal$most), draw)
  if (!goal$chases) return(list(run = run, outcome = "done"))
  repeat {
    step <- next_size(run, goal)
    done <- evaluations(run)
    if (isTRUE(step$n <= goal$max_n)) run <- grow_run(run, step$n, draw)
    if (evaluations(run) == done) return(list(run = run, outcome = step$outcome))
  }
}

grow_run <- function(run, n, draw) {
  layout <- run$plan$layout
  grow <- function(run, units) {
    if (run$progress$stages == 0) {
      run <- draw(run, pilot_counts(layout, units, goes_by_draw(run$plan$integrand$f)), n)
    }
    variances <- if (isTRUE(layout$needs_variances)) stratum_variances(run)
    draw(run, stage_counts(layout, units, run$progress$summary$count, variances), n)
  }
  if (!is.null(run$progress$kept) && n > most_kept) {
    run <- grow(run, round(most_kept / layout$points / 1.5))
    grid <- fixed_grid(run)
    run$progress <- progress_on_grid(run$progress, grid, kept_view(run, grid))
  }
  grow(run, round((n - run$plan$extra) / layout$points))
}

# The evaluations `n` that the tolerance calls for, which is NULL once it is met for sure; and the
# `outcome` if the run ends here.
next_size <- function(run, goal) {
  fit <- suppressMessages(run_estimate(run, goal$level))
  layout <- run$plan$layout
  shortfall <- max(tolerance_ratio(fit, goal))
  enough_hits <- !any(few_hits(fit))
  met <- shortfall <= 1 && enough_hits
  # Stopping favours an error that is low by chance, unless many units stand behind it.
  rough <- sum(run$progress$summary$count) < 2000 &&
    any(fit$diagnostics$effective_units < 50, na.rm = TRUE)
  if (met && !rough) return(list(n = NULL, outcome = "met"))
  # Aim a little past the size that the error predicts, but trust it only so far.
  most <- if (layout$within && enough_hits) 16 else 4
  factor <- if (enough_hits) min(max(1.15 * shortfall^2, 1.25, 2 * rough), most) else most
  done <- evaluations(run)
  n <- if (isTRUE(layout$doubles)) 2 * done - run$plan$extra else min(factor * done, goal$max_n)
  list(n = n, outcome = if (met) "met" else "max_n")
}

# The half-width of each interval over the tolerance.
tolerance_ratio <- function(fit, goal) {
  limits <- interval_limits(fit, goal$level)
  half <- pmax(limits[, 2] - fit$estimate, fit$estimate - limits[, 1])
  exact <- half == 0 | fit$variance_ratio %in% Inf
  ifelse(exact, 0, half / pmax(goal$abs_tol, goal$rel_tol * abs(fit$estimate)))
}

# For Neyman allocation: each stratum's variance in the pilot, summed over the outputs on one scale.
stratum_variances <- function(run) {
  view <- run_view(run)
  if (!is.null(run$progress$grid)) view <- grid_view(view, run$progress$grid)
  pilot <- seq_along(view$layout$prob)
  view$summary$count[-pilot] <- 0
  gradient <- suppressMessages(infer(view))$gradient
  variances <- group_squares(view$summary, gradient)[pilot, , drop = FALSE] /
    (view$summary$count[pilot] - 1)
  rowSums(variances / rep(pmax(colSums(variances), 1e-300), each = length(pilot)))
}
