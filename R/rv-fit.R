#' Fit a distribution to data
#'
#' Fits a family of distributions by maximum likelihood, and returns the fitted distribution as a
#' random variable. The log likelihood is \eqn{\sum_i \log f(x_i; \theta)}{sum(log f(x[i]; theta))}.
#' Standard errors come from the curvature of the log likelihood at its maximum (the observed
#' information).
#'
#' These families need no `start`: `"norm"`, `"lnorm"`, `"exp"`, `"gamma"`, `"weibull"`, `"beta"`,
#' `"chisq"`, `"logis"`, `"cauchy"`, `"unif"`, `"pois"`, `"geom"`, `"nbinom"` (with `size` and
#' `mu`), `"binom"` (give `size`), the [families for risk and engineering][rv], and `"t"`, which
#' here has a `location` and a `scale` as well as `df`. Degrees of freedom and the `size` of
#' `"nbinom"` are limited to 1e6, which you can read as infinity.
#'
#' The lower end of `"pareto"` (its `scale`) and of `"gpd"` (its `loc`) is estimated by the smallest
#' value, unless you give that parameter or `lower`. This estimate has no standard error. There are
#' also none for the parameters of `"triangular"`, of a very skewed `"pert"`, or of `"gev"` and
#' `"gpd"` with a `shape` below -0.5, because the usual theory does not hold for them.
#'
#' @section Censored and truncated data:
#' A value is *censored* if you know only that it lies in some range, like the lifetime of a part
#' that is still working. Give such data as a [survival::Surv()] object. Censoring on the right, on
#' the left and in intervals all work, and so does late entry, as `Surv(entry, time, status)`.
#'
#' Data are *truncated* if values outside some range were never recorded, like losses below a
#' deductible. Give that range as `lower` and `upper`. The parameters are always those of the
#' distribution before truncation. If all the observations have the same range, the variable is
#' truncated to it, so that its draws are like the data. To get the variable without truncation,
#' give the parameters to [rv()].
#'
#' @param x A numeric vector, a `Surv` object, or a one-way table of frequencies; see [mc_data].
#'   Missing values are dropped, with a message.
#' @param family A family as for [rv()]. If you give several, the one with the lowest AIC is
#'   returned, and its field `ranking` compares them.
#' @param ... Parameters to hold fixed, by name. Also `na.rm` or `na.action`.
#' @param start A named list of starting values, for any other family with a `d` function. With
#'   several families, each takes the values that name its parameters. You may also give a list for
#'   each family, as in `list(burr = list(a = 1, b = 2))`.
#' @param weights A weight for each observation. Whole numbers are read as counts. Other numbers are
#'   read as sampling weights, and give sandwich standard errors.
#' @param lower,upper The range, bounds included, outside which no value could have been recorded.
#'   Each is one number, or one per observation.
#' @param object A fitted variable.
#' @param parm,level The parameters that need an interval, and the confidence level.
#' @return A random variable, of class `mc_rv`, with methods of [coef()], [vcov()], [logLik()] and
#'   [nobs()], so that [AIC()] and [confint()] work too.
#' @references Fisher, R. A. (1922). On the mathematical foundations of theoretical statistics.
#'   *Philosophical Transactions of the Royal Society A* 222, 309-368.
#' @examples
#' X <- rv_fit(diff(log(EuStockMarkets[, "DAX"])), "t")
#' X
#' rv_quantile(X, 0.01)
#' rv_fit(precip, c("norm", "gamma", "weibull", "gev"))$ranking
#'
#' # Only earthquakes of magnitude 4 or more were recorded.
#' rv_fit(quakes$mag, "gamma", lower = 4)
#' @examplesIf requireNamespace("survival", quietly = TRUE)
#' rv_fit(with(survival::lung, survival::Surv(time, status)), "weibull")
#' @export
rv_fit <- function(x, family = "norm", ..., start = NULL, weights = NULL, lower = -Inf,
                   upper = Inf) {
  fixed <- list(...)
  habits <- names(fixed) %in% c("na.rm", "na.action")
  drop_missing <- missing_choice(fixed[["na.rm"]], fixed[["na.action"]])
  if (any(habits)) fixed <- fixed[!habits]
  scope <- parent.frame()
  several <- is.character(family) && length(family) > 1
  laws <- lapply(if (several) family else list(family), fit_law, scope)
  # A parameter of the user's own family may have one of these names.
  shared <- intersect(c("weights", "lower", "upper"), unlist(lapply(laws, `[[`, "parameters")))
  theirs <- yield_arguments(shared, lapply(laws, `[[`, "d"))
  fixed <- c(fixed, Filter(Negate(is.null), theirs))
  data <- read_fit_data(x, weights, lower, upper, drop_missing)
  starts <- family_starts(start, laws)
  fit <- function(law, start) fit_data(data, law, fixed, start, scope)
  X <- if (several) best_fit(laws, starts, fit) else fit(laws[[1]], starts[[1]])
  warn_flat_fit(X)
  with_units(X, if (!inherits(x, "Surv")) column_units(x))
}

