# Hands the states of a process, and the time, to as_batch_function(). The result is a
# `function(x, second, t, y)` of whole batches.
#
#   shapes  one state_shape() for `x`, and one for `second` if `f` takes two things a row; their
#           names are the variables that a formula may use
#   extras  which of the observation `y` and the time `t` are on offer
#   width   the number of values a row, or NA for any
state_function <- function(f, arg, shapes, extras = "t", width = 1, vectorized = NA) {
  f <- as_state_function(f, arg, shapes, extras)
  call <- state_caller(f, arg, shapes, extras)
  varies <- reads_passed(f, body(call), function(code) is.name(code) && deparse(code) %in% extras)
  now <- list()
  paired <- length(shapes) == 2
  packed <- list(dim = sum(vapply(shapes, `[[`, 0, "dim")))
  on_rows <- function(x) {
    if (!paired) return(call(x, NULL, now$t, now$y))
    second <- unpack_state(x, shapes[[1]]$dim, shapes[[2]])
    call(unpack_state(x, 0, shapes[[1]]), second, now$t, now$y)
  }
  calls <- 0
  batch <- NULL
  function(x, second = NULL, t = NULL, y = NULL) {
    now <<- list(t = t, y = y)
    calls <<- calls + 1
    # Paths often leave one point together, and equal rows hide a leak between them: probe again.
    if (calls == 1 || (calls %in% c(2, 8) && !goes_by_draw(batch))) {
      batch <<- as_batch_function(
        on_rows, packed, list(), vectorized, arg, width = width, varies = varies
      )
    }
    value <- batch(if (paired) cbind(x, second, deparse.level = 0) else x, spare = paired)
    if (calls == 1 && isTRUE(width > 1)) warn_state_order(colnames(value), shapes[[1]]$names, arg)
    if (!is.double(value)) storage.mode(value) <- "double"
    value
  }
}

# cbind(v, x) names its columns after its arguments, so those names may not say where they belong.
warn_state_order <- function(columns, names, arg) {
  if (!is.unsorted(order_if_same(columns, names, length(names)))) return(invisible())
  warn(
    "`", arg, "` returns the columns ", format_list(columns, "and"), ", which are taken in order ",
    "for the components ", format_list(names, "and"), ". To match them by name, return them in ",
    "that order. To keep this order, use unname().",
    topic = "data"
  )
}

state_goes_by_draw <- function(state_function) goes_by_draw(environment(state_function)$batch)

unpack_state <- function(x, before, shape) {
  columns <- before + seq_len(shape$dim)
  if (!is.matrix(x)) return(stats::setNames(x[columns], if (shape$dim > 1) shape$names))
  if (shape$dim == 1) return(as.vector(x[, columns]))
  structure(x[, columns, drop = FALSE], dimnames = list(NULL, shape$names))
}

state_component <- function(x, j, size) if (size == 1) x else if (is.matrix(x)) x[, j] else x[[j]]

# `f`, called with those of (x, second, t, y) that it asks for.
state_caller <- function(f, arg, shapes, extras) {
  f <- as_state_function(f, arg, shapes, extras)
  arguments <- if (is.primitive(f)) {
    list(quote(x), quote(second))[seq_along(shapes)]
  } else {
    match_state_arguments(formals(f), arg, shapes, extras)
  }
  caller <- function(x, second, t, y) NULL
  body(caller) <- as.call(c(quote(f), arguments))
  caller
}

as_state_function <- function(f, arg, shapes, extras) {
  if (is.function(f)) return(f)
  if (!inherits(f, "formula") || length(f) != 2) {
    abort("`", arg, "` must be a function or a one-sided formula, not ", describe_value(f), ".")
  }
  if (identical(names(shapes)[1], "x")) f <- with_numbered_state(f, shapes[[1]], arg)
  used <- intersect(shapes[[1]]$names, all.vars(f))
  function_of(c(used, if (length(used)) names(shapes)[-1] else names(shapes), extras), f)
}

