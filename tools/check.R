# Installs what is missing and the package, then runs the tests.
#   Rscript tools/check.R          tests that need an absent peer package are skipped
#   Rscript tools/check.R --peers  installs those peers first
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(c(dirname(gsub("~+~", " ", script, fixed = TRUE)), "tools")[1], "setup.R"))
install_montekit()

suggested <- declared("Suggests")
install_missing(suggested[c("testthat", "withr")])
if ("--peers" %in% commandArgs(TRUE)) install_missing(suggested, optional = TRUE)

Sys.setenv(NOT_CRAN = "true")
results <- as.data.frame(testthat::test_dir(
  file.path(checkout, "tests", "testthat"),
  package = "montekit", load_package = "installed", reporter = "summary", stop_on_failure = FALSE
))
failed <- results$failed > 0 | results$error
cat(sum(results$skipped), "skipped\n")
cat(sum(!failed & !results$skipped), " passed, ", sum(failed), " failed\n", sep = "")
quit(status = as.integer(any(failed)))
