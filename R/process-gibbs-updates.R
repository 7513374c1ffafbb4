# How the updates of mc_gibbs() are called, and what they may return.

# Each update as a function of the state. One trial sweep finds the form of the state that each
# takes, and shows that every component is drawn.
update_callers <- function(updates, state, dots, key) {
  keep_user_seed()
  seed_block(key, 0)
  labels <- update_labels(updates)
  drawn <- NULL
  for (j in seq_along(updates)) {
    read <- value_reader(labels[j], quiet = TRUE)
    changes_by <- function(call) {
      blame(labels[j], state_changes(read(call(state)), names(updates)[j], state))
    }
    given <- updates[[j]]
    forms <- update_forms(given, state, dots)
    works <- Find(function(call) !inherits(attempt(muted(changes_by(call))), "error"), forms)
    updates[[j]] <- works %||% forms[[1]]
    if (!is.null(works) && identical(works, forms$vector)) {
      warn_stray_argument(given, state, dots, labels[j])
    }
    changes <- muted(changes_by(updates[[j]]))
    state[names(changes)] <- changes
    drawn <- c(drawn, names(changes))
  }
  fixed <- setdiff(names(state), drawn)
  if (length(fixed) > 0) {
    abort(
      "`updates` has no function for `", fixed[1], "`, which is in `start`. Add one. If it is a ",
      "constant, pass it through `...` instead."
    )
  }
  updates
}

# The ways to call `f`: with components by name, with the list, or with the numbers as a vector.
update_forms <- function(f, state, dots) {
  if (inherits(f, "formula")) {
    f <- function_of(intersect(all.vars(f), c(names(state), names(dots))), f)
  }
  dots <- dots[vapply(names(dots), function(name) use_by(f, name) %in% c("declared", "open"), NA)]
  free <- setdiff(formal_names(f), names(dots))
  named <- intersect(free, names(state))
  components <- lapply(stats::setNames(nm = named), function(name) call("[[", quote(state), name))
  others <- lapply(stats::setNames(nm = names(dots)), function(name) call("[[", quote(dots), name))
  form <- function(arguments) {
    as.function(
      c(formals(function(state) NULL), as.call(c(quote(f), arguments, others))),
      list2env(list(f = f, dots = dots), parent = baseenv())
    )
  }
  whole <- setdiff(required_names(formals(f)), c(named, names(dots), "..."))
  c(
    if (length(named) > 0 || length(free) == 0) {
      form(c(components, if (length(whole) > 0) quote(state)))
    },
    if (length(free) > 0) form(list(quote(state))),
    vector = if (length(free) > 0 && all(lengths(state) == 1)) {
      form(list(quote(vapply(state, c, 0))))
    }
  )
}

# A misspelt component, as in `function(sigma) rnorm(1, 0, sigma)` for `sigma2`, gets the whole
# state as a vector, of which rnorm() takes the first element without a word.
warn_stray_argument <- function(f, state, dots, label) {
  name <- setdiff(formal_names(f), names(dots))[1]
  if (length(state) == 1 || name %in% names(state) || !is_used_as_number(body(f), name)) {
    return(NULL)
  }
  warn(
    "`", label, "` uses `", name, "` as a number, but no component has that name, so it gets the ",
    "whole state as a vector. Name the argument after one of ",
    format_list(names(state), "or", "`"), ", or take elements of it, as in `", name, "[\"",
    names(state)[1], "\"]`.",
    topic = "argument"
  )
}

# Whether `name` reaches a parameter of one of R's generators through arithmetic alone.
is_used_as_number <- function(code, name, within = FALSE) {
  if (!is.call(code)) return(within && identical(code, as.name(name)))
  called <- deparse(code[[1]], nlines = 1)
  draws <- length(code) > 2 && identical(code[[2]], 1) && is_generator_name(called)
  within <- draws || (within && called %in% c("(", "+", "-", "*", "/", "^", "sqrt", "exp", "log"))
  any(vapply(as.list(code)[-1], is_used_as_number, NA, name, within))
}

is_generator_name <- function(name) {
  name <- sub("^stats::", "", name)
  startsWith(name, "r") && sub("^r", "q", name) %in% getNamespaceExports("stats")
}

# What the update called `name` returned, as a list of components in the shapes of the state.
state_changes <- function(value, name, state) {
  several <- is.list(value) || !name %in% names(state) ||
    (length(value) != length(state[[name]]) && !is.null(names(value)))
  changes <- if (several) as.list(value) else `names<-`(list(value), name)
  if (is.null(names(changes)) || !all(names(changes) %in% names(state))) {
    abort(
      "`updates$", name, "` must be named after a component of `start` and return its new value, ",
      "or return a named list of components. The components are ",
      format_list(names(state), "and", "`"), ", and it returned ", describe_value(value), "."
    )
  }
  for (part in names(changes)) {
    changes[[part]] <- shaped_like(changes[[part]], state, part, name)
  }
  changes
}

shaped_like <- function(new, state, part, name) {
  old <- state[[part]]
  fits <- (is.numeric(new) || is.logical(new)) && length(new) == length(old)
  if (!fits || !all(is.finite(new))) {
    now <- `names<-`(unlist(state, use.names = FALSE), element_names(state))
    abort(
      "`updates$", name, "` must return ", count_of(length(old), "finite number"), " for `", part,
      "`, but at ", describe_draw(t(now), 1), " it returned ",
      describe_value(if (fits) new[!is.finite(new)][1] else new), "."
    )
  }
  shapes <- lapply(list(old, new), function(x) unname(dim(x)[dim(x) > 1]))
  if (min(lengths(shapes)) > 1 && !identical(shapes[[1]], shapes[[2]])) {
    abort(
      "`updates$", name, "` must return `", part, "` in its shape in `start`, ",
      paste(dim(old), collapse = " x "), ", not ", paste(dim(new), collapse = " x "), "."
    )
  }
  old[] <- in_order_of(new, old)
  old
}

# The elements of a block, matched by name if it has the names of the `model`.
in_order_of <- function(block, model) {
  names <- names(model)
  matched <- !is.null(names) && setequal(names(block), names) && !anyDuplicated(names)
  if (matched) block[names] else block
}
