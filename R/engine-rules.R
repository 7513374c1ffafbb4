# The translation of R's functions that work on each element (R/engine-translate.R). A rule takes
# the arguments of its function, as terms or constants, of which at least one is a term.

as_truth <- function(tape, x) {
  x <- as_operand(tape, x)
  if (x$type == "logical") return(x)
  mind_tie(tape, x, 0)
  emit(tape, "!=", x, 0, type = "logical")
}

negation <- function(tape, x) emit(tape, "==", as_truth(tape, x), 0, type = "logical")

selection <- function(tape, test, yes, no) {
  doubles <- c(yes$type, no$type) == "double"
  type <- if (doubles[1] != doubles[2]) "mixed" else joint_type(list(yes, no))
  emit(tape, "ifelse", test, yes, no, type = type)
}

# R's whole numbers have no negative zero, and overflow to NA with a warning.
as_whole <- function(tape, x) {
  insist(tape, emit(tape, "<=", emit(tape, "abs", x), .Machine$integer.max))
  emit(tape, "+", x, 0, type = "integer")
}

# The result of arithmetic on `terms`, which is whole if they all are.
typed <- function(tape, result, terms) {
  switch(joint_type(terms), double = result, mixed = refuse_call(tape), as_whole(tape, result))
}

# `rule(tape, a, b)` on two terms, with the shape that R's operators give.
operator <- function(rule) {
  function(.tape, .a, .b) {
    a <- as_operand(.tape, .a)
    b <- as_operand(.tape, .b)
    shaped(rule(.tape, a, b), a$ids + b$ids)
  }
}

arithmetic_rule <- function(operation) {
  force(operation)
  operator(function(tape, a, b) {
    if (operation %in% c("%%", "%/%") && (a$rounded || b$rounded)) {
      mind_whole(tape, quotient_of(tape, a, b))
    }
    # The core is fastest with a constant on the right.
    swap <- a$ids[1] < 0 && (operation == "+" || operation == "*")
    typed(tape, emit(tape, operation, if (swap) b else a, if (swap) a else b), list(a, b))
  })
}

sign_rule <- function(operation, sign) {
  binary <- arithmetic_rule(operation)
  times <- arithmetic_rule("*")
  function(.tape, .a, .b) if (missing(.b)) times(.tape, .a, sign) else binary(.tape, .a, .b)
}

comparison_rule <- function(operation, swap = FALSE) {
  operator(function(tape, a, b) {
    mind_tie(tape, a, b)
    emit(tape, operation, if (swap) b else a, if (swap) a else b, type = "logical")
  })
}

logic_rule <- function(operation) {
  operator(function(tape, a, b) {
    emit(tape, operation, as_truth(tape, a), as_truth(tape, b), type = "logical")
  })
}

power_rule <- function(.tape, .a, .b) {
  small <- is_term(.a) && is.numeric(.b) && is.null(attributes(.b)) && isTRUE(.b %in% 2:8)
  if (!small) return(operator(general_power)(.tape, .a, .b))
  if (.b == 2) return(emit(.tape, "*", .a, .a))
  result <- base <- if (.b %% 2 == 1) emit(.tape, "+", .a, 0) else .a
  for (i in 2:.b) result <- emit(.tape, "prod", result, base)
  result
}

general_power <- function(tape, a, b) {
  mind_tie(tape, a, 0)
  # A negative number has only whole powers.
  if (b$rounded) mind_whole(tape, emit(tape, "ifelse", emit(tape, "<", a, 0), b, 0.5))
  emit(tape, "^", a, b)
}

quotient_of <- function(tape, a, b) {
  mind_tie(tape, b, 0)
  emit(tape, "/", a, b)
}

# Where each function has a pole, or the end of its domain.
math_edges <- list(
  sqrt = 0, log = 0, log2 = 0, log10 = 0, log1p = -1, asin = c(-1, 1), acos = c(-1, 1), gamma = 0,
  lgamma = 0
)

