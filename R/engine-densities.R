# The translation of the densities of stats, other than the normal's (R/engine-rules.R).
#
# Each law `takes` the arguments of its density, and has three formulas: the `value` of its log,
# where that is `sure` to be R's up to rounding, and where `x` is `inside` the support. R gets every
# other draw: an end of the support, a parameter that is not valid or at a limit, and one so large
# that the plain formula would lose digits.
density_laws <- list(
  dunif = list(
    takes = function(x, min = 0, max = 1) NULL,
    sure = ~ min < max, inside = ~ x >= min & x <= max, value = ~ -log(max - min)
  ),
  dexp = list(
    takes = function(x, rate = 1) NULL,
    sure = ~ rate > 1e-300, inside = ~ x >= 0, value = ~ log(rate) - rate * x
  ),
  dgamma = list(
    takes = function(x, shape, rate = 1, scale = 1 / rate) NULL,
    sure = ~ shape > 1e-8 & shape < 1e4 & scale > 0 & abs(x / scale) > 1e-300, inside = ~ x > 0,
    value = ~ (shape - 1) * log(abs(x / scale)) - x / scale - (lgamma(shape) + log(scale))
  ),
  dchisq = list(
    takes = function(x, df) NULL,
    sure = ~ df > 1e-8 & df < 1e4 & abs(x) > 1e-300, inside = ~ x > 0,
    value = ~ (df / 2 - 1) * log(abs(x)) - x / 2 - (lgamma(df / 2) + df / 2 * log(2))
  ),
  dbeta = list(
    takes = function(x, shape1, shape2) NULL,
    sure = ~ shape1 > 0 & shape2 > 0 & shape1 + shape2 < 1e4 & abs(x) > 1e-300 & x != 1,
    inside = ~ x > 0 & x < 1,
    value = ~ (shape1 - 1) * log(abs(x)) + (shape2 - 1) * log1p(-pmin(x, 1)) -
      (lgamma(shape1) + lgamma(shape2) - lgamma(shape1 + shape2))
  ),
  dlnorm = list(
    takes = function(x, meanlog = 0, sdlog = 1) NULL,
    sure = ~ sdlog > 1e-4 & abs(x * sdlog) > 1e-300, inside = ~ x > 0,
    value = ~ -0.5 * ((log(abs(x)) - meanlog) / sdlog)^2 - log(abs(x) * sdlog) - log(2 * pi) / 2
  ),
  dweibull = list(
    takes = function(x, shape, scale = 1) NULL,
    sure = ~ shape > 1e-8 & shape < 1e3 & scale > 1e-20 & scale < 1e20 &
      abs(log(abs(x / scale))) < pmin(100, 600 / shape),
    inside = ~ x > 0,
    value = ~ (shape - 1) * log(abs(x / scale)) - abs(x / scale)^shape + log(shape / scale)
  ),
  dt = list(
    takes = function(x, df) NULL, sure = ~ df > 1e-8 & df < 1e4,
    value = ~ -(df + 1) / 2 * log1p(x^2 / df) +
      (lgamma((df + 1) / 2) - lgamma(df / 2) - log(df * pi) / 2)
  ),
  dcauchy = list(
    takes = function(x, location = 0, scale = 1) NULL, sure = ~ scale > 1e-300,
    value = ~ -log(pi * scale * (1 + ((x - location) / scale)^2))
  ),
  dlogis = list(
    takes = function(x, location = 0, scale = 1) NULL, sure = ~ scale > 1e-300 & scale < 1e300,
    value = ~ -abs(x - location) / scale - 2 * log1p(exp(-abs(x - location) / scale)) - log(scale)
  ),
  dpois = list(
    takes = function(x, lambda) NULL,
    sure = ~ lambda > 0 & abs(x) < 1e4 & x == round(x), inside = ~ x >= 0,
    value = ~ x * log(lambda) - lambda - lgamma(abs(x) + 1)
  ),
  dbinom = list(
    takes = function(x, size, prob) NULL,
    sure = ~ prob > 1e-300 & prob < 1 & size >= 0 & size < 1e4 &
      size == round(size) & x == round(x),
    inside = ~ x >= 0 & x <= size,
    value = ~ x * log(prob) + (size - x) * log1p(-prob) +
      (lgamma(size + 1) - lgamma(abs(x) + 1) - lgamma(abs(size - x) + 1))
  ),
  dgeom = list(
    takes = function(x, prob) NULL,
    sure = ~ prob > 1e-300 & prob < 1 & x == round(x), inside = ~ x >= 0,
    value = ~ x * log1p(-prob) + log(prob)
  )
)

density_rule <- function(name) {
  law <- density_laws[[name]]
  function(.tape, ...) {
    call <- .tape$call
    given <- matched_arguments(known_functions()[[name]], list(...))
    in_logs <- fixed_flag(.tape, given[["log"]] %||% FALSE)
    given[["log"]] <- NULL
    if (all(c("rate", "scale") %in% names(given))) refuse_call(.tape)
    # Whole numbers could overflow in the formulas.
    given <- lapply(given, function(x) {
      if (is_term(x)) replace(x, "type", "double") else x + 0
    })
    value <- withCallingHandlers(
      log_density_term(.tape, law, given),
      condition = function(condition) {
        .tape$call <- call
        refuse_call(.tape, class(condition)[1])
      }
    )
    emit(.tape, "inexact", if (in_logs) value else emit(.tape, "exp", value))
  }
}

# The list of `arguments` under the full names that they have in a call of `f`.
matched_arguments <- function(f, arguments) {
  numbered <- stats::setNames(as.list(seq_along(arguments)), names(arguments))
  lapply(as.list(match.call(f, as.call(c(quote(f), numbered))))[-1], function(i) arguments[[i]])
}

log_density_term <- function(tape, law, given) {
  # The names in our formulas are not the user's, so they are left out of those that were looked up.
  looked_up <- mget(c("functions", "reads", "closed"), tape)
  on.exit(list2env(looked_up, tape))
  tape$closed <- FALSE
  frame <- call_frame(tape, law$takes, given)
  part <- function(name) translate(tape, law[[name]][[2]], frame)
  for (x in given) {
    if (is_term(x)) insist(tape, finite_of(tape, x)) else if (!all(is.finite(x))) refuse_call(tape)
  }
  sure <- part("sure")
  if (is_term(sure)) insist(tape, sure) else if (!all(sure)) refuse_call(tape)
  inside <- if (is.null(law$inside)) TRUE else part("inside")
  value <- part("value")
  insist(tape, emit(tape, "|", emit(tape, "==", inside, 0), finite_of(tape, value)))
  shape <- Reduce(`+`, lapply(given, term_ids))
  shaped(emit(tape, "ifelse", inside, value, -Inf), shape)
}

density_rules <- sapply(names(density_laws), density_rule)
