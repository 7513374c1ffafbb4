# A run is an environment that holds an estimate in the making. These fields are plain data, which
# the result keeps as `state` so that update() can go on:
#
#   problem   the arguments of mc_expect(), checked
#   key       the key of all its randomness; NULL if the uniforms come from R's generator
#   layout    the design, fitted (R/design-class.R)
#   recipe    how values become columns of the accumulator (src/estimate/summary.h)
#   outputs   the names, or else the number, of the outputs; `event` says whether they are logical
#   summary   the accumulator
#   stages    how many stages were made; `extra` counts evaluations outside the design's units
#   nodes     the values at the design's fixed nodes
#   missed    what the proposal cannot reach (R/estimate-support.R)
#   kept      a quantile's values, block by block, until its `grid` is fixed (R/estimate-quantile.R)
run_state <- c(
  "problem", "key", "layout", "recipe", "outputs", "event", "summary", "stages", "extra", "nodes",
  "missed", "kept", "grid"
)

start_run <- function(problem, n, goal, stream, settings) {
  adapts <- !is.null(problem$proposal$adapt)
  if (!adapts) check_design_applies(problem$design, problem$proposal$source %||% problem$X)
  key <- design_key(problem$design, stream)
  if (!is.null(key)) keep_user_seed()
  run <- list2env(list(problem = problem, key = key, stages = 0, extra = 0), parent = emptyenv())
  attach_functions(run, goal, settings)
  if (adapts) run$problem$proposal <- adapt_proposal(run, n)
  attach_sampler(run, n, goal)
  scout(run, if (goal$chases) goal$max_n else n)
  run$layout <- design_layout(problem$design, run$source, n - run$extra, run)
  check_run_size(run)
  if (!is.null(run$layout$fixed)) run$nodes <- values_at_nodes(run, run$layout$fixed)
  if (run$recipe$importance) run$missed <- probe_support(run, n)
  run$recipe$within <- run$layout$within
  run
}

resume_run <- function(state, n, goal, settings) {
  run <- list2env(state, parent = emptyenv())
  run$settled <- state[c("summary", "kept")]
  attach_functions(run, goal, settings)
  attach_sampler(run, n, goal)
  suppressMessages(scout_values(run))
  run$recipe$tail_size <- max(run$recipe$tail_size, tail_size(if (goal$chases) goal$max_n else n))
  run
}

attach_functions <- function(run, goal, settings) {
  problem <- run$problem
  if (settings$parallel && is.null(run$key)) {
    abort("`parallel = TRUE` cannot share R's own generator. Unset `options(montekit.rng)`.")
  }
  if (is_compiled(problem$task$f)) check_compiled(problem$task$f, "f", parallel = settings$parallel)
  run$settings <- settings
  run$chases <- goal$chases
  run$f <- as_batch_function(
    problem$task$f, problem$X, problem$dots, problem$vectorized, "f", settings$threads
  )
  run$n_controls <- 0
  for (control in problem$controls) {
    run$controls <- c(run$controls, control_function(control, problem, settings$threads))
    run$n_controls <- run$n_controls + length(control$mean)
  }
}

attach_sampler <- function(run, n, goal) {
  source <- run$problem$proposal$source %||% run$problem$X
  # A compiled f can stay off the main thread only while no quantile is left to R.
  deep <- is_compiled(run$problem$task$f) && n >= 1e6
  draws <- if (deep) 2^25 else if (goal$chases) max(n, 1e5) else n
  run$source <- source
  run$sampler <- if (is.na(source$k)) {
    r_sampler(1, function(u) rv_draw(source, length(u)))
  } else {
    rv_sampler(source, max(draws, n))
  }
  run$weigh <- proposal_weigher(run$problem, n)
}

tail_size <- function(n) min(ceiling(3 * sqrt(n)), 1024) + 1

# A few draws of its own tell the shape of the outputs, and a centre that keeps their moments
# accurate. They also give the guard for an unvectorised f a small batch to begin with.
scout <- function(run, n) {
  found <- scout_values(run)
  outputs <- NCOL(found$y)
  run$outputs <- dimnames(found$y)[[2]] %||% outputs
  run$event <- run$problem$task$kind == "event" ||
    (is.logical(found$y) && run$problem$task$kind == "mean")
  importance <- !is.null(run$weigh)
  centres <- as.vector(take_rows(found$values, found$row))
  if (importance && !run$problem$self_normalize) centres[] <- 0
  centres[!is.finite(centres)] <- 0
  run$recipe <- list(
    centres = centres, importance = importance, within = TRUE, tail_size = tail_size(n)
  )
  if (run$problem$task$kind == "quantile") begin_quantile(run, outputs)
}

scout_values <- function(run) {
  keep_user_seed()
  key <- sub_key(run$key, 2)
  seed_block(key, 0)
  k <- max(run$source$k, 1, na.rm = TRUE)
  for (size in c(16, min(4096, 2^22 %/% k))) {
    stage <- list(kind = "iid", dim = k, counts = size, earlier = 0, key = key)
    drawn <- weighted_draws(run, cpp_sample(run$sampler$plan, stage, 1L))
    live <- if (is.null(run$weigh)) 1:16 else utils::head(which(drawn$log_weight > -Inf), 16)
    if (length(live) > 1) break
  }
  x <- take_rows(drawn$x, if (length(live)) live else 1:16)
  without_warnings({
    y <- run$f(x)
    row <- if (is.null(run$weigh)) 1 else c(which.max(drawn$log_weight[live]), 1)[1]
    list(y = y, values = with_controls(run, x, y), row = row)
  })
}

