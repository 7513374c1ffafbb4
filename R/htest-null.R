# A null distribution is a source of numbered replicates of a statistic:
#
#   observed   the statistic of the data; several numbers make a step-down max-T test
#   specs      for the core: one spec of a resampler (src/api_htest_specs.cpp) for each number
#   family     or one description of them all, of which the core gives its `columns`
#   draw       or else an R function(key, first, count, scheme) that returns replicates
#   scheme     the arrangements of a permutation test (R/htest-scheme.R), or NULL
#   block      the most replicates to ask for at once
#   tolerance  how close two values must be to count as tied. If that is not known, it is found
#              from the replicates and the `noise` of the data (see data_noise()).
#   centre     the mean of the replicates, or NULL if it has to be estimated
#   scale      what makes several statistics comparable, or NULL to estimate it; 0 marks a constant
#   uses       the user's functions, whose global variables a worker will need
#   random     the arguments whose draws from R's generator make the replicates
core_null <- function(specs, scheme = NULL, ...) {
  observed <- cost <- 0
  for (j in seq_along(specs)) {
    probe <- cpp_observed(specs[[j]], scheme)
    observed[j] <- probe[1]
    cost <- cost + probe[2]
  }
  # About a quarter of a second, but enough to occupy several threads.
  block <- 64 * max(8, floor(2^22 / cost))
  list(observed = observed, specs = specs, scheme = scheme, cost = cost, block = block, ...)
}

family_null <- function(spec, count, scheme, ...) {
  spec$columns <- seq_len(count)
  probe <- cpp_family_observed(spec, scheme)
  cost <- probe[count + 1]
  list(
    observed = probe[seq_len(count)], family = spec, scheme = scheme, cost = cost,
    block = 64 * max(16, floor(2^22 / cost)), centre = numeric(count), ...
  )
}

is_core <- function(null) is.null(null[["draw"]])

# `size` is the number of values in a data set. Blocks are few enough to cost nothing, and many
# enough to share among workers.
r_null <- function(observed, draw, size, B, ..., block = min(B / 16, 2 * sqrt(B))) {
  list(observed = observed, draw = draw, block = ceiling(min(block, 2^20 / size)), ...)
}

# What every test checks of its arguments. `tail` is "less", "greater", "double" or "absolute".
test_settings <- function(B, alternative, two_sided, stopping, stream, threads, parallel,
                          progress) {
  alternative <- check_choice(alternative, c("two.sided", "less", "greater"))
  two_sided <- check_choice(two_sided, c("double", "absolute"))
  settings <- list(
    B = check_count(B, max = 1e11), alternative = alternative,
    tail = if (alternative == "two.sided") two_sided else alternative,
    stopping = as_stopping(stopping), threads = thread_count(threads),
    parallel = check_parallel(parallel), progress = check_flag(progress), key = new_key(stream)
  )
  if (settings$parallel) settings$threads <- 1L
  settings
}

# For a statistic that is large under every kind of departure.
upper_tail_only <- function(settings, statistic) {
  if (settings$alternative == "less") {
    abort(
      "`alternative` cannot be \"less\" for the \"", statistic, "\" statistic, which has no ",
      "direction. Leave it out."
    )
  }
  settings$tail <- "greater"
  settings
}

null_values <- function(null, settings, first, count) {
  if (!is_core(null)) return(null$draw(sub_key(settings$key, first), first, count, null$scheme))
  if (!is.null(null[["family"]])) {
    values <- cpp_family_values(
      null$family, null$scheme, settings$key, first, count, settings$threads
    )
    return(drop_column(values))
  }
  core_resample(null, settings, first, count, count, c(NaN, NaN))[[1]]
}

core_resample <- function(null, settings, first, count, keep, bounds) {
  resample <- function() {
    cpp_resample(
      null$specs, null$scheme, settings$key, first, count, keep, bounds, settings$threads
    )
  }
  if (is.null(null$specs[[1]][["f"]])) return(resample())
  result <- with_compiled_errors(resample(), "statistic")
  if (result[[2]][3] > 0 && !isTRUE(null$may_fail)) abort_undefined(result[[2]][3], count)
  result
}

abort_undefined <- function(failed, count) {
  abort(
    "`statistic` returned NA or NaN for ", format_count(failed), " of ", format_count(count),
    " simulated data sets. It must be defined for every one, or the p-value has no meaning."
  )
}

