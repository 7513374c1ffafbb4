#' A mixture of random variables
#'
#' Each draw comes from component \eqn{j} with probability \eqn{w_j}{w[j]}, so the density is
#' \eqn{\sum_j w_j f_j(x)}{sum(w[j] f[j](x))}. The first uniform chooses the component, so a
#' stratified or quasi-random design gives each component nearly its exact share of the draws. A
#' mixture of discrete and continuous components has a cdf and quantiles, but no density.
#'
#' @param components A list of random variables that all have the same dimension.
#' @param weights Their probabilities, or numbers proportional to them. The default is equal
#'   weights. If both arguments have names, they are matched.
#' @return A random variable, of class `mc_rv`.
#' @references Devroye, L. (1986). *Non-Uniform Random Variate Generation*, section 2.4. Springer.
#' @examples
#' X <- rv_mixture(list(rv("norm"), rv("norm", mean = 4, sd = 0.5)), c(0.7, 0.3))
#' rv_quantile(X, c(0.5, 0.9))
#' plot(X)
#' @export
rv_mixture <- function(components, weights = NULL) {
  if (inherits(components, "distribution")) components <- split(components, seq_along(components))
  if (!is.list(components) || is.object(components)) {
    abort("`components` must be a list of random variables, not ", describe_value(components), ".")
  }
  components <- lapply(as_parts(components, "components"), normalized_if_known)
  refuse_labels(components)
  units <- unique(Filter(Negate(is.null), lapply(components, function(X) unname(X$units))))
  if (length(units) > 1) {
    abort("`components` were made from data in different units. Convert the data to one unit.")
  }
  names <- if (!is.null(weights)) names(as_named_vector(weights, "weights"))
  weights <- as_probabilities(weights, length(components), "weights")
  weights <- weights[match_names(names, names(components), length(weights), "weights")]
  field <- function(name) unname(unlist(lapply(components, `[[`, name)))
  dims <- unique(field("dim"))
  if (length(dims) > 1) {
    abort("`components` must all have the same dimension, not ", format_list(dims, "and", ""), ".")
  }
  k <- 1 + max(field("k"))
  discrete <- unique(lapply(components, function(X) rep_len(X$discrete, dims)))
  new_rv(
    "mixture", paste("mixture of", length(components), "variables"),
    components = components, weights = weights, units = if (length(units)) units[[1]],
    has_density = length(discrete) == 1 && all(field("normalized")),
    lattice = sum(field("lattice")) == length(components),
    dim = dims, k = k, names = common_names(components), discrete = Reduce(`&`, discrete),
    mirror = if (!is.na(k)) {
      c(TRUE, Reduce(`&`, lapply(components, function(X) c(mirror_mask(X), !logical(k - 1 - X$k)))))
    }
  )
}

common_names <- function(components) {
  names <- unique(Filter(Negate(is.null), lapply(components, `[[`, "names")))
  if (length(names) > 1) {
    abort(
      "`components` must name their parts alike and in one order, but one has ",
      format_list(names[[1]], "and"), " and another ", format_list(names[[2]], "and"), "."
    )
  }
  if (length(names)) names[[1]]
}

refuse_labels <- function(components) {
  if (any(vapply(components, has_labels, NA))) {
    abort(
      "`components` must be numeric. To mix labels, add up their probabilities in rv_discrete()."
    )
  }
}

# `size` probabilities that sum to 1; NULL gives equal ones.
as_probabilities <- function(x, size, arg) {
  if (is.null(x)) return(rep(1 / size, size))
  x <- check_numbers(as_data_vector(x, arg), min = 0, size = size, arg = arg)
  if (all(x == 0)) abort("`", arg, "` must not be all 0.")
  x <- x / max(x)
  x / sum(x)
}

# The draws of `draw(component, its rows)`, each put in the rows that `u` assigns to it.
mix_draws <- function(X, u, draw) {
  live <- which(X$weights > 0)
  chosen <- live[findInterval(u, cumsum(X$weights[live])[-length(live)], left.open = TRUE) + 1]
  x <- matrix(0, length(u), X$dim)
  groups <- split(seq_along(u), chosen)
  for (rows in groups) x[rows, ] <- draw(chosen[rows[1]], rows)
  if (X$dim == 1) x[, 1] else x
}

