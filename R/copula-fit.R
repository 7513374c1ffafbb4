#' Fit a copula to data
#'
#' Estimates the dependence between the columns of `data`. Only ranks are used, so the margins need
#' no model. The *pseudo-observations* are the ranks divided by \eqn{n + 1}, and the
#' *pseudo-likelihood* is the likelihood of the copula for these values. If several models are
#' fitted, the one with the lowest AIC is returned. Even the best model may fit badly: check it with
#' [mc_copula_test()].
#'
#' * `"kendall"` finds, for each pair of columns, the parameter that matches their Kendall's tau-b.
#'   This takes time proportional to \eqn{n \log n}{n log n}. If all pairs share one parameter, the
#'   estimates of the pairs are averaged. The `df` of a t copula is then the value from 0.1 to 1000
#'   that maximises the pseudo-likelihood.
#' * `"likelihood"` maximises the pseudo-likelihood over all parameters.
#'
#' A Clayton copula with a negative parameter puts no mass near one corner, and the estimate from
#' Kendall's tau often leaves a row there, with a likelihood of 0. If several families are compared,
#' such a copula is fitted by likelihood instead. Below `-1 / d`, for `d` columns, its density is
#' infinite at the edge of that corner, so the fit keeps every row half a rank away from the edge.
#' That understates the dependence, so you get a warning with the estimate from Kendall's tau. In
#' two dimensions, below about -0.8, another family often wins even if the data are Clayton's.
#'
#' `vcov()` and the standard errors of `summary()` come from a jackknife that leaves out each of 40
#' groups of rows in turn and ranks the other rows again. So they allow for the unknown margins.
#' They assume that the rows are independent and that the chosen family is right.
#'
#' @section Families:
#' | `family` | meaning |
#' | --- | --- |
#' | `"gaussian"`, `"t"` | see [cop_gaussian()]; `structure` chooses the form of the matrix |
#' | `"clayton"`, `"gumbel"`, `"frank"`, `"joe"` | see [cop_clayton()] |
#' | `"survival_clayton"`, `"survival_gumbel"`, `"survival_joe"` | all coordinates flipped |
#' | `"clayton_90"`, `"gumbel_90"`, `"joe_90"` | the first flipped, for negative dependence |
#' | `"clayton_270"`, `"gumbel_270"`, `"joe_270"` | the second flipped |
#' | `"independence"` | no dependence, and no parameter |
#' | `"all"` | all of these, except rotations that have the wrong sign of dependence |
#'
#' With more than two columns, `_90` flips the first column and those that move with it, and `_270`
#' flips the others. See [cop_rotate()].
#'
#' @section Ties:
#' A tied value shows only that its rank lies in an interval. Counts, ordered factors, rounded
#' values and columns with many zeros are all of this kind. If the ties are so few that they can
#' move the estimate by less than half a standard error, they get their average rank. Otherwise both
#' methods maximise the likelihood of the intervals, and the families are compared by it. For the
#' Gaussian copula, this gives the polychoric correlation. The printed fit says how the ties were
#' treated.
#'
#' The likelihood of intervals is exact for two columns with few distinct values. In two other cases
#' it is approximate, and a message says so. The estimate is then still consistent.
#'
#' * The values of a column are merged into intervals if there are more than 32 of them. With few
#'   rows or many columns, this limit can be as low as 11.
#' * With more than two columns, the log likelihoods of all pairs are added. The pairs repeat each
#'   other's information, so the AIC gives a larger penalty to a parameter that they share. Compare
#'   this AIC only with others from the same data.
#'
#' The data say nothing about the copula inside an interval. If all columns have only two values,
#' the data cannot distinguish between families, so `"all"` compares only independence and the
#' Gaussian.
#'
#' @section Few rows:
#' With fewer than five rows per column, an unstructured correlation matrix is mostly noise. Both
#' methods then shrink the matrix from Kendall's tau towards its mean correlation, by the amount
#' that minimises the squared error. Columns that clearly move against the others have their sign
#' reversed when that mean is computed. With more rows, a matrix is shrunk only if noise has made it
#' nearly singular, and only enough to correct that. A message gives the amount of shrinkage. The
#' AIC counts a shrunk matrix as fewer parameters.
#'
#' With fewer than five rows per column, two small biases would add up over the columns and favour
#' the t copula. So the pseudo-observations are then `(rank - 3/8) / (n + 1/4)`, and the likelihood
#' of t is corrected for the fact that its matrix was fitted to the same rows. Few rows show little
#' of the tails, so `df` then tends to be too high.
#'
#' @param data A matrix or data frame with one column per variable. Rows with missing values are
#'   dropped, with a message. A column that looks like an id or a date gets a warning.
#' @param family One or more of the families below.
#' @param method `"kendall"` or `"likelihood"`.
#' @param weights One weight per row. Whole numbers are counts: the fit is that of the data with
#'   each row repeated that many times. Other numbers are sampling weights, whose scale does not
#'   matter. The likelihood then counts as \eqn{(\sum w)^2 / \sum w^2}{sum(w)^2 / sum(w^2)} rows.
#' @param structure For Gaussian and t copulas of more than two columns: `"unstructured"` gives each
#'   pair its own correlation, and `"exchangeable"` gives all pairs the same. `NULL` compares the
#'   two. If you name one family, leave `structure` out and have five or more rows per column, the
#'   matrix is unstructured.
#' @param object The result of `cop_fit()`.
#' @param se Whether to compute standard errors, which costs 40 fits. The default is to do so for
#'   data of up to 20,000 values.
#' @param ... `na.rm` or `na.action`; see [mc_data].
#' @return A copula, named after the columns, that also has the class `mc_copula_fit`. `coef()`
#'   gives `theta`, or the correlations and `df`. It has these fields:
#'
#' * `ranking`: a data frame of the families tried, best first, each with its better structure.
#' * `structures`: the same for the structures of the chosen family, if both were tried.
#' * `shrinkage`: the amount by which the correlations were shrunk, from 0 to 1.
#' @references Genest, C., Ghoudi, K. and Rivest, L.-P. (1995). A semiparametric estimation
#'   procedure of dependence parameters in multivariate families of distributions. *Biometrika* 82,
#'   543-552.
#'
#'   Knight, W. R. (1966). A computer method for calculating Kendall's tau with ungrouped data.
#'   *Journal of the American Statistical Association* 61, 436-439.
#'
#'   Ledoit, O. and Wolf, M. (2004). Honey, I shrunk the sample covariance matrix. *Journal of
#'   Portfolio Management* 30(4), 110-119.
#'
#'   Varin, C. and Vidoni, P. (2005). A note on composite likelihood inference and model selection.
#'   *Biometrika* 92, 519-528.
#' @family copulas
#' @examples
#' returns <- diff(log(EuStockMarkets))
#' fit <- cop_fit(returns, c("gaussian", "t", "clayton"))
#' fit
#' coef(fit)
#' AIC(fit)
#'
#' # Many ties
#' cop_fit(mtcars[c("mpg", "gear")])
#'
#' # A table of counts
#' status <- as.data.frame(occupationalStatus)
#' cop_fit(data.matrix(status[1:2]), weights = status$Freq)
#' @export
cop_fit <- function(data, family = "all", method = c("kendall", "likelihood"), weights = NULL,
                    structure = NULL, ...) {
  drop_missing <- read_dots(..., .missing = TRUE)$drop_missing
  family <- check_copula_families(family)
  by_tau <- !missing(method) && check_choice(method, c("kendall", "likelihood")) == "kendall"
  method <- check_choice(method, c("kendall", "likelihood"))
  left_out <- missing(structure)
  structure <- check_structure(structure)
  sample <- read_copula_data(data, weights, drop_missing)
  named_one <- length(family) == 1 && family != "all"
  if (left_out && named_one && !sample$short) structure <- "unstructured"
  cells <- rank_cells(sample)
  models <- candidate_models(family, sample, method, structure)
  fits <- lapply(models, if (named_one) fit_copula else fit_possible_copula, sample, cells)
  report_intervals(sample, cells, by_tau, !named_one)
  report_fit(best_copula(fits), sample, cells)
}

