# Times montekit against its peers, which it installs, and checks that both got the same answer.
#
#   Rscript bench/run.R [pattern of cases] [--brief] [--installed] [--save]
#
# --brief times two threads alone; --installed keeps the installed montekit; --save writes the table
# of the speed vignette. Run it on an idle machine.
#
# A large fresh allocation costs page faults that can hide all else, so the cases are timed twice:
# with a warm heap (glibc keeps the memory it has), and with the default allocator.
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
script <- normalizePath(gsub("~+~", " ", script, fixed = TRUE))
source(file.path(dirname(script), "..", "tools", "setup.R"))
arguments <- commandArgs(TRUE)
pattern <- c(grep("^--", arguments, value = TRUE, invert = TRUE), ".")[1]
output <- Sys.getenv("MONTEKIT_BENCH_OUTPUT")

if (!nzchar(output) && !"--installed" %in% arguments) install_montekit()
library(montekit)
for (file in Sys.glob(file.path(checkout, "bench", c("timing.R", "cases-*.R")))) source(file)
chosen <- cases[grepl(pattern, names(cases))]

if (nzchar(output)) {
  rows <- lapply(unname(chosen), measure, "--brief" %in% arguments)
  saveRDS(do.call(rbind, rows), output)
  quit()
}

use_writable_library()
peers <- setdiff(vapply(chosen, `[[`, "", "peer"), "base")
install_missing(c(peers, "coda", "future"), optional = TRUE)
absent <- lacking(stats::setNames(rep("0.0", length(peers)), peers))
if (length(absent)) stop("Install ", toString(absent), ", or choose other cases.", call. = FALSE)

# glibc reads its settings as a process starts, so each pass has a process of its own.
pass <- function(settings, more = NULL) {
  settings <- c(settings, MONTEKIT_BENCH_OUTPUT = tempfile())
  do.call(Sys.setenv, as.list(settings))
  on.exit(Sys.unsetenv(names(settings)))
  status <- system2(file.path(R.home("bin"), "Rscript"), shQuote(c(script, arguments, more)))
  if (status != 0) stop("A case failed.", call. = FALSE)
  readRDS(settings[["MONTEKIT_BENCH_OUTPUT"]])
}
table <- pass(c(MALLOC_MMAP_MAX_ = "0", MALLOC_TRIM_THRESHOLD_ = "8000000000"))
if (!"--brief" %in% arguments) table$default_heap_ratio <- pass(NULL, "--brief")$ratio
numeric <- vapply(table, is.double, NA)
table[numeric] <- signif(table[numeric], 3)

print(mc_info())
options(width = 200, scipen = 9)
print(format(table, drop0trailing = TRUE), row.names = FALSE, right = FALSE)
cat(
  "\nBelow target:",
  toString(c(table$case[table$ratio < table$target], "none"[all(table$ratio >= table$target)])),
  "\n"
)
if ("--save" %in% arguments) {
  utils::write.csv(table, file.path(checkout, "vignettes", "speed.csv"), row.names = FALSE)
}
if (!all(table$agree)) {
  stop("The answers differ for: ", toString(table$case[!table$agree]), call. = FALSE)
}
