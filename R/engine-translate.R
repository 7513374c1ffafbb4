# Evaluates R code at one draw whose values are not known, and so records it on a tape
# (R/engine-tape.R). Only functions that are R's own, have a rule and have no side effect are
# taken. Anything else is refused, and R then evaluates the whole function.

# The `program` of what `record(tape)` returns, with its `reads`; or else the `reason` why not.
translation <- function(tape, record) {
  failed <- function(condition) {
    if (!inherits(condition, "montekit_refusal")) {
      condition <- tryCatch(refuse_call(tape, "montekit_mixes_rows"), error = identity)
    }
    list(
      reason = conditionMessage(condition), mixes = inherits(condition, "montekit_mixes_rows"),
      pools = inherits(condition, "montekit_pools")
    )
  }
  tryCatch(error = failed, warning = failed, {
    result <- record(tape)
    if (!is_term(result) && tape$form == "batch") {
      refuse("it does not depend on the draw", class = "montekit_mixes_rows")
    }
    list(program = finish_program(tape, result), reads = tape$reads, result = result)
  })
}

# The values `ids` as the draw of a variable with that `shape`.
draw_term <- function(tape, ids, shape) {
  if (length(ids) == 1) return(new_term(ids))
  if (tape$form == "vector") return(new_term(stats::setNames(ids, shape$names)))
  new_term(matrix(ids, 1, dimnames = if (!is.null(shape$names)) list(NULL, shape$names)))
}

translate <- function(tape, code, frame) {
  if (is.name(code)) return(read_variable(tape, as.character(code), frame))
  if (!is.call(code)) return(plain_value(code, "a value in it"))
  tape$work <- tape$work + 1
  tape$depth <- tape$depth + 1
  if (tape$work > most_calls || tape$depth > most_depth) refuse_size()
  tape$call <- code
  f <- called_function(tape, code[[1]], frame)
  name <- known_name(f, code[[1]])
  value <- if (!is.null(special_forms[[name]])) {
    special_forms[[name]](tape, code, frame)
  } else {
    arguments <- translate_arguments(tape, code, frame, gaps = name == "[" && length(code) > 3)
    tape$call <- code
    apply_function(tape, f, arguments, name, frame)
  }
  tape$depth <- tape$depth - 1
  value
}

plain_value <- function(value, what) {
  if (is.object(value)) refuse(what, " has the class ", class(value)[1])
  if (is.environment(value)) refuse(what, " is an environment")
  value
}

# A frame is marked with the `form` of the draw in the code that it belongs to.
translated_frame <- function(parent, form = "vector") {
  `attr<-`(new.env(parent = parent), "translated", form)
}

read_variable <- function(tape, name, scope) {
  while (!exists(name, scope, inherits = FALSE)) {
    scope <- parent.env(scope)
    if (identical(scope, emptyenv())) refuse("`", name, "` does not exist")
  }
  if (is.null(attr(scope, "translated"))) {
    if (tape$closed || bindingIsActive(name, scope)) refuse("`", name, "` can change")
    value <- get(name, scope)
    tape$reads[[length(tape$reads) + 1]] <- list(name = name, scope = scope, value = value)
  }
  value <- plain_value(get(name, scope), paste0("`", name, "`"))
  # A function that apply() calls on one draw would here see all the draws of a batch.
  if (tape$form != "batch" && identical(attr(scope, "translated"), "batch") && holds_term(value)) {
    refuse_call(tape, "montekit_mixes_rows")
  }
  value
}

holds_term <- function(x) is_term(x) || (is.list(x) && any(vapply(x, is_term, NA)))

look_up_function <- function(tape, name, frame) {
  tape$functions[[name]] <- get0(name, frame, mode = "function")
}

called_function <- function(tape, head, frame) {
  f <- if (is.name(head)) {
    look_up_function(tape, as.character(head), frame)
  } else {
    translate(tape, head, frame)
  }
  if (!is.function(f)) refuse_call(tape)
  f
}

# The name under which `f` is known here, or "". It is most often the one that it was called by.
known_name <- function(f, head = NULL) {
  known <- known_functions()
  if (is.name(head) && identical(f, known[[as.character(head)]])) return(as.character(head))
  if (!is.primitive(f) && !isNamespace(environment(f))) return("")
  for (name in names(known)) if (identical(f, known[[name]])) return(name)
  ""
}

# They are looked up once a session, since R may have changed since the package was installed.
known_functions <- function() {
  if (is.null(machine$known)) {
    names <- c(names(value_rules), names(shape_rules), names(special_forms), constant_functions)
    scope <- list2env(mget(c("head", "tail"), asNamespace("utils")), parent = asNamespace("stats"))
    machine$known <- mget(names, scope, "function", inherits = TRUE)
  }
  machine$known
}

# These are computed by R, once, if their arguments do not depend on the draw.
constant_functions <- c(
  ":", "seq", "seq_len", "rep", "rep_len", "numeric", "matrix", "diag", "solve", "chol", "det",
  "choose", "lchoose", "factorial", "beta", "lbeta", "digamma", "list", "is.null", "is.numeric",
  "crossprod", "cor", "median", "quantile", "sort", "asinh", "acosh", "atanh", "stopifnot",
  outer(c("p", "q"), c("t", "chisq", "gamma", "beta", "exp", "f", "lnorm", "weibull"), paste0),
  "pbinom", "ppois", "qlogis"
)

