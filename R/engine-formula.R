# What the variables of a formula stand for. One that is no component is looked up where the formula
# was written, and may be found there by accident.

# `formula` as a function of the draws of X. `dots` are further arguments.
formula_caller <- function(formula, X, dots, arg) {
  if (length(formula) != 2) abort("`", arg, "` must be a one-sided formula, such as `~ x^2`.")
  variables <- setdiff(free_variables(formula[[2]]), names(dots))
  scope <- environment(formula) %||% globalenv()
  numbered <- is.null(X$names)
  if (numbered) X$names <- numbered_components(variables, X$dim, scope, arg)
  used <- intersect(c(X$names, "x"), variables)
  others <- setdiff(variables, c(used, "pi"))
  say <- function(name) report_stray(name, X, scope, arg)
  twins <- others[!is.na(find_names(others, setdiff(X$names, used)))]
  twins <- Filter(function(name) exists(name, scope), twins)
  if (length(c(used, twins)) == 0 && is_elementwise(formula)) twins <- others
  if (length(twins) == 0 && is_elementwise(formula)) {
    twins <- Filter(function(name) !exists(name, scope), grep("^x[0-9]+$", others, value = TRUE))
  }
  if (length(twins) > 0) say(twins[1])
  taken <- setdiff(intersect(c(X$names, "x"), all.vars(formula)), names(dots))
  f <- function_of(c(if (length(taken)) taken else "x", names(dots)), formula)
  call <- draw_caller(f, X, dots, arg)
  axes <- if (numbered && X$dim > 1 && "x" %in% used) intersect(others, c("y", "z"))
  if (length(axes) == 0) return(call)
  if (!exists(axes[1], scope) && is_elementwise(formula)) say(axes[1])
  structure(warning_if_columnwise(call, function() say(axes[1])), parts = call_parts(call))
}

# The names that `code` reads and does not set. It keeps a stack of its own, since R's would
# overflow on a sum of a hundred terms.
free_variables <- function(code) {
  found <- NULL
  stack <- list(list(code = code, set = NULL))
  while (length(stack) > 0) {
    top <- stack[[1]]
    stack <- c(if (is.call(top$code)) code_parts(top$code, top$set), stack[-1])
    if (is.name(top$code) && !as.character(top$code) %in% c("", top$set)) {
      found <- c(found, as.character(top$code))
    }
  }
  unique(found)
}

# The parts of a call that it reads, each with the names that are `set` by then.
code_parts <- function(code, set) {
  parts <- as.list(code)
  head <- if (is.name(parts[[1]])) as.character(parts[[1]]) else ""
  if (head == "function") set <- c(set, names(parts[[2]]))
  parts <- switch(head,
    "$" = ,
    "@" = parts[2],
    "function" = parts[3],
    "::" = ,
    ":::" = NULL,
    "<-" = ,
    "=" = parts[-seq_len(1 + is.name(parts[[2]]))],
    if (nzchar(head)) parts[-1] else parts
  )
  lapply(Filter(function(part) is.call(part) || is.name(part), parts), function(part) {
    entry <- list(code = part, set = set)
    if (head == "{" && is.call(part) && deparse(part[[1]])[1] %in% c("<-", "=")) {
      set <<- c(set, deparse(part[[2]])[1])
    }
    entry
  })
}

# x1, x2 and so on, if the formula uses them for components that have no names.
numbered_components <- function(variables, dim, scope, arg) {
  if (!any(grepl("^x[0-9]+$", variables))) return(NULL)
  names <- paste0("x", seq_len(dim))
  is_own <- function(name) exists(name, scope) && !is.function(get(name, scope))
  own <- Filter(is_own, intersect(variables, names))
  if (length(own) == 0) return(names)
  # Beside the whole draw `x`, such a name is more likely the user's own constant.
  mine <- "x" %in% variables
  warn(
    "`", own[1], "` in the formula `", arg, "` could be a component of the draws or your own ",
    "variable. It is read as ", if (mine) "your variable" else "the component", ". For the ",
    "component write `x[, ", match(own[1], names), "]`; for your variable, give it another name.",
    topic = "argument"
  )
  if (!mine) names
}

report_stray <- function(name, X, scope, arg) {
  names <- X$names %||% if (X$dim > 1) paste0("x", seq_len(X$dim))
  way <- paste0(
    "The draws are `x`",
    if (!is.null(names)) paste(", and their components are", format_list(names, "and", "`", 6)), "."
  )
  more <- if (X$dim == 1 && name %in% c("x2", "y")) {
    " For two dimensions, use `rv_iid(X, 2)`, or in an integral limits such as `lower = c(0, 0)`."
  }
  if (!exists(name, scope)) {
    abort("The formula `", arg, "` uses `", name, "`, which does not exist. ", way, more)
  }
  warn(
    "`", name, "` in the formula `", arg,
    "` is not part of the draws, so your own variable of that ",
    "name is used. ", way, " If you mean your variable, write `", arg, "` as a function.",
    topic = "data"
  )
}

# A formula that takes `x` for the first axis, and `y` for the second, gives one result for each
# column of `x`. The first time that it does, `say()` is called.
warning_if_columnwise <- function(call, say) {
  list(call, say)
  function(x) {
    value <- call(x)
    if (!is.null(say) && is.matrix(x) && identical(dim(value), dim(x))) {
      once <- say
      say <<- NULL
      once()
    }
    value
  }
}

# Whether the formula calls nothing that could find its variables elsewhere, as with() does.
is_elementwise <- function(formula) {
  all(setdiff(all.names(formula[[2]]), all.vars(formula)) %in% elementwise_functions)
}

elementwise_functions <- c(
  "(", "+", "-", "*", "/", "^", "<", "<=", ">", ">=", "==", "!=", "&", "|", "!", "%%", "exp", "log",
  "sqrt", "abs", "sin", "cos", "tan", "atan", "tanh", "expm1", "log1p", "floor", "pmax", "pmin",
  "max", "min", "ifelse", "dnorm", "pnorm", "qnorm", "dexp", "gamma", "as.numeric"
)

# The right side of a formula as a function of the variables `names`.
function_of <- function(names, formula) {
  arguments <- stats::setNames(rep(alist(x = ), length(unique(names))), unique(names)) # nolint
  as.function(c(arguments, formula[[2]]), environment(formula))
}
