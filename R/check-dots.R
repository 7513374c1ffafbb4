# No argument vanishes: each name in `...` must have a use, or it is reported with the nearest name.

#' @name mc_warnings
#' @rdname mc_warnings
#' @section An argument that nothing uses:
#' Class `montekit_warning_argument`. The argument went to your function through `...`, but that
#' function does not declare it. Functions such as [mean()] and [t.test()] accept any name and then
#' ignore it. Use the name that the message suggests. If your function does use the argument, add it
#' to the function's own arguments. You also get this warning if a name in a formula, such as `x1`,
#' is both a component of the draws and one of your own variables; or if an update of [mc_gibbs()]
#' uses its argument as a number, although no component of the state has that name.
NULL

# The `dots` that go to the user's functions, the `level`, and `drop_missing`: what `na.rm` or
# `na.action` asked for, or NA. Call it from the exported function itself.
#
#   .users    the functions or formulas that get the dots, named by their arguments
#   .level    the caller's `level` or `conf.level`, which the other name may replace
#   .missing  whether the caller leaves out missing values, and so takes `na.rm` and `na.action`
#   .ignores  for a method, the names that it may ignore; any other then gets a warning, no error
#   .spent    the positions of any dots that the caller has used itself
read_dots <- function(..., .users = list(), .level = NULL, .missing = FALSE, .ignores = NULL,
                      .spent = NULL) {
  frame <- parent.frame()
  levelled <- !is.null(substitute(.level))
  if (...length() == 0) {
    level <- if (levelled) chosen_level(list(), .level, frame)
    return(list(dots = list(), level = level, drop_missing = NA))
  }
  names <- ...names() %||% character(...length())
  names[is.na(names)] <- ""
  .users <- Filter(function(f) inherits(f, c("formula", "mc_compiled")) || is.function(f), .users)
  ours <- c(if (levelled) c("level", "conf.level"), if (.missing) c("na.rm", "na.action"))
  uses <- vapply(names, use_of_name, "", .users)
  taken <- names %in% ours & uses != "declared"
  for (i in setdiff(which(!taken & !names %in% .ignores), .spent)) {
    report_unused(names[i], uses[i], .users, frame, strict = is.null(.ignores))
  }
  kept <- setdiff(which(taken | length(.users) > 0), .spent)
  values <- stats::setNames(lapply(kept, function(i) ...elt(i)), names[kept])
  dots <- values[!taken[kept] | (uses[kept] == "open" & names[kept] %in% ours)]
  list(
    dots = if (any(nzchar(names(dots)))) dots else unname(dots),
    level = if (levelled) chosen_level(values[taken[kept]], .level, frame),
    drop_missing = missing_choice(values[["na.rm"]], values[["na.action"]])
  )
}

chosen_level <- function(given, level, frame) {
  names <- c("level", "conf.level")
  given <- given[names(given) %in% names]
  own <- Filter(function(name) exists(name, frame, inherits = FALSE), names)
  if (length(given) == 0) return(check_level(level, c(own, "level")[1]))
  levels <- unlist(Map(check_level, given, names(given)))
  if (length(own) == 1 && !eval(call("missing", as.name(own)), frame)) levels <- c(levels, level)
  if (any(levels != levels[1])) {
    abort("`level` and `conf.level` mean the same. Give only one of them.")
  }
  levels[[1]]
}

missing_choice <- function(na.rm, na.action) {
  if (!is.null(na.rm)) return(check_flag(na.rm))
  if (is.null(na.action)) return(NA)
  choices <- list(
    na.omit = stats::na.omit, na.exclude = stats::na.exclude, na.fail = stats::na.fail
  )
  name <- names(Filter(function(f) identical(f, na.action), choices))
  check_choice(c(name, na.action)[[1]], names(choices), "na.action") != "na.fail"
}

report_unused <- function(name, use, users, frame, strict) {
  if (use == "declared") return(invisible())
  caller <- exported_caller(frame)
  if (!nzchar(name)) {
    text <- paste0(caller$name, " does not take an extra argument without a name.")
  } else {
    guess <- nearest_argument(name, caller$arguments)
    if (use == "open" && is.null(guess)) return(invisible())
    own <- setdiff(unlist(lapply(Filter(is.function, users), formal_names)), "...")
    guess <- guess %||% nearest_argument(name, own)
    text <- paste0(
      caller$name, " has no argument `", name, "`",
      if (length(users)) paste0(", and ", format_list(names(users), quote = "`"), " does not ",
                                if (use == "open") "declare" else "use", " it"), ".",
      if (!is.null(guess)) paste0(" Did you mean `", guess, "`?")
    )
  }
  if (use == "refused" && strict) abort(text) else warn(text, topic = "argument")
}

