library(montekit)
set.seed(1)
options(width = 80)
knitr::opts_chunk$set(
  collapse = TRUE, comment = "#>", error = FALSE, fig.width = 6, fig.height = 3.6, dpi = 72,
  fig.cap = ""
)
