# A sampler turns uniforms into draws:
#
#   spec    nested steps that the core runs on any thread (the builders in src/api_*.cpp)
#   width   the number of columns that the spec puts out
#   finish  NULL, or an R function from those columns (a vector if there is one) to the draws;
#           each row of its result must depend on the same row of its input alone
#
# A tail is a probability that is accurate at both ends of (0, 1): s > 0 stands for the lower-tail
# probability s, and s < 0 for the upper-tail probability -s. A uniform is a valid tail. Copulas put
# out tails and margins take them in, so that no upper tail is lost to 1 - u.
new_sampler <- function(spec, width = 1, finish = NULL) {
  list(spec = spec, width = width, finish = finish)
}

new_spec <- function(kind, ...) list(kind = kind, ...)

# A sampler that does all its work in R, on k uniforms.
r_sampler <- function(k, finish) new_sampler(list(kind = "identity", dim = k), k, finish)

apply_sampler <- function(sampler, u) {
  x <- cpp_apply_spec(sampler$spec, u)
  if (is.null(sampler$finish)) x else sampler$finish(x)
}

# Independent samplers side by side, in the given order, in which they may repeat.
product_sampler <- function(samplers, order = seq_along(samplers)) {
  if (length(order) == 1) return(samplers[[order]])
  specs <- lapply(samplers, `[[`, "spec")
  finishes <- lapply(samplers, `[[`, "finish")
  widths <- vapply(samplers, `[[`, 0, "width")[order]
  spec <- if (all(vapply(specs, `[[`, "", "kind") == "identity")) {
    new_spec("identity", dim = sum(widths))
  } else {
    new_spec("product", parts = specs, order = order)
  }
  if (all(lengths(finishes) == 0)) return(new_sampler(spec, sum(widths)))
  columns <- split(seq_len(sum(widths)), rep(seq_along(order), widths))
  finish <- function(x) {
    parts <- lapply(seq_along(order), function(i) {
      (finishes[[order[i]]] %||% identity)(x[, columns[[i]], drop = widths[i] == 1])
    })
    bind_columns(parts)
  }
  new_sampler(spec, sum(widths), finish)
}

bind_columns <- function(parts) {
  labelled <- !vapply(parts, is.numeric, NA)
  if (!any(labelled)) return(do.call(cbind, parts))
  if (!all(labelled)) abort_labels()
  do.call(cbind, lapply(parts, as.matrix))
}

# The product of `build(X, draws)` over a list of variables. Equal variables share one sampler, and
# so one table.
product_of <- function(variables, n, build) {
  distinct <- unique(variables)
  order <- positions_in(variables, distinct)
  product_sampler(Map(build, distinct, n * tabulate(order)), order)
}

positions_in <- function(variables, distinct) {
  if (length(distinct) == length(variables)) return(seq_along(variables))
  vapply(variables, function(X) Position(function(Y) identical(X, Y), distinct), 0)
}

# `second` applied to the draws of `first`. Unless `first` has a finish, its spec must hold no
# table: those get their last values from R only after the whole spec has run.
chain_sampler <- function(first, second) {
  if (is.null(first$finish)) {
    spec <- new_spec("chain", first = first$spec, second = second$spec)
    return(new_sampler(spec, second$width, second$finish))
  }
  then(first, function(x) apply_sampler(second, x))
}

# The R function `g` applied to a sampler's draws.
then <- function(sampler, g) {
  force(g)
  before <- sampler$finish
  new_sampler(sampler$spec, sampler$width, if (is.null(before)) g else function(x) g(before(x)))
}

# A `program` (R/engine-tape.R) applied to the draws of a sampler that has no finish. The R function
# `g` does the same, and gets the rows that the core cannot do.
mapped_sampler <- function(sampler, program, g) {
  spec <- new_spec("mapped", first = sampler$spec, program = program, solve = of_matrix(g))
  new_sampler(spec, length(program$outputs))
}

of_matrix <- function(g) {
  force(g)
  function(x) g(drop_column(x))
}

# location + scale * (the standard "unif", "norm" or "exp"); "lnorm" is the exponential of "norm".
closed_margin <- function(form, location = 0, scale = 1) {
  new_sampler(new_spec(form, location = location, scale = scale))
}

# mean + factor %*% z, for independent standard normals z.
gaussian_sampler <- function(mean, factor) {
  new_sampler(new_spec("gaussian", mean = mean, factor = t(factor)), length(mean))
}