# Models that fit equally well, as all do a small table, differ by rounding. The earliest wins.
best_copula <- function(fits) {
  field <- function(name, type) vapply(fits, function(C) C$fit[[name]], type)
  table <- data.frame(
    family = field("family", ""), parameters = field("parameters", 0),
    logLik = field("log_likelihood", 0)
  )
  table$AIC <- 2 * table$parameters - 2 * table$logLik
  table$structure <- field("structure", "")
  order <- order(pmax(table$AIC, min(table$AIC) + 1e-3 + 1e-8 * max(table$logLik, 0)))
  table <- table[order, ]
  best <- fits[[order[1]]]
  best$ranking <- `rownames<-`(table[!duplicated(table$family), ], NULL)
  own <- table[table$family == table$family[1], c("structure", "parameters", "logLik", "AIC")]
  if (nrow(own) > 1) best$structures <- `rownames<-`(own, NULL)
  best
}

#' @name mc_warnings
#' @rdname mc_warnings
#' @section A copula that does not suit the data:
#' Class `montekit_warning_copula_fit`. The fitted parameter is at the end of its family's range, or
#' some observations are impossible under the fit. Clayton (in more than two dimensions), Gumbel and
#' Joe copulas cannot show much negative dependence: fit a rotation such as `"gumbel_90"`, or a
#' Gaussian, t or Frank copula. A t copula whose `df` reaches 1000 is practically Gaussian.
#'
#' The likelihood understates the dependence of a strongly negative Clayton copula, because the
#' noise in the ranks moves some rows across the edge of its support. Kendall's tau does not.
#'
#' You also get this warning if two columns with ties never move in opposite directions, or never in
#' the same direction, as in a two-by-two table with an empty cell. Perfect dependence would fit
#' them best. The fit adds one observation, spread as under independence, so that the estimate is
#' finite. The size of the estimate then means little, and its standard error is too small.
NULL

