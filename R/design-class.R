#' Designs: how the draws are placed
#'
#' Each draw of a random variable is computed from uniform random numbers, called *uniforms* here. A
#' design says how these uniforms are chosen, and a good design gives a smaller error than
#' independent draws. Pass it as the `design` of an estimator or of [mc_sample()]. Give its name to
#' use the default settings, or call its constructor to change them. Every design works with every
#' variable that is made from a fixed number of uniforms, and with controls and proposals.
#'
#' | name | constructor | good for |
#' | --- | --- | --- |
#' | `"iid"` | | anything |
#' | `"auto"` | | an estimator, if you are unsure: [a trial run chooses][mc_auto] |
#' | `"antithetic"` | [design_antithetic()] | a monotone `f` |
#' | `"stratified"` | [design_stratified()] | a few coordinates that matter most |
#' | `"lhs"` | [design_lhs()] | a nearly additive `f` |
#' | `"sobol"` | [design_sobol()] | most problems |
#' | `"lattice"` | [design_lattice()] | a smooth `f` |
#' | | [design_orthonormal()] | a smooth `f` of one bounded variable |
#' | | [design_determinantal()] | an `f` close to a polynomial |
#'
#' The points of a design depend on each other, so the usual standard error does not apply to them.
#' Instead, each design is made of independent *units*, such as one point, an antithetic pair or a
#' whole set of Sobol points. The standard error and its degrees of freedom are computed from these
#' units.
#'
#' @name designs
#' @examples
#' mc_expect(exp, rv("unif"), design = "sobol")
#' mc_expect(exp, rv("unif"), design = design_stratified(10, antithetic = TRUE))
NULL

new_design <- function(kind, label, ..., class = NULL) {
  new_object(
    list(kind = kind, label = label, ...),
    c(paste0("mc_design_", kind), class, "mc_design")
  )
}

as_design <- function(design) {
  if (inherits(design, "mc_design")) return(design)
  makers <- list(
    iid = function() new_design("iid", "iid"), antithetic = design_antithetic,
    stratified = design_stratified, lhs = design_lhs, sobol = design_sobol,
    lattice = design_lattice, orthonormal = design_orthonormal,
    determinantal = design_determinantal, auto = function() new_design("auto", "automatic")
  )
  if (is.character(design) && isTRUE(grepl("^(importance|control)", design))) {
    abort(
      "`design` says where the uniforms fall. For importance sampling, give a `proposal`, such as ",
      "`proposal = rv(\"norm\", 3)`. For a control variate, give `controls = mc_control(~x, 0.5)`."
    )
  }
  makers[[check_choice(design, names(makers))]]()
}

#' @export
print.mc_design <- function(x, ...) {
  cat_wrapped(paste("Monte Carlo design:", x$label), 0)
  invisible(x)
}

check_design_applies <- function(design, X) {
  if (inherits(design, "mc_design_auto")) {
    abort(
      "`design = \"auto\"` chooses by trying a function, so it works only in an estimator such as ",
      "mc_expect(). For an even sample, use `design = \"sobol\"`."
    )
  }
  if (!inherits(design, "mc_design_iid") && is.na(X$k)) {
    abort(
      "`design` must be \"iid\" for ", X$label, ", which is not made from a fixed number of ",
      "uniforms. Give the variable a quantile function, or draw from a `proposal` that has one."
    )
  }
}

design_key <- function(design, stream) {
  keyed <- inherits(design, c("mc_design_replicated", "mc_design_determinantal", "mc_design_auto"))
  if (keyed) new_key(stream) else plain_key(stream)
}

# A layout is a design fitted to a variable and a budget.
#
#   spec     what the core needs (build_design in src/api_design.cpp)
#   points   the evaluations in a unit; `fixed` are the uniforms at nodes that all units share
#   prob     the weight of each stratum or replicate; `groups` counts those that are summarised
#   within   TRUE if the error comes from the spread within groups, FALSE if between them
#   equal    whether all points have the same weight
#   spent    the evaluations that it took to make the layout
#   warnings the text of any warning that was raised while it was made
new_layout <- function(kind, X, label, ..., points = 1, fixed = NULL, prob = 1, within = TRUE,
                       equal = TRUE, groups = length(prob), spent = 0, class = NULL,
                       warnings = NULL) {
  fields <- list(
    spec = list(kind = kind, dim = max(X$k, 1, na.rm = TRUE), points = points, ...),
    label = label, points = points, fixed = fixed, prob = prob, groups = groups, within = within,
    equal = equal, spent = spent
  )
  fields$warnings <- warnings
  structure(fields, class = c(class, "mc_layout"))
}

# `use` is NULL for a plain sample. For an estimate it says whether the run `grows` to a tolerance,
# and has the number of `controls`. Its `integrand` maps single uniforms to the weighted outputs.
design_layout <- function(design, X, n, use) UseMethod("design_layout")

# The units for each group in a pilot stage, before a run of `units` units; 0 if none is wanted.
# `slow` says that f is.
pilot_counts <- function(layout, units, slow) UseMethod("pilot_counts")

# The units to add to each group, which has `done` so far, for about `units` in all. A layout that
# `needs_variances` gets the variance of each stratum in the pilot.
stage_counts <- function(layout, units, done, variances) UseMethod("stage_counts")

# The units of each group in a plain sample of `n` draws.
sample_counts <- function(layout, n, key) UseMethod("sample_counts")

# The weight of each group in the estimate, when the groups have `count` units.
group_weights <- function(layout, count) UseMethod("group_weights")

#' @export
design_layout.mc_design_iid <- function(design, X, n, use) new_layout("iid", X, "iid")

#' @export
pilot_counts.mc_layout <- function(layout, units, slow) 0

#' @export
stage_counts.mc_layout <- function(layout, units, done, variances) max(max(units, 2) - done, 0)

#' @export
sample_counts.mc_layout <- function(layout, n, key) ceiling(n / layout$points)

#' @export
group_weights.mc_layout <- function(layout, count) layout$prob

# What the core needs to draw `counts` units for groups that had `earlier` ones. `last` is the stage
# before this one.
new_stage <- function(layout, counts, key, earlier = 0 * counts, last = NULL) {
  stage <- c(layout$spec, list(counts = counts, earlier = earlier, key = key))
  if (layout$within) stage else with_replicate_size(stage, max(counts + earlier), last)
}

abort_unequal <- function(design) {
  abort(
    "The points of this `design` (", design$label, ") have unequal weights, so they are not a ",
    "sample of `X`. Use it in an estimator such as mc_expect()."
  )
}

# The draws that a sampler makes of the given uniforms, of one dimension. Only a plain uniform can
# be asked for its very ends; any other gets the nearest uniforms that the generator can make.
draws_at <- function(sampler, u) {
  spec <- sampler$spec
  while (spec$kind == "mapped") spec <- spec$first
  apply_sampler(sampler, if (spec$kind == "identity") u else pmin(pmax(u, 2^-53), 1 - 2^-53))
}

# For designs that evaluate f at both ends of a variable.
check_bounded_line <- function(X, what) {
  if (X$k != 1) {
    abort(
      what, " needs a variable made from one uniform, but ", X$label, " takes ", X$k,
      ". Use design_determinantal() or \"sobol\"."
    )
  }
  ends <- tryCatch(rv_invert(X, c(0, 1)), montekit_error_unknown = function(e) 0)
  if (is.numeric(ends) && !all(is.finite(ends))) {
    abort(
      what, " evaluates `f` at both ends of the variable, but ", X$label, " is unbounded, which ",
      "leaves no valid standard error. Use \"sobol\" or \"stratified\"."
    )
  }
}
