# Metropolis-Hastings with the user's own proposal.

#' @name mc_warnings
#' @rdname mc_warnings
#' @section A proposal that does not match its density:
#' Class `montekit_warning_balance`. [mc_metropolis()] tried your `proposal` on a flat target, where
#' a correct chain moves up as often as down. Your chain did not, so it samples from the wrong
#' distribution, even if it mixes well. If the proposal is not symmetric, give `log_proposal`. If
#' you gave it, check that it is the log density of `to` given `from`, in that order, and on the
#' scale of the parameters. The test does not apply to parameters that must lie on a curved surface,
#' such as a sphere.
NULL

# `tuned` says whether an argument of the adaptive sampler was given.
check_kernel <- function(proposal, log_proposal, step, tuned) {
  if (inherits(proposal, "mc_rv")) {
    abort(
      "`proposal` must be a function. To propose from a variable `X`, use ",
      "`proposal = function(x) mc_sample(X, 1)` and ",
      "`log_proposal = function(to, from) rv_density(X, to, log = TRUE)`."
    )
  }
  check_function(proposal, allow_null = TRUE)
  check_function(log_proposal, allow_null = TRUE)
  if (is.null(proposal) && !is.null(log_proposal)) {
    abort("`log_proposal` needs `proposal`, the function that draws from that density.")
  }
  if (sum(!is.null(proposal), !is.null(step), tuned) > 1) {
    abort(
      "Give only one kind of proposal: `step` for a plain random walk, `proposal` for your own, ",
      "or `scale` and `independence` for the one that adapts."
    )
  }
  if (sum(dim(step) > 1) > 1) {
    abort(
      "`step` must hold standard deviations, not a matrix. For steps with the covariance `S`, use ",
      "`proposal = function(x) x + drop(rnorm(length(x)) %*% chol(S))`."
    )
  }
}

# The named `dots` that `f` declares.
declared_dots <- function(f, dots) {
  if (!is.function(f)) return(list())
  dots[vapply(dot_names(dots), function(name) nzchar(name) && use_by(f, name) == "declared", NA)]
}

# All the dots but those that only the proposal has a use for.
density_dots <- function(dots, users) {
  theirs <- unlist(lapply(users[-1], function(f) names(declared_dots(f, dots))))
  dots[!dot_names(dots) %in% setdiff(theirs, names(declared_dots(users[[1]], dots)))]
}

# `draw(x)` proposes a point, and `correction(to, from)` is the log of Hastings's ratio.
own_kernel <- function(proposal, log_proposal, dots, shape) {
  propose <- draw_caller(proposal, shape, declared_dots(proposal, dots), "proposal")
  if (length(formal_names(proposal)) == 0) propose <- function(x) proposal()
  read <- value_reader("proposal")
  size <- shape$dim
  labels <- shape$names
  draw <- function(x) {
    to <- propose(x)
    if (is.object(to)) to <- read(to)
    if (!is.numeric(to) || length(to) != size || anyNA(to)) {
      abort(
        "`proposal` must return ", count_of(size, "number"), ", like `start`, but at ",
        describe_draw(t(x), 1), " it returned ",
        describe_value(if (is.numeric(to) && anyNA(to)) NA else to), "."
      )
    }
    if (size > 1 && !is.null(names(to)) && !identical(names(to), labels)) {
      if (setequal(names(to), labels)) to <- to[labels]
    }
    `names<-`(as.double(to), labels)
  }
  list(draw = draw, correction = if (!is.null(log_proposal)) hastings_ratio(log_proposal, dots))
}

hastings_ratio <- function(log_proposal, dots) {
  formal <- formal_names(log_proposal)
  if (length(formal) < 2 && !"..." %in% formal) {
    abort("`log_proposal` must be a function of two points, `function(to, from)`.")
  }
  dots <- declared_dots(log_proposal, dots)
  bound <- with_dots(log_proposal, dots)
  reversed <- any(setdiff(formal, names(dots))[1:2] == c("from", "to"), na.rm = TRUE)
  density <- if (reversed) function(to, from) bound(from, to) else bound
  read <- value_reader("log_proposal")
  vet <- function(value, to, least) {
    value <- read(value)
    if (is.numeric(value) && length(value) == 1 && isTRUE(value >= least && value < Inf)) {
      return(value)
    }
    abort(
      "`log_proposal` must return one number, which is finite for a move that `proposal` makes. ",
      "For the move to ", describe_draw(t(to), 1), " it returned ", describe_value(value), ".",
      if (length(value) > 1) " Add its terms with sum()."
    )
  }
  function(to, from) {
    forth <- density(to, from)
    back <- density(from, to)
    if (is.double(forth) && is.double(back) && !is.object(forth)) {
      ratio <- back - forth
      if (length(ratio) == 1 && is.finite(ratio)) return(ratio)
    }
    -vet(forth, to, -.Machine$double.xmax) + vet(back, from, -Inf)
  }
}

