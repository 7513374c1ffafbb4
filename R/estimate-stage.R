# The progress of a run, and the stages that add to it. Only this file makes one.
#
#   summary       the moments of the units so far, in the form that `summary_spec` gives;
#                 see src/estimate/summary.h
#   stages        how many stages were begun; `stage` is the last of them
#   kept          a quantile's values, block by block, until its `grid` is fixed
new_progress <- function(problem, plan, goal) {
  spec <- list(
    centres = plan$centres, importance = !is.null(plan$proposal), within = plan$layout$within,
    tail_size = tail_size(goal$most)
  )
  list(
    summary_spec = spec, summary = cpp_empty_summary(spec, plan$layout$groups), stages = 0,
    stage = NULL, kept = if (problem$task$kind == "quantile") list(), grid = NULL
  )
}

# How many extreme values to keep of `n`.
tail_size <- function(n) min(ceiling(3 * sqrt(n)), 1024) + 1

resume_progress <- function(progress, goal) {
  progress$summary_spec$tail_size <- max(progress$summary_spec$tail_size, tail_size(goal$most))
  progress
}

# From here on a quantile is tracked on its grid, of which `view` summarises the values so far.
progress_on_grid <- function(progress, grid, view) {
  fields <- list(grid = grid, summary_spec = view$summary_spec, summary = view$summary, kept = NULL)
  replace(progress, names(fields), fields)
}

# The progress after `counts` more units for each group. `watch` is told of it along the way: see
# draw_to_goal().
draw_stage <- function(run, counts, settings, watch) {
  progress <- run$progress
  progress$stages <- progress$stages + 1
  progress$stage <- new_stage(
    run$plan$layout, counts, run$plan$key, progress$summary$count, progress$stage
  )
  job <- stage_job(run$plan, progress, settings)
  blocks <- ceiling(sum(counts) / job$block_units)
  show <- function(done) watch$show(sum(job$stage$earlier) + done * job$block_units)
  add <- function(summary, kept) {
    progress$summary <<- summary
    if (job$keeps) progress$kept <<- c(progress$kept, lapply(kept, c, job["stage"]))
    watch$save(progress)
  }
  if (settings$parallel) {
    merge <- function(done, part) {
      add(cpp_merge(job$summary_spec, progress$summary, part$summary), part$kept)
      show(done + 1)
      done + 1
    }
    fold_blocks(
      blocks, block_worker(job), merge, 0, job$key,
      parallel = TRUE, uses = run$problem, salvage = function(done) watch$partial()
    )
  } else {
    run_blocks(c(job, tick = if (settings$progress) show), 0, blocks, progress$summary, add)
  }
  progress
}

# All that the core needs for a stage (src/api_estimate.cpp). It travels to workers.
stage_job <- function(plan, progress, settings) {
  integrand <- plan$integrand
  stage <- progress$stage
  draws <- sum(stage$counts) * stage$points
  weighed <- if (is_long(draws)) weighed_spec(integrand, plan$proposal)
  core <- if (!is.null(plan$key)) core_integrand(integrand, draws, !is.null(weighed))
  size <- block_units(plan, progress, !is.null(core))
  short <- draws * stage$dim < 3e4
  direct <- draws_directly(integrand)
  list(
    sampler = weighed %||% integrand$sampler$spec, weighed = !is.null(weighed), core = core,
    stage = stage, block_units = size, summary_spec = progress$summary_spec,
    keeps = !is.null(progress$kept), grid = grid_program(progress$grid), nodes = plan$nodes,
    key = sub_key(plan$key, 100 + progress$stages),
    threads = if (short || is.null(plan$key) || settings$parallel) 1L else settings$threads,
    values = block_function(integrand, stage, size, !is.null(weighed)),
    # Naming the draws in R would copy them.
    dimnames = if (direct && !is.null(integrand$X$names)) list(NULL, integrand$X$names)
  )
}

# This and the next are functions of their own, so that their closures take nothing else to workers.
block_function <- function(integrand, stage, size, weighed) {
  list(integrand, size, weighed)
  earlier <- sum(stage$earlier)
  function(draws, block) {
    before <- (earlier + (block - 1) * size) * stage$points
    if (!weighed) return(block_values(integrand, draws, before))
    weighted_values(integrand, split_weighed(draws, integrand$X), before)
  }
}

block_worker <- function(job) {
  force(job)
  function(block) run_blocks(job, block - 1, block)
}

# The `summary` and `kept` values of the blocks after the first `from`, up to `to`. However it ends,
# `add` gets those of the blocks that were finished.
run_blocks <- function(job, from, to, summary = NULL, add = function(summary, kept) NULL) {
  result <- new.env(parent = emptyenv())
  on.exit(if (!is.null(result$summary)) add(result$summary, result$kept))
  run <- function() cpp_run_blocks(job, from, to, summary, result)
  if (is.null(job$core$compiled)) run() else with_compiled_errors(run(), "f")
  as.list(result)
}

# The units in a block. It must not depend on threads or workers, since R's generator is seeded by
# block. Several blocks a stage let workers share it; a slow f gets short ones.
block_units <- function(plan, progress, in_core) {
  integrand <- plan$integrand
  points <- plan$layout$points
  draws <- sum(progress$stage$counts) * points
  width <- max(progress$stage$dim, integrand$source$dim, length(progress$summary_spec$centres))
  # A long block repays the call to R. With no R to call, one that stays in cache is faster.
  most <- if (in_core || is_compiled(integrand$task$f)) 2^13 else 2^16
  # Draws that fit a 1 MB cache are faster too, but the blocks of a random f fix its seeded results.
  values <- if (integrand$random) 2^18 else if (in_core) 2^15 else 3 * 2^15
  fast <- is_long(draws) && !integrand$random && !is.null(native_state(integrand$f)$program)
  rows <- if (goes_by_draw(integrand$f) && !fast) {
    min(max(draws / 64, 8), 1024)
  } else {
    min(max(draws / 8, 1024), max(values / width, 1024), most)
  }
  size <- max(min(rows, 2^22 / width) / points, 1)
  if (size >= 1024) 1024 * floor(size / 1024) else ceiling(size)
}

# Of a stage that was cut short, the most work that still gives a valid estimate; NULL if there is
# none. `settled` is the progress after the last whole stage.
salvage_progress <- function(run, settled) {
  progress <- run$progress
  count <- progress$summary$count
  layout <- run$plan$layout
  if (layout$within && sum(count) > 0 && all(count[group_weights(layout, count) > 0] >= 2)) {
    return(progress)
  }
  if (!is.null(settled) || layout$within || !is.null(progress$kept)) return(settled)
  whole <- sum(count == progress$stage$counts)
  if (whole < 3 + run$plan$integrand$control_count) return(NULL)
  for (field in c("count", "mean", "plain", "fourth")) {
    values <- progress$summary[[field]]
    progress$summary[[field]] <- values[seq_len(whole * length(values) / length(count))]
  }
  progress
}