# A family's functions `d` and `p`, and the names of its `parameters`.
fit_law <- function(family, scope) {
  law <- find_family(family, scope)
  law$builtin <- is_builtin(law$q, family)
  if (law$builtin && family == "t") law[c("d", "p")] <- list(scaled_t_density, scaled_t_cdf)
  parameters <- if (!is.null(law$d)) setdiff(formal_names(law$d)[-1], "log")
  c(law, list(family = family, parameters = parameters))
}

# The part of `start` that is meant for each of the `laws`.
family_starts <- function(start, laws) {
  if (!is.null(start) && !is.list(start)) check_numbers(start)
  families <- vapply(laws, `[[`, "", "family")
  if (length(start) > 0 && !is.null(names(start)) && all(names(start) %in% families)) {
    return(lapply(families, function(family) start[[family]]))
  }
  if (length(laws) == 1 || is.null(start)) return(rep(list(start), length(laws)))
  start <- unlist(start)
  all <- list(parameters = unique(unlist(lapply(laws, `[[`, "parameters"))), family = families)
  check_parameter_names(names(start), all, "The values in `start`")
  lapply(laws, function(law) {
    own <- start[names(start) %in% law$parameters]
    needless <- law$builtin && !is.null(attempt(known_model(1:3 / 4, law$family, list(size = 1))))
    if (length(own) > 0 && !needless) own
  })
}

best_fit <- function(laws, starts, fit) {
  family <- vapply(laws, `[[`, "", "family")
  fits <- Map(function(...) tryCatch(fit(...), montekit_error = identity), laws, starts)
  failed <- vapply(fits, inherits, NA, "error")
  if (all(failed)) stop(fits[[1]])
  for (i in which(failed)) inform("Left out \"", family[i], "\": ", conditionMessage(fits[[i]]))
  fits <- fits[!failed]
  if (length(unique(lapply(fits, `[[`, "discrete"))) > 1) {
    abort("`family` mixes discrete and continuous families, whose likelihoods are not comparable.")
  }
  aic <- vapply(fits, stats::AIC, 0)
  order <- order(aic)
  X <- fits[[order[1]]]
  X$ranking <- data.frame(
    family = family[!failed][order], logLik = vapply(fits, stats::logLik, 0)[order],
    AIC = aic[order]
  )
  X
}

# A fit to plain values, without the standard errors, which cost more than the fit.
fit_family <- function(x, family, fixed, start, scope) {
  fit_data(plain_fit_data(x), fit_law(family, scope), fixed, start, scope, errors = FALSE)
}