#' @export
rv_sampler.mc_rv_mixture <- function(X, n) {
  samplers <- Map(rv_sampler, X$components, n * X$weights)
  few <- is_long(n) && length(samplers) <= 8
  (if (few) picking_sampler(X, samplers)) %||% mixture_sampler(X, samplers)
}

# Whether the core can also draw a component at the rows that do not pick it. A user's program could
# fail there, and the table of a component of little `weight` leaves much to R.
draws_freely <- function(sampler, weight) {
  words <- rapply(sampler$spec, identity, "character")
  barred <- c("mapped", "sde", if (weight < 1 / 16) c("table", "discrete"))
  is.null(sampler$finish) && !any(words %in% barred)
}

# The core draws every component at every row, and picks one; or NULL.
picking_sampler <- function(X, samplers) {
  live <- which(X$weights > 0)
  if (!all(mapply(draws_freely, samplers[live], X$weights[live]))) return(NULL)
  bounds <- cumsum(X$weights[live])
  columns <- function(i) 1 + (i - 1) * X$dim + seq_len(X$dim)
  program <- own_program(1 + length(live) * X$dim, function(tape, z) {
    part <- function(ids) with_ids(z, z$ids[ids])
    x <- part(columns(1))
    for (i in seq_along(live)[-1]) {
      x <- emit(tape, "ifelse", emit(tape, "<", bounds[i - 1], part(1)), part(columns(i)), x)
    }
    x
  })
  if (is.null(program)) return(NULL)
  fan <- new_spec("fan", dim = X$k - 1, parts = lapply(samplers[live], `[[`, "spec"))
  every <- product_sampler(list(r_sampler(1, NULL), new_sampler(fan, length(live) * X$dim)))
  mapped_sampler(every, program, function(z) {
    mix_draws(X, z[, 1], function(j, rows) z[rows, columns(match(j, live))])
  })
}

mixture_sampler <- function(X, samplers) {
  force(samplers)
  r_sampler(X$k, function(u) {
    u <- as.matrix(u)
    mix_draws(X, u[, 1], function(j, rows) {
      apply_sampler(samplers[[j]], u[rows, 1 + seq_len(X$components[[j]]$k), drop = FALSE])
    })
  })
}

#' @export
rv_draw.mc_rv_mixture <- function(X, n) {
  if (!is.na(X$k)) return(NextMethod())
  mix_draws(X, stats::runif(n), function(j, rows) rv_draw(X$components[[j]], length(rows)))
}

# `evaluate(component, weight)` over the components that have weight, folded by `combine`.
over_components <- function(X, evaluate, combine) {
  result <- NULL
  for (j in which(X$weights > 0)) {
    value <- evaluate(X$components[[j]], X$weights[j])
    result <- if (is.null(result)) value else combine(result, value)
  }
  result
}

#' @export
rv_log_density.mc_rv_mixture <- function(X, x) {
  if (!X$has_density) abort_unknown(X, "density: it is partly discrete, or partly unnormalised")
  over_components(X, function(Y, weight) log(weight) + rv_log_density(Y, x), log_add)
}

#' @export
rv_prob.mc_rv_mixture <- function(X, q, lower = TRUE) {
  mixed_values(X, function(Y) rv_prob(Y, q, lower))
}

# The weighted mean of `evaluate(component)`, which is at most 1 and may have the attribute `se`.
mixed_values <- function(X, evaluate) {
  se <- 0
  share <- function(Y, weight) {
    p <- evaluate(Y)
    se <<- se + weight * (attr(p, "se") %||% 0)
    weight * c(p)
  }
  p <- pmin(over_components(X, share, `+`), 1)
  structure(p, se = if (any(se > 0)) se)
}

# A quantile lies between the least and the greatest of the components' own.
#' @export
rv_invert.mc_rv_mixture <- function(X, p, lower = TRUE) {
  ends <- over_components(
    X, function(Y, weight) rep(list(rv_invert(Y, p, lower)), 2),
    function(a, b) list(pmin(a[[1]], b[[1]]), pmax(a[[2]], b[[2]]))
  )
  invert_cdf(X, p, lower, ends[[1]], ends[[2]])
}