check_run_size <- function(run) {
  groups <- length(run$layout$prob)
  columns <- length(run$recipe$centres) + 1
  if (groups * columns^2 > 1e6) {
    what <- paste(
      "A run with", format_count(groups), "groups and", format_count(columns), "columns"
    )
    check_memory(6 * groups * columns^(1 + run$layout$within), what)
  }
}

units_done <- function(run) run$summary$count %||% 0

evaluations <- function(run) sum(units_done(run)) * run$layout$points + run$extra

# The units in a block. It must not depend on threads or workers, since R's generator is seeded by
# block. Several blocks a stage let workers share it; a slow f gets short ones.
block_units <- function(run, units) {
  points <- run$layout$points
  width <- max(run$layout$node$dim, run$source$dim, length(run$recipe$centres))
  # A long block repays the call to R. With no R to call, one that stays in cache is faster.
  most <- if (is_compiled(run$problem$task$f)) 2^13 else 2^16
  rows <- if (goes_by_draw(run$f)) {
    min(max(units * points / 64, 8), 1024)
  } else {
    min(max(units * points / 8, 1024), max(2^18 / width, 1024), most)
  }
  size <- max(min(rows, 2^22 / width) / points, 1)
  if (size >= 1024) 1024 * floor(size / 1024) else ceiling(size)
}

# One stage: `counts` more units for each group.
advance <- function(run, counts) {
  units <- sum(counts)
  if (counts[1] < 0 || units == 0) return(invisible())
  run$stages <- run$stages + 1
  run$planned <- counts
  short <- units * run$layout$points * run$layout$node$dim < 3e4
  job <- list(
    plan = run$sampler$plan, recipe = run$recipe, summary = run$summary,
    stage = new_stage(run$layout, counts, run$key, units_done(run) + 0 * counts),
    threads = if (is.null(run$key) || short) 1L else run$settings$threads,
    block_units = block_units(run, units)
  )
  key <- sub_key(run$key, 100 + run$stages)
  before <- evaluations(run)
  job$tick <- function(block) {
    run$bar$show((before + block * job$block_units * run$layout$points) / run$target)
  }
  if (run$settings$parallel || !is.null(run$kept)) {
    advance_by_blocks(run, job, key)
  } else {
    advance_in_core(run, job, key)
  }
  run$settled <- list(summary = run$summary, kept = run$kept)
}

advance_in_core <- function(run, job, key) {
  job$evaluate <- function(draws, block) {
    if (run$settings$progress) job$tick(block)
    seed_block(key, block)
    block_values(run, draws, (block - 1) * job$block_units + sum(job$stage$earlier))
  }
  # Naming the draws in R would copy them.
  names <- if (is.null(run$sampler$finish) && is.null(run$weigh)) run$problem$X$names
  if (!is.null(names)) job$dimnames <- list(NULL, names)
  if (!runs_without_r(run)) return(cpp_run_stage(job, run))
  job$compiled <- run$problem$task$f
  job$event <- run$event
  with_compiled_errors(cpp_run_stage(job, run), "f")
}

runs_without_r <- function(run) {
  task <- run$problem$task
  is_compiled(task$f) && task$kind %in% c("mean", "event") && is.null(task$factor) &&
    is.null(run$sampler$finish) && is.null(run$nodes) && !is.null(run$key) &&
    length(run$recipe$centres) + run$recipe$importance == 1
}

# Each block is a job of its own, for a worker or for keeping its values.
advance_by_blocks <- function(run, job, key) {
  groups <- length(job$stage$counts)
  merge <- function(merged, result) {
    run$summary <- cpp_merge(job$recipe, run$summary, result$summary, groups)
    if (!is.null(run$kept)) run$kept[[length(run$kept) + 1]] <- c(result$kept, job["stage"])
    job$tick(merged + 1)
    merged + 1
  }
  work <- block_worker(run, job[c("plan", "recipe", "stage", "block_units")])
  blocks <- ceiling(sum(job$stage$counts) / job$block_units)
  if (is.null(key)) return(Reduce(function(done, i) merge(done, work(i)), seq_len(blocks), 0))
  fold_blocks(
    blocks, work, merge, 0, key,
    parallel = run$settings$parallel, uses = run$problem,
    salvage = function(merged) if (salvage_run(run)) run_result(run, run$goal, "cut short")
  )
}

# Its closure holds only what a worker needs.
block_worker <- function(run, job) {
  keeps <- !is.null(run$kept)
  fields <- c("problem", "f", "controls", "sampler", "weigh", "recipe", "layout", "nodes", "grid")
  run <- mget(c(fields, "outputs", "n_controls"), run, ifnotfound = list(NULL))
  job$threads <- 1L
  function(block) {
    first <- (block - 1) * job$block_units
    values <- block_values(run, cpp_draw_block(job, block), first + sum(job$stage$earlier))
    list(
      summary = cpp_summarise(job$recipe, job$stage, first, values),
      kept = if (keeps) list(first = first, values = as.matrix(values))
    )
  }
}
