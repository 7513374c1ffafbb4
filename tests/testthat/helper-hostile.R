hostile_values <- list(
  NA, NA_real_, NaN, Inf, -Inf, -1, 0, 0.5, 2.5, 1e13, 1e300, 1e-300, NULL, numeric(), character(),
  list(), "a", "1", c(1, NA), c(3, 2, 1), TRUE, factor(1:2), 1i, matrix(NaN, 2, 2), list(1, "a"),
  data.frame(a = c("x", "y")), array(1, c(2, 2, 2)), as.Date("2020-01-01"), as.raw(1), quote(a), ~1,
  y ~ x, globalenv(), function() NULL, function(...) NA, function(...) "a", function(...) NaN
)

# What is wrong with a call, or NULL: it must work or raise the package's own conditions, in good
# time, and what it returns must print. `use` puts the result to work, as drawing does a variable.
misbehaviour <- function(fun, arguments, use) {
  setTimeLimit(elapsed = 120, transient = TRUE)
  on.exit(setTimeLimit())
  tryCatch(
    withCallingHandlers(
      {
        result <- do.call(fun, arguments, quote = TRUE)
        utils::capture.output(print(result))
        use(result)
        NULL
      },
      montekit_warning = function(w) invokeRestart("muffleWarning"),
      montekit_message = function(m) invokeRestart("muffleMessage")
    ),
    montekit_error = function(e) if (grepl("time limit", conditionMessage(e))) "hangs",
    error = conditionMessage,
    warning = conditionMessage
  )
}

# Calls the export `.name` with the good arguments in `...`, but with each argument in turn given
# each hostile value. Then it tries random pairs of them. `.skip` names arguments to leave alone.
expect_survives <- function(.name, ..., .use = identity, .skip = NULL) {
  fun <- getExportedValue("montekit", .name)
  good <- list(...)
  testthat::expect_no_error(
    suppressWarnings(suppressMessages(.use(do.call(fun, good, quote = TRUE))))
  )
  targets <- setdiff(union(names(formals(fun)), names(good)), c("...", "", .skip))
  trials <- expand.grid(
    value = seq_along(hostile_values), target = targets, stringsAsFactors = FALSE
  )
  picks <- c(as.list(seq_len(nrow(trials))), replicate(20, sample(nrow(trials), 2), FALSE))
  problems <- unlist(lapply(picks, function(rows) {
    arguments <- good
    arguments[trials$target[rows]] <- hostile_values[trials$value[rows]]
    problem <- misbehaviour(fun, arguments, .use)
    if (is.null(problem)) return(NULL)
    shown <- vapply(hostile_values[trials$value[rows]], function(x) strtrim(deparse1(x), 30), "")
    paste0(.name, "(", toString(paste(trials$target[rows], "=", shown)), "): ", problem)
  }))
  testthat::expect(length(problems) == 0, paste(problems, collapse = "\n"))
}

draw_some <- function(X) mc_sample(X, 3)
