# The translation of R's functions that take apart, join or sum up vectors and matrices
# (R/engine-translate.R). Most let R itself do to the ids what it would do to the values.

# R's function `name`, which only moves values about.
moving_rule <- function(name, rowwise = FALSE) {
  list(name, rowwise)
  function(.tape, x) {
    if (!rowwise) need_one_draw(.tape)
    with_ids(x, baseenv()[[name]](x$ids))
  }
}

# R's function `name`, which tells of a shape.
asking_rule <- function(name, rowwise = FALSE) {
  list(name, rowwise)
  function(.tape, x) {
    if (!rowwise) need_one_draw(.tape)
    baseenv()[[name]](x$ids)
  }
}

joined_term <- function(terms, ids) {
  new_term(ids, joint_type(terms), any(vapply(terms, `[[`, NA, "rounded")))
}

# An empty name may be one that R knows and we do not, such as cbind() takes from its argument.
check_named <- function(tape, x, indices) {
  by_name <- any(vapply(indices, is.character, NA))
  if (by_name && "" %in% c(names(x$ids), colnames(x$ids))) refuse_call(tape)
}

index_rule <- function(.tape, .x, ..., drop = TRUE) {
  indices <- list(...)
  if (!is_term(.x) || any(vapply(indices, is_term, NA))) refuse_call(.tape)
  columns <- length(indices) == 2 && isTRUE(indices[[1]])
  if (!columns) need_one_draw(.tape)
  check_named(.tape, .x, indices)
  ids <- .x$ids[..., drop = FALSE]
  # A batch has many rows, so it loses a dimension only if one column is left.
  if (fixed_flag(.tape, drop) && (.tape$form != "batch" || length(ids) == 1)) ids <- .x$ids[...]
  with_ids(.x, ids)
}

# Each row of `ids` combined in pairs, which takes few calls however long the rows are.
fold_rows <- function(tape, operation, x, ids = matrix(x$ids, 1)) {
  while (ncol(ids) > 1) {
    half <- seq_len(ncol(ids) %/% 2)
    part <- function(columns) with_ids(x, ids[, columns, drop = FALSE])
    x <- emit(tape, operation, part(2 * half - 1), part(2 * half))
    ids <- cbind(x$ids, ids[, -seq_len(2 * length(half)), drop = FALSE])
  }
  with_ids(x, as.vector(ids))
}

# Sums start from a positive zero. Those of logical values are exact in any order.
row_totals <- function(tape, x, ids = matrix(x$ids, 1)) {
  emit(tape, "+", fold_rows(tape, if (x$type == "logical") "+" else "sum", x, ids), 0)
}

row_rule <- function(mean, turn = FALSE) {
  function(.tape, x) {
    if (turn) need_one_draw(.tape)
    if (!is.matrix(x$ids)) refuse_call(.tape, "montekit_mixes_rows")
    ids <- if (turn) t(x$ids) else x$ids
    value <- row_totals(.tape, x, ids)
    if (mean) value <- emit(.tape, "/", value, ncol(ids))
    with_ids(value, stats::setNames(value$ids, rownames(ids)))
  }
}

# max() and its like: `rule(tape, x)` gets all the arguments as one vector.
summary_rule <- function(rule) {
  function(.tape, ...) {
    need_one_draw(.tape, pools = TRUE)
    if (!is.null(names(list(...)))) refuse_call(.tape)
    terms <- lapply(list(...), as_term, tape = .tape)
    rule(.tape, joined_term(terms, unlist(lapply(terms, `[[`, "ids"), use.names = FALSE)))
  }
}

summary_of <- function(operation, logical = FALSE) {
  summary_rule(function(tape, x) {
    # R warns when any() or all() is given a double.
    if (logical && x$type != "logical") refuse_call(tape)
    value <- fold_rows(tape, operation, x)
    new_term(value$ids, if (logical) "logical" else sub("logical", "integer", x$type), x$rounded)
  })
}

running_rule <- function(operation) {
  function(.tape, x) {
    need_one_draw(.tape)
    if (x$type != "double") refuse_call(.tape)
    ids <- c(x$ids)
    value <- with_ids(x, ids[1])
    for (i in seq_along(ids)[-1]) {
      value <- emit(.tape, operation, value, with_ids(x, ids[i]))
      ids[i] <- value$ids
    }
    with_ids(value, ids)
  }
}

product_rule <- function(.tape, .a, .b) {
  if (!is_term(.a) || is_term(.b) || !is.matrix(.a$ids)) need_one_draw(.tape)
  a <- as_term(.tape, .a)
  b <- as_term(.tape, .b)
  shape <- a$ids %*% b$ids
  left <- matrix(a$ids, nrow(shape))
  right <- t(matrix(b$ids, ncol = ncol(shape)))
  # With one column on the left, a vector on the right is read as a row only in a batch.
  if (ncol(left) == 1 && !is.matrix(b$ids) && length(b$ids) > 1) refuse_call(.tape)
  if (length(shape) * ncol(left) > most_values) refuse_size()
  products <- emit(
    .tape, "prod", with_ids(a, left[row(shape), , drop = FALSE]),
    with_ids(b, right[col(shape), , drop = FALSE])
  )
  shaped(row_totals(.tape, products, products$ids), shape)
}

# apply() and sapply() must be given a function, and none of their own options.
check_mapped <- function(tape, f, arguments) {
  if (!is.function(f) || any(names(arguments) %in% c("simplify", "USE.NAMES"))) refuse_call(tape)
}

