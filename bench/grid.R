# The cases of a study of size. add_cases() adds one for each combination of the values in `...`,
# which are the arguments of `test`.
cases <- list()
add_cases <- function(kind, test, ...) {
  grid <- expand.grid(..., stringsAsFactors = FALSE)
  for (i in seq_len(nrow(grid))) {
    values <- lapply(grid, `[[`, i)
    shown <- paste(names(values), vapply(values, paste, "", collapse = "/"), collapse = ", ")
    cases[[paste0(kind, ": ", shown)]] <<- list(test = test, values = values)
  }
}