math_rule <- function(operation, warns = TRUE) {
  list(operation, warns)
  function(.tape, x) {
    for (edge in math_edges[[operation]]) mind_tie(.tape, x, edge)
    value <- emit(.tape, operation, x)
    if (warns) warn_if_nan(.tape, value) else value
  }
}

log_rule <- function(.tape, x, base) {
  if (missing(base)) return(math_rule("log")(.tape, x))
  if (!is.numeric(base) || length(base) != 1 || !isTRUE(base > 0)) refuse_call(.tape)
  if (base %in% c(2, 10)) return(math_rule(paste0("log", base))(.tape, x))
  warn_if_nan(.tape, emit(.tape, "/", math_rule("log", FALSE)(.tape, x), log(base)))
}

mind_whole <- function(tape, x) if (x$rounded) mind_tie(tape, x, emit(tape, "round", x))

# floor() and its like, whose result has no rounding error left. From R 4.4 they keep some types.
whole_rule <- function(rule) {
  function(.tape, x) {
    value <- rule(.tape, x)
    new_term(value$ids, if (x$type == "double") "double" else "mixed")
  }
}

floor_of <- function(tape, x) {
  mind_whole(tape, x)
  emit(tape, "floor", x)
}

ceiling_of <- function(tape, x) emit(tape, "*", floor_of(tape, emit(tape, "*", x, -1)), -1)

trunc_of <- function(tape, x) {
  emit(tape, "ifelse", emit(tape, "<", x, 0), ceiling_of(tape, x), floor_of(tape, x))
}

extreme_rule <- function(operation, shape) {
  function(.tape, ...) {
    if (!is.null(names(list(...)))) refuse_call(.tape)
    terms <- lapply(list(...), as_operand, tape = .tape)
    value <- Reduce(function(a, b) emit(.tape, operation, a, b), terms)
    value$type <- extreme_type(.tape, terms)
    shaped(value, do.call(shape, lapply(terms, `[[`, "ids")))
  }
}

extreme_type <- function(tape, terms) {
  type <- joint_type(terms)
  if (type == "logical") "mixed" else type
}

fixed_flag <- function(tape, x) if (isTRUE(x) || isFALSE(x)) x else refuse_call(tape)

# R has cases of its own for a location or a scale that is infinite, and for a scale of 0 or less.
check_scale <- function(tape, location, scale) {
  for (x in list(location, scale)) {
    if (is_term(x)) insist(tape, finite_of(tape, x)) else if (!all(is.finite(x))) refuse_call(tape)
  }
  mind_tie(tape, scale, 0)
  if (is_term(scale)) return(insist(tape, emit(tape, "<", 0, scale)))
  if (any(scale <= 0)) refuse_call(tape)
}

finite_of <- function(tape, x) {
  negation(tape, emit(tape, "is.na", emit(tape, "*", x, 0), type = "logical"))
}

standardized <- function(tape, x, location, scale) {
  check_scale(tape, location, scale)
  if (!identical(location, 0)) x <- emit(tape, "-", x, location)
  if (identical(scale, 1)) x else emit(tape, "/", x, scale)
}

dnorm_rule <- function(.tape, x, mean = 0, sd = 1, log = FALSE) {
  z <- standardized(.tape, x, mean, sd)
  exponent <- emit(.tape, "*", emit(.tape, "*", z, -0.5), z)
  value <- if (fixed_flag(.tape, log)) {
    log_sd <- apply_function(.tape, base::log, list(sd), "log")
    emit(.tape, "-", emit(.tape, "-", exponent, base::log(2 * pi) / 2), log_sd)
  } else {
    emit(.tape, "/", emit(.tape, "*", emit(.tape, "exp", exponent), 1 / sqrt(2 * pi)), sd)
  }
  emit(.tape, "inexact", value)
}

