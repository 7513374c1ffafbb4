# The translation of assignments (R/engine-statements.R).

# The effect of the assignment `code`, to a name or to some elements of one.
assign_value <- function(tape, code, value, frame) {
  target <- code[[2]]
  if (!is.name(target)) {
    tape$call <- code
    indexed <- is.call(target) && identical(target[[1]], quote(`[`)) && is.name(target[[2]])
    if (!indexed || !identical(look_up_function(tape, "[<-", frame), `[<-`)) refuse_call(tape)
    parts <- translate_arguments(tape, target, frame, gaps = length(target) > 3)
    tape$call <- code
    value <- replaced(tape, parts[[1]], parts[-1], value)
    target <- target[[2]]
  }
  frame[[as.character(target)]] <- value
}

# `x` after x[indices] <- value.
replaced <- function(tape, x, indices, value) {
  if (!is.null(names(indices)) || length(indices) == 0) refuse_call(tape)
  put <- function(x, value) do.call(`[<-`, c(list(x), indices, list(value = value)))
  if (are_constant(c(list(x, value), indices))) return(put(x, value))
  if (!are_constant(indices)) return(replaced_where(tape, x, indices, value))
  columns <- is_term(x) && is.matrix(x$ids) && length(indices) == 2 && isTRUE(indices[[1]])
  if (!columns) need_one_draw(tape)
  terms <- list(as_term(tape, x), as_operand(tape, value))
  check_named(tape, terms[[1]], indices)
  ids <- put(terms[[1]]$ids, terms[[2]]$ids)
  check_shape(tape, ids)
  joined_term(terms, ids)
}

# x[test] <- value, for one fixed number.
replaced_where <- function(tape, x, indices, value) {
  test <- indices[[1]]
  fits <- length(indices) == 1 && is_term(x) && x$type == "double" && test$type == "logical" &&
    length(test$ids) == length(x$ids) && !is_term(value) && length(value) == 1
  if (!fits) refuse_call(tape)
  emit(tape, "stop_if_na", test, tape$live)
  shaped(emit(tape, "ifelse", test, c(value), x), x$ids)
}