# The values of a function at each of the `parts` of `x`, each of which must be one number.
map_parts <- function(tape, x, parts, f, arguments) {
  check_mapped(tape, f, arguments)
  if (holds_term(arguments)) need_one_draw(tape)
  # The function sees one draw, whatever the form of the rest.
  form <- tape$form
  call <- tape$call
  tape$form <- "vector"
  terms <- lapply(parts, function(ids) {
    as_term(tape, apply_function(tape, f, c(list(with_ids(x, ids)), arguments)))
  })
  tape$form <- form
  tape$call <- call
  ids <- lapply(terms, `[[`, "ids")
  if (any(lengths(ids) != 1)) refuse_call(tape)
  joined_term(terms, unlist(ids, use.names = FALSE))
}

# sapply() over fixed numbers. In a batch each gives a column.
map_constants <- function(tape, x, f, arguments) {
  check_mapped(tape, f, arguments)
  if (!is.numeric(x) || length(x) == 0 || !is.null(attributes(x))) refuse_call(tape)
  call <- tape$call
  values <- lapply(x, function(value) apply_function(tape, f, c(list(value), arguments)))
  tape$call <- call
  if (any(lengths(lapply(values, term_ids)) != 1)) refuse_call(tape, "montekit_mixes_rows")
  if (!all(vapply(values, is_term, NA))) need_one_draw(tape)
  terms <- lapply(values, as_term, tape = tape)
  ids <- unlist(lapply(terms, `[[`, "ids"))
  joined_term(terms, if (tape$form == "batch") matrix(ids, 1) else ids)
}

variance_of <- function(tape, x) {
  need_one_draw(tape, pools = TRUE)
  count <- length(x$ids)
  if (count < 2 || !is.null(dim(x$ids))) refuse_call(tape)
  deviations <- emit(tape, "-", x, emit(tape, "/", row_totals(tape, x), count))
  squares <- row_totals(tape, emit(tape, "prod", deviations, deviations))
  emit(tape, "inexact", emit(tape, "/", squares, count - 1))
}

# head() and tail().
end_rule <- function(name) {
  force(name)
  function(.tape, x, n = 6) {
    need_one_draw(.tape)
    if (!is_term(x) || is_term(n) || !is.null(dim(x$ids))) refuse_call(.tape)
    with_ids(x, known_functions()[[name]](x$ids, n))
  }
}

vector_rule <- function(convert) {
  function(.tape, x) convert(.tape, with_ids(x, as.vector(x$ids)))
}

shape_rules <- c(
  sapply(c("t", "rev", "drop"), moving_rule), unname = moving_rule("unname", TRUE),
  sapply(c("length", "nrow", "NROW", "dim", "seq_along"), asking_rule),
  sapply(c("ncol", "NCOL", "is.matrix"), asking_rule, rowwise = TRUE),
  "[" = index_rule, "%*%" = product_rule,
  "[[" = function(.tape, .x, .i) {
    need_one_draw(.tape)
    if (!is_term(.x) || is_term(.i)) refuse_call(.tape)
    check_named(.tape, .x, list(.i))
    with_ids(.x, .x$ids[[.i]])
  },
  c = function(.tape, ...) {
    if (...length() > 1) need_one_draw(.tape)
    if (any(names(list(...)) %in% c("recursive", "use.names"))) refuse_call(.tape)
    terms <- lapply(list(...), as_term, tape = .tape)
    joined_term(terms, do.call(c, lapply(terms, `[[`, "ids")))
  },
  cbind = function(.tape, ...) {
    if ("deparse.level" %in% names(list(...))) refuse_call(.tape)
    terms <- lapply(list(...), as_operand, tape = .tape)
    joined_term(terms, do.call(cbind, lapply(terms, `[[`, "ids")))
  },
  as.vector = vector_rule(function(tape, x) x),
  sapply(c("as.numeric", "as.double"), function(name) {
    vector_rule(function(tape, x) new_term(x$ids, "double", x$rounded))
  }),
  as.integer = vector_rule(function(tape, x) {
    new_term(as_whole(tape, trunc_of(tape, x))$ids, "integer")
  }),
  rowSums = row_rule(FALSE), rowMeans = row_rule(TRUE),
  colSums = row_rule(FALSE, turn = TRUE), colMeans = row_rule(TRUE, turn = TRUE),
  max = summary_of("max"), min = summary_of("min"),
  any = summary_of("|", logical = TRUE), all = summary_of("&", logical = TRUE),
  sum = summary_rule(function(tape, x) typed(tape, row_totals(tape, x), list(x))),
  prod = summary_rule(function(tape, x) replace(fold_rows(tape, "long_prod", x), "type", "double")),
  mean = function(.tape, x) {
    need_one_draw(.tape, pools = TRUE)
    emit(.tape, "/", row_totals(.tape, x), length(x$ids))
  },
  var = function(.tape, x) variance_of(.tape, x),
  sd = function(.tape, x) value_rules$sqrt(.tape, variance_of(.tape, x)),
  sapply(c("head", "tail"), end_rule),
  cumsum = running_rule("sum"), cumprod = running_rule("long_prod"),
  cummax = running_rule("max"), cummin = running_rule("min"),
  diff = function(.tape, x) {
    need_one_draw(.tape)
    if (is.matrix(x$ids)) refuse_call(.tape)
    value_rules[["-"]](.tape, with_ids(x, x$ids[-1]), with_ids(x, x$ids[-length(x$ids)]))
  },
  apply = function(.tape, X, MARGIN, FUN, ...) {
    if (!is_term(X) || !identical(MARGIN == 1, TRUE) || nrow(X$ids) != 1) refuse_call(.tape)
    map_parts(.tape, X, list(X$ids[1, ]), FUN, list(...))
  },
  sapply = function(.tape, X, FUN, ...) {
    if (!is_term(X)) return(map_constants(.tape, X, FUN, list(...)))
    map_parts(.tape, X, as.list(X$ids), FUN, list(...))
  }
)