generic_functions <- c(
  "mean", "t", "rev", "diff", "seq", "solve", "chol", "median", "quantile", "sort", "head", "tail"
)

# A generic function would find a user's method for plain numbers.
check_no_method <- function(tape, name, frame) {
  if (!any(name == generic_functions)) return()
  tape$generic <- TRUE
  methods <- paste0(name, ".", c("matrix", "array", "double", "integer", "logical", "numeric"))
  for (method in c(methods, paste0(name, ".default"))) {
    found <- get0(method, frame, "function")
    if (!is.null(found) && !identical(environment(found), environment(known_functions()[[name]]))) {
      refuse_call(tape)
    }
  }
}

# With `gaps`, an empty argument is an index that takes everything.
translate_arguments <- function(tape, code, frame, gaps) {
  parts <- as.vector(code, "list")[-1]
  values <- list()
  for (i in seq_along(parts)) {
    symbol <- if (is.name(parts[[i]])) as.character(parts[[i]]) else "-"
    if (symbol == "...") {
      values <- c(values, read_variable(tape, "...()", frame))
    } else {
      value <- list(if (gaps && symbol == "") TRUE else translate(tape, parts[[i]], frame))
      names(value) <- names(parts)[i]
      values <- c(values, value)
    }
  }
  values
}

apply_function <- function(tape, f, arguments, name = known_name(f), frame = globalenv()) {
  if (name == "") return(inline_function(tape, f, arguments))
  check_no_method(tape, name, frame)
  if (are_constant(arguments)) {
    if (name %in% c(names(special_forms), "apply", "sapply")) refuse_call(tape)
    return(plain_value(do.call(f, arguments, quote = TRUE), paste0("a value of ", name, "()")))
  }
  if (length(arguments) > 2 && !is.null(value_rules[[name]])) check_recycling(tape, arguments)
  rule <- value_rules[[name]] %||% shape_rules[[name]] %||% refuse_call(tape)
  value <- do.call(rule, c(list(.tape = tape), arguments), quote = TRUE)
  if (is_term(value)) check_shape(tape, value$ids)
  value
}

# R recycles each argument on its own, and a rule does so in pairs.
check_recycling <- function(tape, arguments) {
  sizes <- lengths(lapply(arguments, term_ids))
  if (any(sizes != 1 & sizes != max(sizes))) refuse_call(tape, "montekit_mixes_rows")
}

are_constant <- function(arguments) {
  for (x in arguments) if (is_term(x) || is.function(x)) return(FALSE)
  TRUE
}

# In a batch, a term is a vector with one value per draw, or a matrix with one row per draw.
check_shape <- function(tape, ids) {
  if (length(ids) == 0 || anyNA(ids)) refuse_call(tape, "montekit_mixes_rows")
  if (length(ids) > 1 && NROW(ids) != 1) need_one_draw(tape)
}

# The body of a function that has no rule. A package's function is blamed as a whole.
inline_function <- function(tape, f, arguments) {
  if (is.primitive(f) || is.object(f) || isdebugged(f)) refuse_call(tape)
  tape$bodies <- tape$bodies + 1
  call <- tape$call
  run <- function() translate_block(tape, list(body(f)), call_frame(tape, f, arguments), TRUE)
  value <- if (!isNamespace(environment(f))) run() else tryCatch(run(), error = function(e) {
    tape$call <- call
    refuse_call(tape, class(e)[1])
  })
  # A function that outlives its call could see arguments that R would evaluate later.
  if (is.function(value)) refuse_call(tape)
  value
}

call_frame <- function(tape, f, arguments) {
  frame <- translated_frame(environment(f), tape$form)
  formal <- formals(f)
  if (length(arguments) == length(formal) && !"..." %in% names(formal)) {
    if (is.null(names(arguments))) names(arguments) <- names(formal)
    if (identical(names(arguments), names(formal))) return(list2env(arguments, frame))
  }
  numbered <- stats::setNames(as.list(seq_along(arguments)), names(arguments))
  matched <- as.list(match.call(f, as.call(c(quote(f), numbered)), expand.dots = FALSE))[-1]
  given <- setdiff(names(matched), "...")
  for (name in given) frame[[name]] <- arguments[[matched[[name]]]]
  if ("..." %in% names(formal)) frame[["...()"]] <- arguments[unlist(matched[["..."]])]
  left <- formal[!names(formal) %in% c(given, "...")]
  for (name in names(left)) frame[[name]] <- no_value()
  left <- left[!names(left) %in% required_names(left)]
  for (name in names(left)[order(vapply(left, is.language, NA))]) {
    # R evaluates a default at its first use, by when the body may have changed what it reads.
    if (is.language(left[[name]]) && any(all.names(left[[name]]) %in% assigned_names(body(f)))) {
      refuse("the default of `", name, "` depends on a variable that changes")
    }
    frame[[name]] <- translate(tape, left[[name]], frame)
  }
  frame
}

# To read a variable that holds this is an error, which ends the translation.
no_value <- function() alist(x = )$x # nolint

# The name after each assignment; for x[i] <- value it is the one after `[`.
assigned_names <- function(code) {
  names <- all.names(code)
  names <- names[names != "["]
  names[which(names %in% c("<-", "=", "for")) + 1]
}