# nolint start: object_name_linter.
pnorm_rule <- function(.tape, q, mean = 0, sd = 1, lower.tail = TRUE, log.p = FALSE) {
  z <- standardized(.tape, q, mean, sd)
  if (fixed_flag(.tape, lower.tail) == fixed_flag(.tape, log.p)) z <- emit(.tape, "*", z, -1)
  if (log.p) return(emit(.tape, "normal_log_survival", z))
  p <- emit(.tape, "lower_tail", emit(.tape, "normal_tail", z))
  # Where R's value becomes 0 depends on its version.
  least <- if (stats::pnorm(-38) > 0) -38.4674 else -37.5193
  emit(.tape, "ifelse", emit(.tape, "<=", z, least), 0, p)
}

qnorm_rule <- function(.tape, p, mean = 0, sd = 1, lower.tail = TRUE, log.p = FALSE) {
  check_scale(.tape, mean, sd)
  if (fixed_flag(.tape, log.p)) refuse_call(.tape)
  for (edge in 0:1) mind_tie(.tape, p, edge)
  z <- warn_if_nan(.tape, emit(.tape, "normal_quantile", emit(.tape, "probability", p)))
  if (!fixed_flag(.tape, lower.tail)) z <- emit(.tape, "*", z, -1)
  emit(.tape, "+", emit(.tape, "*", z, sd), mean)
}
# nolint end

value_rules <- c(
  sapply(c("*", "%%", "%/%"), arithmetic_rule),
  sapply(c("<", "<=", "==", "!="), comparison_rule),
  sapply(c("&", "|"), logic_rule),
  density_rules,
  sapply(c("exp", "expm1", "atan", "sinh", "cosh", "tanh"), math_rule, warns = FALSE),
  sapply(
    c("sqrt", "log1p", "log2", "log10", "sin", "cos", "tan", "asin", "acos", "gamma", "lgamma"),
    math_rule
  ),
  "+" = sign_rule("+", 1L), "-" = sign_rule("-", -1L), "^" = power_rule,
  "/" = operator(quotient_of),
  ">" = comparison_rule("<", swap = TRUE), ">=" = comparison_rule("<=", swap = TRUE),
  "!" = function(.tape, x) negation(.tape, x),
  log = log_rule, dnorm = dnorm_rule, pnorm = pnorm_rule, qnorm = qnorm_rule,
  pmax = extreme_rule("max", "pmax"), pmin = extreme_rule("min", "pmin"),
  floor = whole_rule(floor_of), ceiling = whole_rule(ceiling_of), trunc = whole_rule(trunc_of),
  round = whole_rule(function(tape, x) {
    if (x$rounded) mind_whole(tape, emit(tape, "+", x, 0.5))
    emit(tape, "round", x)
  }),
  sign = whole_rule(function(tape, x) {
    mind_tie(tape, x, 0)
    emit(tape, "-", emit(tape, "<", 0, x), emit(tape, "<", x, 0))
  }),
  abs = function(.tape, x) emit(.tape, "abs", x, type = sub("logical", "integer", x$type)),
  atan2 = function(.tape, y, x) {
    for (side in list(y, x)) mind_tie(.tape, side, 0)
    emit(.tape, "atan2", y, x)
  },
  plogis = function(.tape, q) {
    odds <- emit(.tape, "exp", emit(.tape, "*", q, -1))
    emit(.tape, "/", 1, emit(.tape, "+", odds, 1))
  },
  is.na = function(.tape, x) emit(.tape, "is.na", x, type = "logical"),
  is.finite = function(.tape, x) finite_of(.tape, x),
  ifelse = function(.tape, test, yes, no) {
    if (!is_term(test)) need_one_draw(.tape)
    test <- as_truth(.tape, test)
    fit <- function(x) shaped(as_operand(.tape, x), test$ids)
    selection(.tape, test, fit(yes), fit(no))
  }
)
