# A tape records the vector operations (src/expr/operations.h) that evaluate a function at one draw.
#
# A value that depends on the draw is a *term*. Its `ids` number the values on the tape, and have
# the dimensions and names that R's value would have, so that R itself works out every shape.
# Constants have negative ids. A term's `type` is R's, or "mixed" if it is whole at some draws and
# double at others. It is `rounded` if its last bits may differ from R's.
#
#   form    how the draw is given: as a "vector", as a "row" of a matrix, or as any row of a
#           "batch", in which case nothing may mix the rows
#   live    whether R would reach the current code at a draw
#   reads   the variables that were read; none may be if the tape is `closed`
#
# R/engine-recall.R also needs the `functions` that were looked up, how many function `bodies` were
# entered, and whether a `generic` function was called.
new_tape <- function(inputs, form, closed = FALSE) {
  list2env(parent = emptyenv(), list(
    inputs = inputs, form = form, closed = closed, size = inputs, constants = 1,
    operations = character(), steps = numeric(), live = new_term(-1L, "logical"), reads = list(),
    functions = list(), bodies = 0, generic = FALSE, work = 0, depth = 0, call = NULL
  ))
}

# Past these, R's own evaluation is the better way.
most_values <- 1e5
most_calls <- 3000
most_depth <- 100

# A class would make every `$` search for a method.
new_term <- function(ids, type = "double", rounded = FALSE) {
  `attr<-`(list(ids = ids, type = type, rounded = rounded), "montekit_term", TRUE)
}

is_term <- function(x) !is.null(attr(x, "montekit_term"))

term_ids <- function(x) if (is_term(x)) x$ids else x

# Ends a translation. `reason` completes "it ran in R, because".
refuse <- function(..., class = NULL) {
  stop(errorCondition(paste0(...), class = c(class, "montekit_refusal")))
}

refuse_call <- function(tape, class = NULL) {
  refuse("the core cannot run `", shown_code(tape$call), "`", class = class)
}

refuse_size <- function() refuse("it is too long, or nested too deeply")

shown_code <- function(code) {
  text <- deparse(code, width.cutoff = 60, nlines = 2)
  if (length(text) > 1 || nchar(text) > 60) paste(trimws(substr(text[1], 1, 56)), "...") else text
}

# For code whose meaning on a batch is not its meaning on each row. If it `pools` the rows, the two
# are sure to differ.
need_one_draw <- function(tape, pools = FALSE) {
  if (tape$form == "batch") refuse_call(tape, c("montekit_mixes_rows", if (pools) "montekit_pools"))
}

as_term <- function(tape, x) {
  if (is_term(x)) return(x)
  if (!(is.numeric(x) || is.logical(x)) || is.object(x) || length(x) == 0) refuse_call(tape)
  known <- length(tape$constants)
  if (known + length(x) > most_values) refuse_size()
  extend(tape, "constants", as.double(x))
  ids <- -known - seq_along(x)
  attributes(ids) <- attributes(x)
  new_term(ids, typeof(x))
}

# Appends in place, so that a long tape is not copied at each step.
extend <- function(tape, field, more) {
  force(more)
  values <- tape[[field]]
  tape[[field]] <- NULL
  values[length(values) + seq_along(more)] <- more
  tape[[field]] <- values
}

# As an argument that R recycles, which a batch would do down its columns.
as_operand <- function(tape, x) {
  if (is_term(x)) return(x)
  if (length(x) != 1 || !is.null(dim(x))) need_one_draw(tape)
  as_term(tape, x)
}

# Records an operation on each element. The result is shaped as the first of the longest operands.
emit <- function(tape, operation, ..., type = "double") {
  given <- list(...)
  operands <- list(-1L, -1L, -1L)
  shape <- NULL
  rounded <- any(operation == rounding_operations)
  for (k in seq_along(given)) {
    term <- as_operand(tape, given[[k]])
    operands[[k]] <- term$ids
    rounded <- rounded || term$rounded
    if (length(term$ids) > length(shape)) shape <- term$ids
  }
  n <- length(shape)
  if (tape$size + n > most_values) refuse_size()
  code <- match(operation, tape$operations, length(tape$operations) + 1)
  tape$operations[code] <- operation
  extend(tape, "steps", if (n == 1) c(code, unlist(operands, use.names = FALSE)) else rbind(
    code, rep_len(operands[[1]], n), rep_len(operands[[2]], n), rep_len(operands[[3]], n)
  ))
  shape[] <- tape$size + seq_len(n)
  tape$size <- tape$size + n
  new_term(shape, type, rounded && type != "logical")
}

# Those that have an exact twin in the core.
rounding_operations <- c(
  "sum", "prod", "long_prod", "exp", "expm1", "log", "log1p", "sin", "cos", "^", "%%", "gamma",
  "lgamma", "normal_tail", "normal_quantile", "normal_log_survival", "inexact"
)

with_ids <- function(term, ids) {
  term$ids <- ids
  term
}

# The same values, with the dimensions and names of `shape`.
shaped <- function(term, shape) {
  shape[] <- rep_len(term$ids, length(shape))
  with_ids(term, shape)
}

# R warns where a function gives NaN.
warn_if_nan <- function(tape, term) {
  emit(tape, "warn_if_na", term, tape$live)
  term
}

# Hands to R the draws at which `holds` is not true.
insist <- function(tape, holds) {
  emit(tape, "stop_if_na", emit(tape, "ifelse", holds, 0, NaN), tape$live)
}

# To be called wherever a result jumps, is infinite or is no longer defined as `a` passes `b`.
mind_tie <- function(tape, a, b) {
  if (is_rounded(a) || is_rounded(b)) emit(tape, "tie", a, b)
}

is_rounded <- function(x) is_term(x) && x$rounded

# The value of `code`, which R would run only at the draws where `condition` is not false.
only_where <- function(tape, condition, code) {
  before <- tape$live
  tape$live <- emit(tape, "&", before, condition, type = "logical")
  on.exit(tape$live <- before)
  code
}

# The type of a result that has the values of all the `terms`.
joint_type <- function(terms) {
  for (term in terms) if (term$type == "double") return("double")
  order <- c("logical", "integer", "mixed")
  order[max(match(vapply(terms, `[[`, "", "type"), order))]
}

# Plain data for the core (build_program() in src/api_compiled.cpp), which counts from 0.
finish_program <- function(tape, result) {
  outputs <- as_term(tape, result)$ids
  inputs <- tape$inputs
  constants <- length(tape$constants)
  place <- function(ids) abs(ids) - 1 + (ids < 0) * inputs + (ids > inputs) * constants
  steps <- matrix(tape$steps, 4)
  list(
    inputs = inputs, constants = tape$constants, operations = tape$operations,
    steps = as.integer(rbind(steps[1, ] - 1, place(steps[-1, , drop = FALSE]))),
    outputs = as.integer(place(outputs))
  )
}
