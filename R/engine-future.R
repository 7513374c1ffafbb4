# Blocks on the workers of the user's future plan.

check_parallel <- function(parallel) {
  parallel <- check_flag(parallel, FALSE, "parallel")
  if (parallel) check_installed("future", "`parallel = TRUE`")
  parallel
}

# Calls `absorb(work(i))` for i = 1, ..., count in order, until it returns TRUE. One chunk of blocks
# a worker is in flight at a time. Chunks grow until each lasts about three seconds, which pays for
# the trip and bounds both the memory and the work that a lost worker takes with it.
run_on_workers <- function(count, work, absorb, uses, partial) {
  needs <- worker_needs(uses)
  workers <- min(future::nbrOfWorkers(), 256)
  queue <- list()
  on.exit(abandon_futures(queue))
  sizes <- NULL
  sent <- 0
  most <- 1
  finished <- 0
  guard <- function(expr) {
    tryCatch(expr, FutureError = function(e) abort_lost_worker(e, finished, count, partial))
  }
  while (finished < count) {
    while (sent < count && length(queue) < workers) {
      if (length(sizes) == 0) sizes <- round_sizes(count - sent, workers, most)
      queue <- c(queue, list(guard(send_chunk(sent + seq_len(sizes[1]), work, needs))))
      sent <- sent + sizes[1]
      sizes <- sizes[-1]
    }
    chunk <- guard(future::value(queue[[1]]))
    queue <- queue[-1]
    for (result in chunk$results) {
      finished <- finished + 1
      if (absorb(result)) return(invisible())
    }
    size <- length(chunk$results)
    most <- max(1, min(floor(3 * size / chunk$seconds), 64 * size, chunk$most))
  }
}

# Frees the workers after an interrupt, an error or an early stop. A cancelled worker must be
# started again, so chunks first get a moment to end by themselves. Old versions of future, and some
# plans, cannot stop a worker. We do not wait then: future collects it when it needs the worker.
abandon_futures <- function(futures) {
  running <- collect_futures(futures)
  if (!can_cancel_futures()) return(invisible())
  for (future in running) unheard(getExportedValue("future", "cancel")(future))
  collect_futures(running)
  invisible()
}

can_cancel_futures <- function() "cancel" %in% getNamespaceExports("future")

# Discards the results of the futures that end within `seconds`, and returns the other futures.
collect_futures <- function(futures, seconds = 0.5) {
  deadline <- cpp_seconds() + seconds
  repeat {
    futures <- Filter(function(future) isFALSE(unheard(collect_future(future))), futures)
    if (length(futures) == 0 || cpp_seconds() > deadline) return(futures)
    Sys.sleep(0.01)
  }
}

collect_future <- function(future) {
  ended <- future::resolved(future)
  if (ended) future::result(future)
  ended
}

# What abandoned work has to say must not hide the reason why the call ended.
unheard <- function(code) suppressMessages(attempt(code))

# The next chunk of each worker, of `most` blocks or fewer. The blocks `left` are cut into whole
# rounds, so that no worker sits out the last.
round_sizes <- function(left, workers, most) {
  total <- ceiling(left / ceiling(left / (workers * most)))
  sizes <- total %/% workers + (seq_len(workers) <= total %% workers)
  sizes[sizes > 0]
}

# The work travels inside the expression: each global costs a round trip of its own.
send_chunk <- function(blocks, work, needs) {
  job <- list(run = run_chunk, blocks = blocks, work = work, namespaces = needs$namespaces)
  future::future(
    call("evalq", quote(run(blocks, work, namespaces)), list2env(job, parent = baseenv())),
    substitute = FALSE, globals = needs$globals, packages = needs$packages, seed = NULL
  )
}

run_chunk <- function(blocks, work, namespaces) {
  lapply(namespaces, requireNamespace, quietly = TRUE)
  keep_user_seed()
  old <- options(montekit.threads = 1L)
  on.exit(options(old), add = TRUE)
  start <- cpp_seconds()
  results <- lapply(blocks, work)
  bytes <- as.double(utils::object.size(results[[1]]))
  list(results = results, seconds = max(cpp_seconds() - start, 1e-3), most = ceiling(2^24 / bytes))
}

# The global variables and attached packages behind the functions and formulas in `uses`, a list
# of any depth.
worker_needs <- function(uses) {
  needs <- list(globals = list(), packages = "montekit", namespaces = method_owners(uses))
  visit <- function(x) {
    if (is.function(x) || inherits(x, "formula")) {
      holder <- if (is.function(x)) list2env(list(.montekit_f = x)) else environment(x)
      code <- if (is.function(x)) quote(.montekit_f) else x[[length(x)]]
      found <- future::getGlobalsAndPackages(code, envir = holder, maxSize = Inf)
      wanted <- setdiff(names(found$globals), ".montekit_f")
      wanted <- wanted[vapply(wanted, exists, NA, envir = globalenv())]
      needs$globals[wanted] <<- mget(wanted, envir = globalenv(), inherits = TRUE)
      needs$packages <<- union(needs$packages, found$packages)
      needs$namespaces <<- union(needs$namespaces, method_owners(unclass(found$globals)))
    } else if (is.list(x) && !is.data.frame(x)) {
      for (part in unclass(x)) visit(part)
    }
  }
  visit(uses)
  needs
}

# The packages that hold the methods of the classes in `x`, a list of any depth. Without them, `[`
# on a worker would drop the class of an integer64 and leave its raw bits.
method_owners <- function(x) {
  classes <- function(x, depth) {
    inner <- if (is.list(x) && depth < 8) lapply(utils::head(unclass(x), 1000), classes, depth + 1)
    unique(c(oldClass(x), unlist(inner, use.names = FALSE)))
  }
  registry <- get(".__S3MethodsTable__.", baseenv())
  names <- outer(c("[.", "as.double.", "format."), classes(x, 0) %||% "", paste0)
  methods <- mget(intersect(names, names(registry)), registry)
  homes <- lapply(methods, function(method) topenv(environment(method) %||% baseenv()))
  unique(vapply(Filter(isNamespace, homes), getNamespaceName, ""))
}

abort_lost_worker <- function(cause, finished, count, partial) {
  kept <- if (finished > 0) tryCatch(suppressWarnings(partial()), montekit_error = function(e) NULL)
  abort(
    "A worker of `parallel = TRUE` was lost after ", format_count(finished), " of ",
    format_count(count), " blocks. Start new workers with future::plan().",
    if (!is.null(kept)) " The result of the finished blocks is in this error's `partial` field.",
    "\nCause: ", conditionMessage(cause),
    class = "montekit_error_worker", fields = list(partial = kept)
  )
}