# The formula with x1, x2 and so on written out, if it uses them for a state without names.
with_numbered_state <- function(f, shape, arg) {
  if (shape$dim == 1 || !is.null(shape$names)) return(f)
  names <- numbered_components(free_variables(f[[2]]), shape$dim, environment(f), arg)
  if (is.null(names)) return(f)
  column <- function(j) as.call(list(state_component, quote(x), j, shape$dim))
  columns <- lapply(seq_along(names), column)
  f[[2]] <- do.call(substitute, list(f[[2]], stats::setNames(columns, names)))
  f
}

# By name where the names are telling, and otherwise in order: the states, then `extras`.
match_state_arguments <- function(formal, arg, shapes, extras) {
  free <- setdiff(names(formal), "...")
  states <- stats::setNames(list(quote(x), quote(second))[seq_along(shapes)], names(shapes))
  components <- intersect(free, shapes[[1]]$names)
  matched <- lapply(stats::setNames(nm = components), function(name) {
    call("state_component", quote(x), match(name, shapes[[1]]$names), shapes[[1]]$dim)
  })
  if (length(matched)) states <- states[-1]
  if (all(names(states) %in% setdiff(free, components))) {
    matched <- c(matched, states)
    states <- list()
  }
  for (extra in rev(extras)) {
    open <- setdiff(free, names(matched))
    name <- intersect(open, c(extra, if (extra == "t") "time"))[1]
    if (is.na(name) || length(open) <= length(states)) next
    matched[[name]] <- as.name(extra)
    extras <- setdiff(extras, extra)
  }
  open <- setdiff(free, names(matched))
  required <- length(required_names(formal[open]))
  offered <- c(unname(states), lapply(extras, as.name))
  if (required > length(offered) || (length(open) < length(states) && !"..." %in% names(formal))) {
    abort(
      "`", arg, "` must be a function of ", format_list(names(shapes), "and", "`"),
      if (length(extras)) paste0(" (and, if it needs them, ", format_list(extras, "and", "`"), ")"),
      ", but its arguments are (", toString(names(formal)), ")."
    )
  }
  c(offered[seq_len(max(required, length(states)))], matched)
}

# A state_function() of one state that may also be a constant, or ignore the state and so return
# one row for all.
coefficient_function <- function(f, arg, shape, width, extras = "t", vectorized = NA) {
  shapes <- list(x = shape)
  read <- value_reader(arg)
  if (is.numeric(f)) {
    value <- check_numbers(f, size = c(1, width), arg = arg)
    if (length(value) > 1) value <- value[match_names(names(value), shape$names, width, arg)]
    call <- function(x, second, t, y) value
  } else {
    f <- as_state_function(f, arg, shapes, extras)
    if (is_of_time(f, shape, extras)) return(function(x, t) repeat_value(read(f(t)), arg, width, x))
    call <- state_caller(f, arg, shapes, extras)
    if (reads_state(f, body(call))) {
      return(state_function(f, arg, shapes, extras, width, vectorized))
    }
  }
  function(x, t = NULL) repeat_value(read(call(x, NULL, t, NULL)), arg, width, x)
}

is_of_time <- function(f, shape, extras) {
  taken <- names(formals(f))
  "t" %in% extras && length(taken) == 1 && taken %in% setdiff(c("t", "time"), shape$names)
}

# What `code` returns, for each of the states `x`.
repeat_value <- function(code, arg, width, x) {
  value <- blame(arg, code)
  if (!is.numeric(value) || !length(value) %in% c(1, width)) {
    abort("`", arg, "` must return one number per component, not ", describe_value(value), ".")
  }
  rep(rep_len(as.double(value), width), each = NROW(x))
}

# Whether the body of `f` may use an argument to which `call` passes the state.
reads_state <- function(f, call) {
  is.primitive(f) || reads_passed(f, call, function(code) !identical(code, quote(t)))
}

# The same for any argument whose code in `call` is `wanted`.
reads_passed <- function(f, call, wanted) {
  if (is.primitive(f)) return(FALSE)
  passed <- as.list(match.call(f, call, expand.dots = FALSE))[-1]
  holders <- names(passed)[vapply(passed, wanted, NA)]
  indirect <- c("UseMethod", "standardGeneric", "get", "eval", "environment", "match.call")
  any(c(holders, indirect) %in% c(all.names(body(f)), unlist(lapply(formals(f), all.names))))
}