fit_data <- function(data, law, fixed, start, scope, errors = TRUE) {
  family <- law$family
  if (is.null(law$d)) {
    abort("Fitting \"", family, "\" needs its density `d", family, "` in scope.")
  }
  fixed <- check_fixed(fixed, law)
  model <- fit_model(data, law, fixed, start)
  bounds <- common_bounds(data)
  # A Pareto distribution cannot start at 0 or below, so such a bound says nothing about its edge.
  at_edge <- isTRUE(bounds$lower > if (family == "pareto") 0 else -Inf)
  if (at_edge) fixed[setdiff(model$edge, names(fixed))] <- bounds$lower
  free <- setdiff(names(model$start), c(names(fixed), rival_parameters[names(fixed)]))
  variable <- function(theta) {
    parameters <- c(as.list(theta), fixed)
    if (law$builtin && family == "t") scaled_t(parameters) else family_rv(family, parameters, scope)
  }
  discrete <- is_truncated(data) && variable(model$start[free])$discrete
  likelihood <- fit_likelihood(data, law, discrete)
  edge <- edge_estimate(data, intersect(model$edge, free))
  terms <- function(theta) likelihood(c(as.list(theta), edge, fixed))
  model <- model_for_data(model, data, family, fixed)
  best <- maximise_likelihood(
    terms, data$weights, model, setdiff(free, names(edge)), family, errors
  )
  best <- with_edge(best, unlist(edge), free)
  X <- variable(best$estimate)
  if (errors) best <- with_fit_notes(best, data, model, X$parameters)
  if (!is.null(bounds)) X <- truncate_rv(X, bounds$lower, bounds$upper)
  X$fit <- best
  class(X) <- append(class(X), "mc_rv_fit", after = 1)
  X
}

# Fixing one of these takes the place of the other.
rival_parameters <- c(scale = "rate", prob = "mu")

check_fixed <- function(fixed, law) {
  if (length(fixed) == 0) return(list())
  if (law$builtin && !is.null(names(fixed))) names(fixed) <- with_loc(names(fixed), law$parameters)
  check_parameter_names(names(fixed), law, "Parameters in `...`")
  Map(function(value, name) {
    if (!law$builtin && !(is.numeric(value) && length(value) == 1)) return(value)
    check_number(value, finite = FALSE, arg = name)
  }, fixed, names(fixed))
}

check_parameter_names <- function(names, law, subject) {
  if (!is.null(names) && (all(names %in% law$parameters) || "..." %in% law$parameters)) {
    return(invisible())
  }
  abort(
    subject, " must be named ", format_list(law$parameters, quote = "`"), " for ",
    format_list(law$family), "."
  )
}

# The likelihood grows as a lower bound rises to the least known value, unless a censored value
# could lie below that.
edge_estimate <- function(data, edge) {
  if (length(edge) == 0 || any(data$low < data$high & data$high < Inf)) return(list())
  stats::setNames(list(min(data$high)), edge)
}

with_edge <- function(best, edge, free) {
  if (length(edge) == 0) return(best)
  at <- match(free, names(best$estimate))
  best$estimate <- c(best$estimate, edge)[free]
  if (is.null(best$se)) return(best)
  best$se <- stats::setNames(best$se[at], free)
  best$vcov <- `dimnames<-`(best$vcov[at, at, drop = FALSE], list(free, free))
  best
}

with_fit_notes <- function(best, data, model, parameters) {
  irregular <- !is.null(model$regular) && !isTRUE(attempt(model$regular(parameters)))
  if (irregular) best[c("se", "vcov", "flat")] <- list(best$se + NA, best$vcov + NA, FALSE)
  best$n <- if (isTRUE(data$weights$counts)) sum(data$weights$values) else length(data$low)
  best$notes <- c(
    fit_data_notes(data),
    if (irregular) "No standard errors: the usual theory does not hold here (see ?rv_fit)"
  )
  best
}

warn_flat_fit <- function(X) {
  if (!isTRUE(X$fit$flat)) return(invisible())
  warn(
    "The likelihood has no clear maximum, so other values of the parameters fit about as well, ",
    "and standard errors mean little. Fix a parameter, or try a simpler family.",
    topic = "data"
  )
}
