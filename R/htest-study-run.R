# The loop of a simulation study, for mc_study() and mc_power(). It follows a `plan`:
#
#   cells    for each setting: `data(first, count)`, which gives a function of j that makes data set
#            j of a block; the `methods`, as functions of a data set; `readers()`, one for each
#            method, which turn its result into plain numbers; and a `label` for messages
#   pack     reduces the outcomes of a block to what is kept
#   inspect  looks for signs of a mistake in the last data set of the first block
#   quiet    whether warnings and messages are recorded instead of shown
#   uses, random  as for fold_blocks()

# Calls `add()` with the result of each block. `blocks` has their `cell`, `first` and `count`.
run_study <- function(plan, blocks, add, key, settings, salvage) {
  merge <- function(state, result) {
    # The block must not run inside the handlers that `add()` sets up.
    force(result)
    add(result)
  }
  fold_blocks(
    length(blocks$cell), study_work(plan, blocks), merge, NULL, key,
    parallel = settings$parallel, uses = plan$uses, salvage = function(state) salvage(),
    progress = settings$progress, random = plan$random
  )
}

# Blocks of the `sizes` in turn, the last size repeated, from `done` to `wanted` data sets in each
# cell. They go round the cells, so that a run cut short has some of each.
study_blocks <- function(done, wanted, sizes) {
  left <- wanted - done
  last <- sizes[length(sizes)]
  sizes <- c(sizes, rep(last, ceiling(max(left) / last)))
  before <- rep(cumsum(sizes) - sizes, each = length(left))
  count <- pmin(rep(sizes, each = length(left)), left - before)
  cell <- rep(seq_along(left), length(sizes))
  lapply(list(cell = cell, first = done + before + 1, count = count), `[`, count > 0)
}

study_work <- function(plan, blocks) {
  list(plan, blocks)
  function(i) {
    cell <- plan$cells[[blocks$cell[i]]]
    block <- apply_methods(cell, blocks$first[i], blocks$count[i], plan$quiet)
    found <- c(lapply(blocks, `[`, i), plan$pack(block))
    # After the block's own draws, so that the trials change none of them.
    if (i == 1) found$signs <- plan$inspect(cell, block)
    found
  }
}

# The `values` of every method on every data set, with the methods running fastest and NULL for a
# failure. `notes` has the first error, warning and message of each, and `results` what the methods
# last returned. Handlers cost as much as a quick method does, so they are set up
# once, and again only after an error.
apply_methods <- function(cell, first, count, quiet) {
  make <- cell$data(first, count)
  methods <- cell$methods
  readers <- cell$readers()
  k <- length(methods)
  values <- vector("list", k * count)
  results <- vector("list", k)
  notes <- matrix(NA_character_, k * count, 3, FALSE, list(NULL, c("error", "warning", "message")))
  data <- NULL
  at <- 0
  m <- k
  reading <- FALSE
  total <- k * count
  advance <- function() {
    while (at < total) {
      at <<- at + 1
      if (m == k) {
        m <<- 0
        data <<- make((at - 1) / k + 1)
      }
      m <<- m + 1
      reading <<- FALSE
      # A method that changes its argument in place must not change what the next one sees.
      result <- methods[[m]](if (m < k) cpp_copy(data) else data)
      reading <<- TRUE
      values[[at]] <<- readers[[m]](result)
      if (!is.null(result)) results[[m]] <<- result
    }
  }
  record <- function(condition, kind) {
    slots <- if (m == 0) at - 1 + seq_len(k) else at
    text <- paste0(if (m == 0) "in `simulate`: ", trimws(conditionMessage(condition)[1]))
    text <- sub(" See ?mc_warnings.", "", text, fixed = TRUE)
    notes[slots[is.na(notes[slots, kind])], kind] <<- text
  }
  fail <- function(e) {
    if (inherits(e, "montekit_error") && (m == 0 || reading)) stop(e)
    if (m > 0) return(record(e, "error"))
    abort("`simulate` failed", cell$label, ": ", conditionMessage(e), class = own_classes(e))
  }
  muffle <- function(kind, restart) {
    function(condition) {
      if (!quiet) return()
      record(condition, kind)
      tryInvokeRestart(restart)
    }
  }
  withCallingHandlers(
    while (at < total) tryCatch(advance(), error = fail),
    warning = muffle("warning", "muffleWarning"), message = muffle("message", "muffleMessage")
  )
  list(values = values, notes = notes, data = data, results = results)
}

# `data` for a cell: what `simulate` returns for `arguments`, or `n` draws of a variable.
study_source <- function(simulate, arguments, source = NULL) {
  list(simulate, arguments, source)
  if (is.function(simulate)) {
    make <- function(j) NULL
    body(make) <- as.call(c(quote(simulate), lapply(arguments, enquote)))
    return(function(first, count) make)
  }
  n <- arguments$n
  function(first, count) {
    draws <- source(new_key(), n * count)
    if (is.matrix(draws)) colnames(draws) <- simulate$names
    function(j) take_rows(draws, (j - 1) * n + seq_len(n))
  }
}

# `f` as a function of a data set, which it gets whole or in its parts.
data_caller <- function(f, arguments) {
  list(f, arguments)
  # var() has a second argument without a default, and needs only the first.
  if (required_count(f, arguments) >= 2 && !identical(f, stats::var)) {
    return(function(data) {
      if (is.matrix(data) && has_columns(data)) data <- lapply(asplit(data, 2), c)
      do.call(f, c(as.list(data), arguments))
    })
  }
  bound <- with_dots(f, arguments)
  # These have one required argument, and yet cannot take a list of two samples.
  two_sample <- list(
    stats::t.test, stats::wilcox.test, stats::ks.test, stats::var.test, stats::cor.test
  )
  if (!any(vapply(two_sample, identical, NA, f))) return(bound)
  function(data) {
    if (!is.list(data) || is.object(data) || length(data) != 2) return(bound(data))
    if (setequal(names(data), c("x", "y"))) data <- data[c("x", "y")]
    bound(data[[1]], data[[2]])
  }
}

# One function or a list of them, as a list with distinct names. `code` is how the user wrote it.
named_methods <- function(methods, code, arg) {
  written <- if (is.function(methods)) list(code)
  if (is.call(code) && deparse(code[[1]])[1] %in% c("list", "c")) written <- as.list(code)[-1]
  if (is.function(methods)) methods <- list(methods)
  if (!is.list(methods) || length(methods) == 0 || !all(vapply(methods, is.function, NA))) {
    odd <- if (is.list(methods) && length(methods) > 0) Filter(Negate(is.function), methods)
    abort(
      "`", arg, "` must be a function or a named list of functions, not ",
      if (!is.null(odd)) "a list with ", describe_value(c(odd, list(methods))[[1]]), "."
    )
  }
  names <- dot_names(methods)
  for (j in which(!nzchar(names) | is.na(names))) {
    symbol <- length(written) == length(methods) && is.name(written[[j]])
    names[j] <- if (symbol) as.character(written[[j]]) else paste0(sub("s$", "", arg), j)
  }
  stats::setNames(methods, make.unique(names))
}