# Folds `work(null, settings, first, count)` over replicates `from` to `to`, in blocks that start at
# `least` replicates and double in size. Only the core's results are free of the blocks' sizes.
# `width` is how many numbers the work holds for each replicate.
fold_replicates <- function(null, settings, from, to, work, merge, state, least = Inf, ...,
                            width = length(null$observed)) {
  most <- min(null$block, ceiling(2^22 / width))
  if (settings$parallel && is_core(null)) most <- min(most, 64 * ceiling((to - from) / 1024))
  doublings <- max(0, floor(log2(most / least)))
  starts <- from + c(0, cumsum(least * 2^(seq_len(doublings) - 1)))
  starts <- starts[starts < to]
  count <- length(starts) - 1 + ceiling((to - starts[length(starts)]) / most)
  fold_blocks(
    count, block_work(null, settings, work, starts, most, to), merge, state,
    sub_key(settings$key, 2^52 + from),
    parallel = settings$parallel, uses = null$uses, random = null$random,
    progress = settings$progress, ...
  )
}

# Its own function, so that the closure sent to workers holds nothing else.
block_work <- function(null, settings, work, starts, most, to) {
  list(null, settings, work, starts, most, to)
  function(i) {
    last <- length(starts)
    first <- if (i <= last) starts[i] else starts[last] + (i - last) * most
    work(null, settings, first, min(if (i < last) starts[i + 1] else first + most, to) - first)
  }
}

first_replicates <- function(null, settings, count, salvage = identity) {
  append_block <- function(blocks, values) c(blocks, list(values))
  bind_rows(fold_replicates(
    null, settings, 0, count, null_values, append_block, list(),
    salvage = function(blocks) salvage(bind_rows(blocks))
  ))
}

# Replicates that are independent of those that the test counts, and random even if those are not.
pilot_replicates <- function(null, settings, count) {
  if (!is.null(null$scheme)) null$scheme$exact <- FALSE
  settings$key <- sub_key(settings$key, 2^51)
  first_replicates(null, settings, count, function(values) NULL)
}

# One result of a user's statistic, without its class. `read` is a value_reader(): give the data and
# the replicates the same one, so that they are read in one unit.
statistic_values <- function(value, read) {
  if (!is.object(value)) return(value)
  if (inherits(value, "htest")) return(read(value$statistic))
  if (!is.data.frame(value)) return(read(value))
  values <- read(value)
  if (nrow(values) == 1) stats::setNames(c(values), colnames(values)) else drop_column(values)
}

# What a user's statistic returned for the data, as plain numbers that keep their names.
as_observed <- function(value, several = TRUE, read = value_reader("statistic")) {
  value <- statistic_values(value, read)
  if (!is_numbers(value) || length(value) == 0 || (!several && length(value) > 1)) {
    abort(
      "`statistic` must return ", if (several) "numbers" else "one number", ", not ",
      describe_value(value), "."
    )
  }
  if (anyNA(value)) abort("`statistic` returned NA or NaN for the observed data.")
  `names<-`(as.double(value), names(value))
}

# A list of what the statistic returned, as a vector or with one row a replicate.
as_replicates <- function(results, width, may_fail = FALSE,
                          read = value_reader("statistic", quiet = TRUE)) {
  classed <- vapply(results, is.object, NA)
  results[classed] <- lapply(results[classed], statistic_values, read)
  values <- unlist(results, use.names = FALSE)
  numbers <- is_numbers(values) && !any(vapply(results[classed], is.object, NA))
  if (!numbers || length(values) != width * length(results) || any(lengths(results) != width)) {
    fits <- vapply(results, function(x) is_numbers(x) && length(x) == width, NA)
    abort(
      "`statistic` returned ", width, ngettext(width, " number", " numbers"), " for the data, but ",
      describe_value(results[[which.min(fits)]]), " for a simulated data set."
    )
  }
  values <- if (width == 1) {
    as.double(values)
  } else {
    matrix(as.double(values), ncol = width, byrow = TRUE)
  }
  if (!may_fail && anyNA(values)) abort_undefined(sum(!stats::complete.cases(values)), NROW(values))
  values
}

# An expression as a short label.
data_label <- function(expression) {
  if (is.name(expression)) return(as.character(expression))
  if (!is.call(expression) && length(expression) > 5) return("the data")
  deparse(expression, width.cutoff = 60, nlines = 1)
}

data_labels <- function(x, y) {
  if (is.null(y)) data_label(x) else paste(data_label(x), "and", data_label(y))
}