# The function that the user called, which may have reached `frame` through others of ours: its
# `name` for a message, and the `arguments` of them all.
exported_caller <- function(frame) {
  at <- match(TRUE, vapply(sys.frames(), identical, NA, frame), nomatch = 0)
  found <- list()
  while (at > 0) {
    home <- topenv(environment(sys.function(at)) %||% baseenv())
    if (!environmentName(home) %in% c("montekit", "base")) break
    name <- sub("^montekit::|[.]mc_.*", "", deparse(sys.call(at)[[1]], nlines = 1))
    public <- name %in% c(getNamespaceExports("montekit"), public_generics)
    if (public) found$name <- paste0("`", name, "()`")
    if (public || length(found) == 0) {
      found$arguments <- union(found$arguments, names(formals(sys.function(at))))
    }
    at <- if (sys.parents()[at] < at) sys.parents()[at] else 0
  }
  list(name = found$name %||% "This function", arguments = found$arguments)
}

public_generics <- c("as.data.frame", "confint", "summary", "tidy", "update", "vcov")

# What boot, coin, base R and others call our arguments, in lower case without dots.
argument_aliases <- list(
  B = c(
    "r", "n", "nsim", "nsims", "nperm", "nboot", "nresample", "nresamples", "permutations", "reps",
    "nrep", "times", "iter", "iterations", "distribution", "replicates", "resamples", "np"
  ),
  n = c("b", "r", "nsim", "nsims", "nsamples", "niter", "iter", "iterations", "draws", "nbatch"),
  level = c("conf", "conflevel", "confidence", "ci", "cilevel", "alpha"),
  conf.level = c("conf", "confidence", "ci", "cilevel", "alpha"),
  alpha = c("siglevel", "significance"), stream = "seed", threads = c("cores", "ncpus", "mccores"),
  warmup = c("burnin", "burn", "nburn", "nburnin", "adapt"), burn_in = "warmup",
  chains = c("nchain", "nchains"), start = c("init", "initial", "inits"),
  rel_tol = c("tol", "tolerance"), proposal = c("importance", "importancesampling"),
  design = c("method", "sampling", "antithetic", "stratified", "qmc"),
  statistic = c("teststat", "stat", "fun", "method", "test"), type = c("method", "citype"),
  alternative = c("tail", "sided", "side"), blocks = "strata", strata = c("blocks", "groups"),
  progress = "verbose", f = "fun"
)

nearest_argument <- function(name, arguments) {
  arguments <- setdiff(arguments, "...")
  if (length(arguments) == 0) return(NULL)
  simplify <- function(x) tolower(gsub("[._]", "", x))
  name <- simplify(name)
  distance <- utils::adist(name, simplify(arguments))[1, ]
  aliased <- vapply(argument_aliases[arguments], is.element, NA, el = name)
  begun <- nchar(name) > 2 & startsWith(simplify(arguments), name)
  letters_of <- function(x) lapply(strsplit(x, ""), sort)
  close <- distance <= (nchar(name) > 3) + (nchar(name) > 5) |
    letters_of(simplify(arguments)) %in% letters_of(name)
  # In the order of the aliases, so that `nsim` means `B` where there is also a sample size `n`.
  aliases <- intersect(names(argument_aliases), arguments[aliased])
  found <- c(arguments[distance == 0], aliases, arguments[begun], arguments[close])
  if (length(found)) found[1]
}

# What data.frame() passes to every method of as.data.frame().
frame_arguments <- c("stringsAsFactors", "check.names", "fix.empty.names", "validRN")

# An argument that was added after a release must not capture a name that programs pass through
# `...`. Of the caller's arguments `names`, this returns those that were given and that one of
# `users` declares, as further dots, and sets them back to their defaults in the caller.
yield_arguments <- function(names, users) {
  frame <- parent.frame()
  users <- Filter(function(f) is.function(f) || inherits(f, "formula"), users)
  theirs <- function(name) {
    !eval(call("missing", as.name(name)), frame) && use_of_name(name, users) == "declared"
  }
  values <- mget(Filter(theirs, names), frame)
  defaults <- formals(sys.function(sys.parent()))
  for (name in names(values)) assign(name, eval(defaults[[name]], frame), frame)
  values
}