report_fit <- function(C, sample, cells) {
  fit <- C$fit
  report_shrinkage(C)
  problem <- if (fit$log_likelihood == -Inf) {
    "makes some rows of `data` impossible. Use `method = \"likelihood\"`, or another family"
  } else if (fit$at_limit) {
    "is at the end of its family's range"
  } else if (!is.null(fit$held_from)) {
    paste0(
      "understates the dependence, as it must keep every row of `data` inside its support. ",
      "Kendall's tau gives theta = ", format_number(fit$held_from, 3), ". For that estimate, use ",
      "`family = \"", fit$family, "\"` and `method = \"kendall\"`"
    )
  }
  if (!is.null(problem)) warn("The fitted ", C$label, " ", problem, ".", topic = "copula_fit")
  if (length(cells$ordered) > 0 && length(fit$estimate) >= nrow(cells$pairs)) {
    pair <- column_label(sample, cells$pairs[cells$ordered[1], ])
    warn(
      "Apart from their ties, columns ", pair[1], " and ", pair[2], " of `data` are in the same ",
      "or the opposite order, so the data put no limit on the strength of their dependence.",
      topic = "copula_fit"
    )
  }
  C
}

report_shrinkage <- function(C) {
  few <- paste0(
    "With ", format_count(round(C$fit$size)), " rows for ", format_count(C$dim), " columns, "
  )
  if (C$shrinkage > 0) {
    inform(
      if (C$fit$short) few else "As their matrix was singular or nearly so, ",
      "the correlations have been shrunk by ", shrinkage_percent(C), " towards their mean."
    )
  } else if (C$fit$short && C$fit$structure %in% "exchangeable" && !is.null(C$structures)) {
    inform(
      few, "AIC prefers one correlation for all pairs, which is shrinkage by 100%. For a whole ",
      "matrix, use `structure = \"unstructured\"`."
    )
  }
}

shrinkage_percent <- function(C) format_percent(signif(C$shrinkage, 2))

report_intervals <- function(sample, cells, by_tau, compared) {
  if (is.null(cells)) return(invisible())
  approximations <- c(
    if (nrow(cells$pairs) > 1) "takes the columns two at a time",
    if (cells$binned) paste("merges a column into at most", max(cells$bins$count), "intervals")
  )
  blind <- compared && all_binary(sample)
  if (!by_tau && !blind && is.null(approximations)) return(invisible())
  inform(
    "`data` has many ties, so it is fitted by the likelihood of intervals of ranks",
    if (by_tau) ", not by Kendall's tau, which they would bias", ".",
    if (length(approximations)) {
      paste0(" This is approximate: it ", paste(approximations, collapse = " and "), ".")
    },
    if (blind) " Pairs of columns with two values each cannot tell one family from another."
  )
}
