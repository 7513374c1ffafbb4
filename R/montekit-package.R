#' montekit: Monte Carlo with sound error bars
#'
#' @useDynLib montekit, .registration = TRUE
#' @importFrom Rcpp evalCpp
#' @importFrom stats coef confint logLik nobs simulate update vcov
#' @keywords internal
"_PACKAGE"
