# Runs lintr on all R code, with montekit installed. From the top of the checkout:
#   Rscript tools/lint.R [files]
files <- commandArgs(TRUE)
if (length(files) == 0) {
  folders <- c("R", "tests", "tools", "bench", "inst", "vignettes")
  files <- setdiff(
    list.files(folders, "\\.(R|Rmd)$", recursive = TRUE, full.names = TRUE), "R/RcppExports.R"
  )
}

# lintr looks up the names that a file uses, so it is shown what the tests and scripts share.
library(montekit)
library(testthat)
shared <- c(Sys.glob("tests/testthat/helper-*.R"), "tools/setup.R", "bench/timing.R")
for (file in shared) source(file)

cores <- if (.Platform$OS.type == "unix") 2 else 1
lints <- parallel::mclapply(files, function(file) {
  found <- as.data.frame(lintr::lint(file))
  sprintf("%s:%d: %s", rep(file, nrow(found)), found$line_number, found$message)
}, mc.cores = cores)
writeLines(unlist(lints))
quit(status = as.integer(length(unlist(lints)) > 0))
