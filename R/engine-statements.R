# The translation of code whose arguments R does not simply evaluate (R/engine-translate.R).

# The value of `statements`, run in turn. They may assign and return only in the `body` of a
# function: in an argument, the effect would depend on when R evaluates it. If their variables are
# `read_later`, every `if` must leave them right for both of its branches.
translate_block <- function(tape, statements, frame, body, read_later = FALSE) {
  value <- NULL
  while (length(statements) > 0) {
    code <- statements[[1]]
    statements <- statements[-1]
    tape$work <- tape$work + 1
    if (tape$work > most_calls) refuse_size()
    kind <- statement_kind(tape, code, frame, body)
    if (kind == "if" && !read_later && !rejoins(code, statements)) {
      return(translate_if(tape, code, statements, frame, body))
    }
    if (kind == "return") return(translate_block(tape, as.list(code)[2], frame, body))
    if (kind == "{") {
      statements <- c(if (length(code) > 1) as.list(code)[-1] else list(NULL), statements)
    } else if (kind == "for") {
      statements <- c(unrolled_loop(tape, code, frame), list(NULL), statements)
    } else if (kind == "if") {
      rejoined_if(tape, code, frame, body)
    } else if (kind == "") {
      value <- translate(tape, code, frame)
    } else {
      value <- translate(tape, code[[3]], frame)
      assign_value(tape, code, value, frame)
    }
  }
  value
}

# The keyword that `code` begins with, or "".
statement_kind <- function(tape, code, frame, body) {
  if (!is.call(code) || !is.name(code[[1]])) return("")
  kind <- as.character(code[[1]])
  if (!kind %in% c("{", "if", if (body) c("<-", "=", "for", "return"))) return("")
  tape$call <- code
  own <- identical(look_up_function(tape, kind, frame), baseenv()[[kind]])
  if (!own || (kind == "return" && length(code) != 2)) refuse_call(tape)
  kind
}

unrolled_loop <- function(tape, code, frame) {
  values <- translate(tape, code[[3]], frame)
  tape$call <- code
  if (!is.numeric(values) || length(values) == 0) refuse_call(tape)
  if (length(values) > most_calls) refuse_size()
  turn <- function(value) list(call("<-", code[[2]], value), code[[4]])
  do.call(c, lapply(unname(values), turn), quote = TRUE)
}

# Each branch is followed to the end, through the `rest` of the statements.
translate_if <- function(tape, code, rest, frame, body) {
  branch <- function(k) deeper(tape, translate_block(tape, c(as.list(code)[k], rest), frame, body))
  test <- translate(tape, code[[2]], frame)
  tape$call <- code
  if (!is_term(test)) return(if (test) branch(3) else branch(4))
  test <- branch_test(tape, test)
  before <- as.list(frame, all.names = TRUE)
  yes <- only_where(tape, test, branch(3))
  reset_frame(frame, before)
  no <- only_where(tape, negation(tape, test), branch(4))
  tape$call <- code
  either_branch(tape, test, yes, no)
}

# To follow each branch to the end would double the work at every `if` of a loop.
rejoins <- function(code, rest) {
  has_if <- function(code) any(all.names(code) == "if")
  !any(all.names(code) %in% c("return", "stop")) && !is.null(Find(has_if, rest))
}

# An `if` whose value is not used. Each variable that it sets takes the value from either branch.
rejoined_if <- function(tape, code, frame, body) {
  before <- as.list(frame, all.names = TRUE)
  branch <- function(k) {
    reset_frame(frame, before)
    deeper(tape, translate_block(tape, as.list(code)[k], frame, body, read_later = TRUE))
    as.list(frame, all.names = TRUE)
  }
  test <- translate(tape, code[[2]], frame)
  tape$call <- code
  if (!is_term(test)) return(branch(if (test) 3 else 4))
  test <- branch_test(tape, test)
  yes <- only_where(tape, test, branch(3))
  no <- only_where(tape, negation(tape, test), branch(4))
  tape$call <- code
  for (name in union(names(yes), names(no))) {
    if (identical(yes[name], no[name], num.eq = FALSE)) next
    frame[[name]] <- either_variable(tape, test, yes[name], no[name])
  }
}

