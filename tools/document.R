# Regenerates RcppExports, the object list in src/Makevars, NAMESPACE and man/.
# Run from the top of the checkout: Rscript tools/document.R

write_object_list <- function() {
  sources <- sort(list.files("src", "\\.cpp$", recursive = TRUE), method = "radix")
  objects <- sub("\\.cpp$", ".o", sources)
  lines <- readLines("src/Makevars")
  preamble <- lines[seq_len(grep("^OBJECTS", lines) - 1)]
  listing <- paste(c("OBJECTS =", paste0("  ", objects)), collapse = " \\\n")
  writeLines(c(preamble, listing), "src/Makevars")
}

invisible(Rcpp::compileAttributes())
write_object_list()
roxygen2::roxygenise()
