# The particles of splitting. A job has the `score`, a function of `k` normal scores in rows, and
# its `threshold`; the number of `chains`, their `moves`, and whether each move `redraws`; and the
# `levels` or the `survival` rate.

fresh_normals <- function(rows, columns, sd = 1) {
  z <- cpp_normal_channel(new_key(), 0, rows * columns, sd)
  dim(z) <- c(rows, columns)
  z
}

first_particles <- function(job) {
  z <- fresh_normals(job$chains * job$moves, job$k)
  list(z = z, score = job$score(z), acceptance = NA_real_, step = NA_real_)
}

nudged <- function(z, step) sqrt(1 - step^2) * z + fresh_normals(nrow(z), ncol(z), step)

# Small steps move many yes-or-no components only to and fro across the same few jumps. So a share
# of them is drawn afresh instead.
redrawn <- function(z, share) {
  cells <- which(stats::runif(length(z)) < share)
  replace(z, cells, stats::rnorm(length(cells)))
}

is_redrawn <- function(X) {
  if (X$k != X$dim || X$k <= 12 || !all(X$discrete)) return(FALSE)
  z <- matrix(stats::qnorm(stats::ppoints(32)), 32, X$k)
  x <- apply_sampler(from_scores(rv_sampler(X, 1), X$k), z)
  all(apply(x, 2, function(column) length(unique(column))) <= 3)
}

# Chains from the particles above `level`. Only a pilot may `tune` the step size as it goes.
split_particles <- function(job, particles, level, step, tune = FALSE) {
  above <- which(particles$score > level)
  # Shuffled first, as an even stride through chains laid side by side could keep to a few of them.
  above <- above[sample.int(length(above))]
  chosen <- rep_len(above, job$chains)
  z <- particles$z[chosen, , drop = FALSE]
  score <- particles$score[chosen]
  states <- scores <- vector("list", job$moves)
  accepted <- 0
  for (move in seq_len(job$moves)) {
    tried <- if (job$redraws) redrawn(z, step) else nudged(z, step)
    reached <- job$score(tried)
    stay <- reached <= level
    tried[stay, ] <- z[stay, ]
    states[[move]] <- z <- tried
    scores[[move]] <- score <- replace(reached, stay, score[stay])
    accepted <- accepted + 1 - mean(stay)
    if (tune) step <- min(step * exp(2 * (0.6 - mean(stay)) / sqrt(move)), 1)
  }
  list(
    z = do.call(rbind, states), score = unlist(scores), acceptance = accepted / job$moves,
    step = step
  )
}

# The levels, and the step size of the chains that try each; with the last `particles`. It gives up
# after the `most` stages.
split_pilot <- function(job, most = Inf) {
  particles <- first_particles(job)
  spec <- list(levels = numeric(), steps = NA_real_, stages = 1)
  step <- if (job$redraws) min(8 / job$k, 0.6) else 0.6
  log_p <- 0
  repeat {
    level <- job$levels[spec$stages] %||% next_level(particles$score, job)
    spec$levels <- c(spec$levels, level)
    passed <- mean(particles$score > level)
    if (level == job$threshold || passed == 0 || spec$stages >= most) break
    log_p <- log_p + log(passed)
    if (log_p < -690) {
      abort(
        "The score passes ", format_number(level), " with a chance below 1e-300, so `threshold` = ",
        format_number(job$threshold), " is impossible or beyond reach."
      )
    }
    particles <- split_particles(job, particles, level, step, tune = TRUE)
    step <- particles$step
    spec$steps <- c(spec$steps, step)
    spec$stages <- spec$stages + 1
  }
  spec$levels <- job$levels %||% spec$levels
  spec$steps <- c(spec$steps, rep(step, length(spec$levels) - spec$stages))
  c(spec, list(particles = particles))
}

# Where scores tie at the top, as counts do, the level is the one below them.
next_level <- function(score, job) {
  rank <- max(1, floor((1 - job$survival) * length(score)))
  level <- sort(score, partial = rank)[rank]
  if (level >= job$threshold) return(job$threshold)
  lower <- score[score < max(score)]
  if (length(lower) == 0) job$threshold else min(level, max(lower))
}

split_run <- function(job, spec) {
  passed <- numeric(length(spec$levels))
  acceptance <- rep(NA_real_, length(passed))
  particles <- first_particles(job)
  for (j in seq_along(passed)) {
    if (j > 1) particles <- split_particles(job, particles, spec$levels[j - 1], spec$steps[j])
    passed[j] <- mean(particles$score > spec$levels[j])
    acceptance[j] <- particles$acceptance
    if (passed[j] == 0) break
  }
  # Without tails, a normal score above 8 is a uniform with hardly a digit left.
  coarse <- !job$tails && sum(particles$z > 8) > 0.02 * nrow(particles$z)
  list(p = cumprod(passed), acceptance = acceptance, stages = j, coarse = coarse)
}