# The log density of a chain_target() at any point.
bounded_density <- function(target) {
  log_density <- target$log_density
  lower <- pmax(target$lower, -.Machine$double.xmax)
  upper <- pmin(target$upper, .Machine$double.xmax)
  function(x) {
    if (any(x < lower | x > upper)) return(-Inf)
    value <- log_density(cpp_copy(x))
    if (is.double(value) && length(value) == 1 && is.finite(value)) return(value)
    vet_log_density(list(value), x)
  }
}

hastings_chain <- function(target, kernel, start, settings) {
  density <- bounded_density(target)
  draw <- kernel$draw
  correction <- kernel$correction
  x <- stats::setNames(start, target$names)
  here <- density(x)
  draws <- matrix(0, length(x), settings$n)
  accepted <- 0
  used <- 1024
  for (row in 0:settings$n) {
    for (step in seq_len(if (row == 0) settings$warmup else settings$thin)) {
      if (used == 1024) thresholds <- log(stats::runif(1024))
      used <- used %% 1024 + 1
      to <- draw(cpp_copy(x))
      there <- density(to)
      if (there == -Inf) next
      if (thresholds[used] < there - here + if (is.null(correction)) 0 else correction(to, x)) {
        x <- to
        here <- there
        accepted <- accepted + (row > 0)
      }
    }
    if (row > 0) draws[, row] <- x
  }
  list(draws = t(draws), acceptance = accepted / settings$n / settings$thin)
}

# A wrong ratio gives chains that mix well and are wrong. On a flat target, one step of a right
# kernel from a uniform point is reversible, so any change that it makes has mean 0.
warn_unbalanced <- function(kernel, target, runs, key) {
  x <- do.call(rbind, lapply(runs, `[[`, "draws"))
  # Tied parameters, such as shares that add up to 1, do not fill a box.
  if (qr(column_correlation(x))$rank < ncol(x)) return(NULL)
  keep_user_seed()
  seed_block(key, 0)
  moves <- attempt(muted(flat_moves(kernel, target, x, min(nrow(x), 2e4))))
  if (inherits(moves, "error") || nrow(moves$from) < 100) return(NULL)
  outward <- function(points) abs(sweep(points, 2, colMeans(rbind(moves$from, moves$to))))
  changes <- cbind(moves$to - moves$from, outward(moves$to) - outward(moves$from))
  z <- abs(colSums(changes)) / sqrt(colSums(changes^2))
  if (!any(z > stats::qnorm(5e-5 / length(z), lower.tail = FALSE), na.rm = TRUE)) return(NULL)
  warn(
    if (is.null(kernel$correction)) {
      "`proposal` is not symmetric, so the chains have the wrong target. Give its log density as "
    } else {
      "`log_proposal` is not the log density of `proposal`, so the target is wrong. It must be "
    },
    "`log_proposal = function(to, from)`, for a move to `to` from `from`.",
    topic = "balance"
  )
}

# The accepted moves among `count` steps, for a target that is flat on a box round the draws `x`.
flat_moves <- function(kernel, target, x, count) {
  sides <- lapply(seq_len(ncol(x)), function(j) box_side(x[, j]))
  from <- vapply(sides, function(side) side$draw(count), numeric(count))
  colnames(from) <- target$names
  to <- from
  for (i in seq_len(count)) to[i, ] <- kernel$draw(from[i, ])
  inside <- Reduce(`&`, lapply(seq_along(sides), function(j) sides[[j]]$has(to[, j])))
  density <- bounded_density(target)
  thresholds <- log(stats::runif(count))
  accepts <- function(i) {
    density(from[i, ]) > -Inf && density(to[i, ]) > -Inf &&
      (is.null(kernel$correction) || thresholds[i] < kernel$correction(to[i, ], from[i, ]))
  }
  moved <- Filter(accepts, which(inside))
  list(from = from[moved, , drop = FALSE], to = to[moved, , drop = FALSE])
}

# A continuous parameter never returns to a value that it has left.
box_side <- function(values) {
  seen <- unique(values)
  if (all(seen == round(seen)) || length(seen) < 0.9 * sum(diff(values) != 0)) {
    return(list(
      draw = function(n) seen[sample.int(length(seen), n, TRUE)], has = function(x) x %in% seen
    ))
  }
  ends <- stats::quantile(values, c(0.002, 0.998), names = FALSE)
  list(
    draw = function(n) stats::runif(n, ends[1], ends[2]),
    has = function(x) x >= ends[1] & x <= ends[2]
  )
}
