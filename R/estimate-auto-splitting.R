# Splitting as the choice of `design = "auto"`, for an event that no fitted proposal covers. Its
# units are whole runs, so it has a progress of its own: the `runs` so far, and the `stages` in
# which they were made.

# Five moves, of which most are refused, make a chain about as good as 5 / 3 independent particles.
chain_inflation <- 3

# The error comes from the spread of the runs.
fewest_splitting_runs <- 4

# The levels and sizes for splitting, if it applies and should have less error than the `proposal`.
better_splitting <- function(search, proposal) {
  check <- search$check
  if (!isTRUE(check$binary) || !is_plain_event(search)) return(NULL)
  draws <- search$n - search$spent
  levels <- length(check$pilot$levels)
  # At a survival rate of 1/5, each level adds a relative variance of 4 per independent particle.
  own <- levels * sqrt(4 * chain_inflation / draws)
  other <- max(proposal$doubt$share, checked_reach(check, proposal$source, draws)$error)
  if (min(other, 1) <= own) return(NULL)
  particles <- min(draws / 10 / levels, 2^22 / search$space$dim)
  c(check$pilot, list(target = check$target, particles = particles))
}

is_plain_event <- function(search) {
  problem <- search$problem
  value <- search$pool$value
  is_event <- problem$task$kind == "event" ||
    (problem$task$kind == "mean" && is.null(problem$task$factor) && all(value %in% 0:1))
  is_event && ncol(value) == 1 && length(problem$controls) == 0 &&
    is.null(problem$task$multiplier) && !isTRUE(search$undefined > 0)
}

splitting_method <- function(found) {
  choice <- c(
    pilot_note(found$spent), found$notes,
    paste(
      "Chosen: splitting. A short run of it reached parts of the event that the proposal rarely",
      "reaches, so its error should be smaller."
    ),
    paste(
      "To ask for it directly, give mc_splitting() the difference of the two sides of the",
      "comparison, with threshold = 0."
    )
  )
  list(
    splitting = found$splitting, spent = found$spent,
    report = list(Choice = structure(choice, class = "mc_notes"))
  )
}

# The result of the `run`, once it has reached its `goal` or is interrupted.
split_to_goal <- function(run, goal, settings) {
  problem <- run$problem
  plan <- run$plan
  pilot <- plan$splitting
  integrand <- new_integrand(problem, settings$threads)
  integrand$width <- 1
  job <- target_job(problem, integrand, pilot$target, plan$n, plan$key, strict = TRUE)
  run$plan <- with_signature(plan, job$signature)
  job$chains <- max(floor(pilot$particles / job$moves), 2)
  job$inflation <- chain_inflation
  cost <- job$chains * job$moves * length(pilot$levels)
  # The last level is the event itself, where the margin of a comparison is 0.
  shown <- list(levels = c(utils::head(pilot$levels, -1), 0), steps = pilot$steps)
  estimate <- function() splitting_estimate(run$progress$runs, shown, job, plan$extra, goal$level)
  result <- function(outcome) {
    fit <- with_outcome(estimate(), goal, outcome)
    fit$warnings <- c(fit$warnings, warn_changed(run$plan))
    fit$state <- run
    with_auto_report(fit, plan)
  }
  has_work <- function() length(run$progress$runs) >= fewest_splitting_runs
  watch <- list(
    save = function(progress) run$progress <<- progress,
    partial = function() if (has_work()) result("cut short")
  )
  runs_in <- function(n) floor((n - plan$extra) / cost)
  pursue_goal <- function(count) {
    repeat {
      add_splitting_runs(run, count, job, settings, watch)
      shortfall <- if (goal$chases) max(tolerance_ratio(quietly(estimate()), goal)) else 0
      if (shortfall <= 1) return("met")
      wanted <- min(ceiling(count * min(max(1.15 * shortfall^2, 1.25), 4)), runs_in(goal$max_n))
      if (wanted <= count) return("max_n")
      count <- wanted
    }
  }
  first <- max(runs_in(min(goal$n, goal$most)), fewest_splitting_runs)
  outcome <- NULL
  stopped <- was_interrupted(outcome <- pursue_goal(first), has_work)
  result(if (stopped) "interrupted" else outcome)
}

# Makes one stage, which ends at `count` runs in all. `watch` saves the progress after each run, and
# gives the result that a lost worker would leave.
add_splitting_runs <- function(run, count, job, settings, watch) {
  progress <- list(runs = run$progress$runs, stages = (run$progress$stages %||% 0) + 1)
  more <- count - length(progress$runs)
  if (more <= 0) return(invisible())
  add <- function(progress, found) {
    progress$runs <- c(progress$runs, list(found))
    watch$save(progress)
    progress
  }
  fold_blocks(
    more, splitting_worker(job, run$plan$splitting), add, progress,
    sub_key(run$plan$key, 100 + progress$stages), settings$parallel, run$problem,
    salvage = function(progress) watch$partial(), progress = settings$progress
  )
}

splitting_worker <- function(job, pilot) {
  list(job, pilot)
  function(i) split_run(job, pilot)
}
