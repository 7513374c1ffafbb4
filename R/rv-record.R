# Log densities on a tape (R/engine-tape.R), so that the core can weigh the draws of a proposal.

# The term of rv_log_density() at the term `x`. In one dimension `x` may hold several points. A
# variable that has no such form refuses.
rv_record_density <- function(X, tape, x) UseMethod("rv_record_density")

# Stands for the log of 0 where a value must be finite.
least_log <- -1e300

#' @export
rv_record_density.mc_rv <- function(X, tape, x) refuse("only R has the density of ", X$label)

#' @export
rv_record_density.mc_rv_family <- function(X, tape, x) {
  if (!is.null(X$functions)) return(NextMethod())
  apply_function(tape, family_function(X, "d"), c(list(x), X$parameters, log = TRUE))
}

#' @export
rv_record_density.mc_rv_truncated <- function(X, tape, x) {
  within_limits(tape, x, X, emit(tape, "-", rv_record_density(X$base, tape, x), X$log_mass))
}

# `value` where `x` is between the `lower` and `upper` of the variable, and -Inf elsewhere.
within_limits <- function(tape, x, X, value) {
  inside <- emit(tape, "&", emit(tape, "<=", X$lower, x), emit(tape, "<=", x, X$upper))
  if (X$dim > 1) inside <- fold_rows(tape, "&", inside)
  emit(tape, "ifelse", inside, value, -Inf)
}

#' @export
rv_record_density.mc_rv_independent <- function(X, tape, x) {
  if (X$dim == 1) return(rv_record_density(X$parts[[1]], tape, x))
  dims <- vapply(X$parts, `[[`, 0, "dim")[X$order]
  # All the copies of a variable of one dimension are done at once.
  batch <- ifelse(dims == 1, -X$order, seq_along(dims))
  values <- lapply(unique(batch), function(id) {
    part <- X$parts[[X$order[match(id, batch)]]]
    rv_record_density(part, tape, with_ids(x, x$ids[rep(batch == id, dims)]))$ids
  })
  fold_rows(tape, "+", new_term(unlist(values)))
}

#' @export
rv_record_density.mc_rv_mixture <- function(X, tape, x) {
  if (!X$has_density) return(NextMethod())
  share <- function(Y, weight) {
    emit(tape, "max", emit(tape, "+", rv_record_density(Y, tape, x), log(weight)), least_log)
  }
  add <- function(a, b) pmax(a, b) + log1p(exp(-abs(a - b)))
  over_components(X, share, function(a, b) record_call(tape, add, a, b))
}

# By forward substitution, which passes over the zeros of the factor.
#' @export
rv_record_density.mc_rv_mvnorm <- function(X, tape, x) {
  if (attr(X$factor, "singular")) return(NextMethod())
  if (X$dim == 1) return(record_call(tape, stats::dnorm, x, X$mean, X$factor[1], TRUE))
  z <- emit(tape, "-", x, unname(X$mean))
  part <- function(j) with_ids(z, z$ids[j])
  for (j in seq_len(X$dim)) {
    z$ids[j] <- emit(tape, "/", part(j), X$factor[[j, j]])$ids
    later <- which(X$factor[, j] != 0 & seq_len(X$dim) > j)
    if (length(later) == 0) next
    z$ids[later] <- emit(tape, "-", part(later), emit(tape, "*", part(j), X$factor[later, j]))$ids
  }
  squares <- fold_rows(tape, "+", emit(tape, "*", z, z))
  emit(tape, "-", emit(tape, "*", squares, -0.5), sum(log(diag(X$factor) * sqrt(2 * pi))))
}