# `yes` and `no` are lists of one variable. One that either branch leaves unset may not be read.
either_variable <- function(tape, test, yes, no) {
  both <- c(yes, no)
  if (any(vapply(both, is.function, NA))) refuse_call(tape)
  if (anyNA(names(both)) || length(required_names(both)) > 0) return(no_value())
  either_branch(tape, test, yes[[1]], no[[1]])
}

reset_frame <- function(frame, variables) {
  rm(list = names(frame), envir = frame)
  list2env(variables, frame)
}

branch_test <- function(tape, test) {
  test <- single_truth(tape, test)
  emit(tape, "stop_if_na", test, tape$live)
  test
}

deeper <- function(tape, code) {
  tape$depth <- tape$depth + 1
  on.exit(tape$depth <- tape$depth - 1)
  if (tape$depth > most_depth) refuse_size()
  code
}

# Where a branch `stops`, R takes over, so its value does not matter.
either_branch <- function(tape, test, yes, no) {
  yes <- as_term(tape, yes)
  no <- as_term(tape, no)
  if (isTRUE(yes$stops)) return(no)
  if (isTRUE(no$stops)) return(yes)
  alike <- length(yes$ids) == length(no$ids) && identical(dim(yes$ids), dim(no$ids))
  if (!alike || (length(yes$ids) > 1 && !identical(attributes(yes$ids), attributes(no$ids)))) {
    refuse_call(tape)
  }
  # A name that depends on the branch is not known: see check_named().
  if (!identical(names(yes$ids), names(no$ids))) names(yes$ids) <- ""
  shaped(selection(tape, test, yes, no), yes$ids)
}

single_truth <- function(tape, x) {
  need_one_draw(tape)
  x <- as_truth(tape, x)
  if (length(x$ids) != 1) refuse_call(tape)
  with_ids(x, as.vector(x$ids))
}

# `&&` and `||`, whose right side is not evaluated where the left side is `decisive`.
short_circuit <- function(operation, decisive) {
  function(tape, code, frame) {
    side <- function(k) {
      value <- translate(tape, code[[k]], frame)
      tape$call <- code
      if (isTRUE(value) || isFALSE(value)) value else single_truth(tape, value)
    }
    left <- side(2)
    if (!is_term(left)) return(if (left == decisive) decisive else side(3))
    right <- only_where(tape, if (decisive) negation(tape, left) else left, side(3))
    emit(tape, operation, left, right, type = "logical")
  }
}

translate_nested <- function(tape, code, frame) {
  if (statement_kind(tape, code, frame, FALSE) == "") refuse_call(tape)
  translate_block(tape, list(code), frame, FALSE)
}

special_forms <- list(
  "(" = function(tape, code, frame) translate(tape, code[[2]], frame),
  "{" = translate_nested,
  "if" = translate_nested,
  "&&" = short_circuit("&", FALSE),
  "||" = short_circuit("|", TRUE),
  "function" = function(tape, code, frame) eval(code, frame),
  "::" = function(tape, code, frame) {
    if (!isNamespaceLoaded(as.character(code[[2]]))) refuse_call(tape)
    plain_value(eval(code, baseenv()), paste0("`", shown_code(code), "`"))
  },
  "$" = function(tape, code, frame) {
    x <- translate(tape, code[[2]], frame)
    tape$call <- code
    if (!is.list(x) || is_term(x)) refuse_call(tape)
    plain_value(x[[as.character(code[[3]]), exact = FALSE]], paste0("`", shown_code(code), "`"))
  },
  stop = function(tape, code, frame) {
    need_one_draw(tape)
    insist(tape, FALSE)
    replace(as_term(tape, NaN), "stops", TRUE)
  }
)
