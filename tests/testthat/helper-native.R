in_r <- function(code) {
  old <- options(montekit.native = FALSE)
  on.exit(options(old))
  code
}

# The same seeded call with and without the engine. Returns the first result.
expect_same_in_r <- function(code, native = TRUE) {
  code <- substitute(code)
  scope <- parent.frame()
  run <- function() {
    set.seed(1)
    suppressMessages(eval(code, scope))
  }
  ours <- run()
  theirs <- in_r(run())
  label <- shown_code(code)
  if (is.numeric(ours)) return(expect_equal(ours, theirs, tolerance = 1e-9, label = label))
  fields <- c("estimate", "se", "n")
  expect_equal(ours[fields], theirs[fields], tolerance = 1e-9, label = label)
  expect_match(ours$evaluation[1], if (isTRUE(native)) "ran natively" else native, fixed = TRUE)
  invisible(ours)
}

edges <- c(
  0, -0, 1, -1, 2, -2, 0.5, -0.5, 2.5, 3, 10, 0.1, 1e-300, -1e-300, 5e-324, 1e300, -1e300, 40, -40,
  710, 2^31, -2^31, 46341, 2^53, 1 - 2^-53, pi, 1e6, Inf, -Inf, NaN, NA
)

# What the core gives at each row of `x` is what R gives, unless the core hands the row to R.
# Returns the number of rows that it kept, and the first at which it was wrong.
compare_rows <- function(f, x, form, slack = 1e-12) {
  program <- translate_draws(f, list(dim = ncol(x)), form)$program
  kept <- 0
  for (i in seq_len(nrow(x) * !is.null(program))) {
    row <- x[i, , drop = FALSE]
    own <- cpp_run_program(program, row, FALSE)
    if (is.null(own)) next
    kept <- kept + 1
    warned <- FALSE
    truth <- withCallingHandlers(f(if (form == "vector") c(row) else row), warning = function(w) {
      warned <<- TRUE
      invokeRestart("muffleWarning")
    })
    right <- isTRUE(all(abs(own - truth) <= 1e-9 * abs(truth) + slack & is.finite(truth)))
    if (!right || (warned && !is.null(cpp_run_program(program, row, TRUE)))) {
      return(list(kept = kept, wrong = paste(deparse1(body(f)), "at", toString(row))))
    }
  }
  list(kept = kept)
}

of_pair <- function(code) {
  as.function(list(x = NULL, bquote({
    a <- x[1]
    b <- x[2]
    .(code)
  })), globalenv())
}

# A value that is not finite goes to R, so its kind is also turned into a number.
shown <- function(code) {
  bquote({
    y <- .(code)
    if (is.na(y)) 7 else max(min(y, 1e305), -1e305)
  })
}
