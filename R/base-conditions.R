# Every condition of the package is raised here. The pieces in `...` are pasted together.

new_condition <- function(text, class, fields = list()) {
  text <- sub("^the ", "The ", text)
  structure(c(list(message = text, call = NULL), fields), class = c(class, "condition"))
}

abort <- function(..., class = NULL, fields = list()) {
  stop(new_condition(paste0(...), c(class, "montekit_error", "error"), fields))
}

# `topic` names a section of ?mc_warnings and gives the class `montekit_warning_<topic>`.
# Returns the text, for results that keep their warnings.
warn <- function(..., topic = NULL) {
  text <- paste0(...)
  class <- c(sprintf("montekit_warning_%s", topic), "montekit_warning", "warning")
  warning(new_condition(paste0(text, if (!is.null(topic)) " See ?mc_warnings."), class))
  invisible(text)
}

inform <- function(..., class = NULL, fields = list()) {
  message(new_condition(paste0(..., "\n"), c(class, "montekit_message", "message"), fields))
}

# A warning about how a value was read is given only once, so a trial lets it through.
muffle_warning <- function(w) {
  if (!inherits(w, "montekit_warning_data")) tryInvokeRestart("muffleWarning")
}

# For a trial, whose warnings would come again in the real run.
hushed <- function(code) withCallingHandlers(code, warning = muffle_warning)

# The value of a trial, or its error.
attempt <- function(code) tryCatch(hushed(code), error = identity)

# For a run whose caller gives its own account of it. The user's own conditions pass.
quietly <- function(code) {
  withCallingHandlers(
    code,
    montekit_warning = muffle_warning,
    montekit_message = function(m) invokeRestart("muffleMessage")
  )
}

# Runs `code`, which calls the user's function `arg`, and reports an error under that name. The
# error keeps any class of its own.
blame <- function(arg, code) {
  withCallingHandlers(code, error = function(e) {
    if (inherits(e, "montekit_error")) return()
    abort("`", arg, "` failed: ", conditionMessage(e), class = own_classes(e))
  })
}

own_classes <- function(error) setdiff(class(error), c("simpleError", "error", "condition"))

# Runs `code`, and says whether it was interrupted at a time when `has_work()` to keep.
was_interrupted <- function(code, has_work) {
  started <- cpp_seconds()
  finishes <- function() {
    force(code)
    FALSE
  }
  tryCatch(finishes(), interrupt = function(condition) {
    # A loop of short runs could never be stopped if each of them swallowed the interrupt.
    if (cpp_seconds() - started > 0.25 && has_work()) return(TRUE)
    signalCondition(condition)
    invokeRestart("abort")
  })
}
