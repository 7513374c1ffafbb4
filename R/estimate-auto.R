#' Let a pilot choose the method
#'
#' No single method is best for every problem, and the best one is often 10 to 100 times more
#' accurate than plain sampling. With `design = "auto"`, [mc_expect()], [mc_prob()],
#' [mc_integrate()] and [mc_quantile()] start with a *pilot*: a small run that is used only to
#' choose a method. The rest of `n` then goes to that method. The pilot is counted in `n`, but it is
#' left out of the estimate, so it cannot bias it.
#'
#' The result's `method` names the choice. `summary()` says what was tried, why this method was
#' chosen, and how to ask for it directly.
#'
#' @section What it chooses:
#' * **The design**: [Sobol points or a lattice][design_lhs], and the number of replicates. If a
#'   draw of the variable does not use a fixed number of uniform random numbers, the design is
#'   `"iid"`, unless a proposal can be fitted to its density.
#' * **An adapted proposal**, if most of the estimate would come from a few plain draws, as for a
#'   rare event or a narrow peak. An unnormalised density that cannot be sampled directly always
#'   gets one. If you give a `proposal`, it is kept.
#' * **[Splitting][mc_splitting]**, for the probability of a rare event that no fitted proposal
#'   covers. For example, the event that the largest of 100 variables is very large has 100 separate
#'   parts. Splitting is not chosen if there are controls or several outputs.
#' * **A rotation**. The *normal score* of a uniform \eqn{u} is `qnorm(u)`. Rotating the normal
#'   scores does not change the distribution of `X`. The first coordinates of a design are its most
#'   evenly spread, and a rotation aligns them with the directions in which `f` changes most.
#'
#' Each candidate method gets a short run, and the one with the smallest predicted error is chosen.
#' Controls are used in those runs too. The pilot usually takes a tenth to a fifth of `n`, and up to
#' about half for a hard problem. Below `n = 8000` there are no short runs, and below `n = 400`
#' there is no pilot at all.
#'
#' A tolerance or [update()] continues with the same method, so give the first call enough `n` to
#' choose well. The short runs do not use parallel workers, but the main run can.
#'
#' @section How a proposal is adapted:
#' This is also what `proposal = "adapt"` does. The best proposal is proportional to \eqn{|f|} times
#' the density of `X`. A search approximates it in several rounds. The search works with the normal
#' scores of `X`, so `X` does not need a density. Each round draws from the previous fit and then
#' fits a mixture to all the weighted draws so far. The mixture gets one component for each separate
#' region, up to 24, and some wider components for safety. Some rounds explore the far tails in
#' every direction.
#'
#' **Write an event as a comparison**, such as `~ g(x) < 0`, or as a function that ends in one. The
#' search then uses the difference between the two sides as a *score*, and moves towards the event
#' through increasing levels of that score, as [mc_splitting()] does. It also understands `&`, `|`,
#' `!`, `all()` and `any()`, calls of your own functions, and values that are mostly 0, such as
#' `pmax(x - 4, 0)` or `x * (x > 4)`. With no score, as for a [compiled function][mc_compiled], it
#' can only search further and further into the tails.
#'
#' In many dimensions, only the directions that matter are fitted. They are found from gradients of
#' the score and from the mean of the best draws. With more than 12 dimensions, a short run of
#' splitting then checks that the proposal covers all the parts of a rare event.
#'
#' For an unnormalised density, the proposal is fitted to the density itself, starting from each of
#' the modes that several searches find. This costs no evaluations of `f`.
#'
#' A proposal also draws values that are extremely unlikely under `X`. If `f` is `NA` or `NaN` at
#' such a draw, and the weight of the draw is negligible, the value counts as 0. The same holds for
#' `Inf`, if the weight is much smaller still. If the `NA` draws together could change the answer,
#' there is a warning.
#'
#' @section Limits:
#' No search can find a region if nothing points towards it, such as a narrow spike far from every
#' draw. If there are signs that a part was lost, there is a [warning][mc_warnings]. When more than
#' about 30 directions all matter, or when `f` draws random numbers itself, a fitted proposal may be
#' poor. For an event, splitting is then used instead. It has a relative error of 10% to 30% at
#' `n = 2^16`.
#'
#' The vignette "Accuracy" has the measured errors and coverage.
#'
#' @references Rubinstein, R. Y. and Kroese, D. P. (2004). *The Cross-Entropy Method*. Springer.
#'
#'   Cornuet, J.-M., Marin, J.-M., Mira, A. and Robert, C. P. (2012). Adaptive multiple importance
#'   sampling. *Scandinavian Journal of Statistics* 39, 798-812.
#'
#'   Liu, S. and Owen, A. B. (2023). Preintegration via active subspace. *SIAM Journal on Numerical
#'   Analysis* 61, 495-514.
#' @name mc_auto
#' @examples
#' # The exact value is 3.926e-9.
#' summary(mc_prob(~ rowSums(x) > 40, rv_iid(rv("exp"), 10), design = "auto"))
#'
#' mc_integrate(~ exp(-rowSums(x^2)), rep(0, 3), rep(1, 3), design = "auto")
NULL

# `design = "auto"`: a pilot chooses a method, and the estimate is then an ordinary run of it.
#
# A method is a list of a `design`, a `proposal` and a `rotation`, of which the last two may be
# NULL. The pilot surveys f, prepares the ways of drawing that could help, and races them
# (R/estimate-auto-race.R). None of its draws enter the estimate, so the choice cannot bias it.

is_auto <- function(design) inherits(design, "mc_design_auto")

# The method, with the evaluations `spent` on choosing it and a `report` for summary().
auto_method <- function(problem, integrand, goal, key) {
  keep_user_seed()
  seed_block(sub_key(key, 4), 0)
  found <- auto_ways(problem, integrand, goal$n, key)
  if (!is.null(found$splitting)) return(splitting_method(found))
  smooth <- found$smooth %||% NA
  race <- race_ways(found$ways, smooth, problem, integrand, goal$n, sub_key(key, 6))
  spent <- found$spent + race$spent
  design <- sized_design(race$winner, smooth, problem, integrand, goal, goal$n - spent)
  report <- auto_report(found$notes, race, design, spent)
  c(race$winner$way, list(design = design, spent = spent, report = report))
}

# The `ways` of drawing that are worth a try, the likeliest first; the evaluations `spent` on them;
# `notes` on what was seen; and whether f looked `smooth`, which is absent for a step function or if
# nothing is known. A way is a method with no design yet. If `splitting` is there, it is the better
# choice (R/estimate-auto-splitting.R).
auto_ways <- function(problem, integrand, n, key) {
  X <- problem$X
  given <- problem$proposal
  if (!is.null(given$source)) return(given_ways(problem, integrand, n))
  if (!is.null(given$adapt)) {
    check_adapt_size(problem, n)
    search <- start_search(problem, integrand, n, key)
    return(adapted_ways(continue_search(search, n / 4, n / 2), n))
  }
  plain <- list(ways = list(list()), spent = 0)
  if (has_retries(X)) return(plain)
  if (!X$normalized) {
    if (!is.na(X$k) || any(X$discrete)) return(plain)
    return(adapted_ways(continue_search(start_search(problem, integrand, n, key), 0, 0), n))
  }
  if (n < least_adapted) return(c(plain, notes = "`n` is too small for a pilot."))
  if (is.na(X$k) && !has_usable_density(X)) return(plain)
  open_ways(start_search(problem, integrand, n, key), n)
}

has_usable_density <- function(X) {
  if (any(X$discrete) || X$dim > most_full_dimensions) return(FALSE)
  tryCatch(is.numeric(rv_log_density(X, rv_draw(X, 2))), montekit_error = function(e) FALSE)
}

# With nothing given. The first round of the search is the survey: how far f is concentrated decides
# how much a proposal can gain, and so how much of `n` the search may have.
open_ways <- function(search, n) {
  share <- concentration(search)
  scores <- search$space$kind == "scores"
  smooth <- survey_smoothness(search)
  if (isTRUE(smooth) && scores) {
    smooth <- levels_off(search)
    search$spent <- search$spent + 2
  }
  races <- n >= least_raced
  # In few dimensions a lattice can resolve even a narrow peak.
  keeps_plain <- share >= 0.02 || (isTRUE(smooth) && search$space$dim <= 4)
  rotated <- if (races && scores && share >= 0.02) survey_rotation(search, n)
  search$spent <- search$spent + (rotated$spent %||% 0)
  adapted <- if (share < 0.05) {
    guarded_search(search, n, n / 4, n / 2)
  } else if (races && (share < 0.6 || !scores)) {
    guarded_search(search, n, 0, search$spent + 2 * search$size)
  }
  plain <- if (keeps_plain || length(adapted$ways) == 0) list(list())
  turned <- if (!is.null(rotated$frame)) list(list(rotation = rotated$frame))
  list(
    ways = if (share < 0.05) c(adapted$ways, plain, turned) else c(plain, turned, adapted$ways),
    spent = adapted$spent %||% search$spent, smooth = smooth, splitting = adapted$splitting,
    notes = c(if (scores) survey_note(share, search$size), adapted$notes)
  )
}

# NULL if the values of f are mostly ties; otherwise whether it showed no zeros and no ties.
survey_smoothness <- function(search) {
  values <- search$pool$value
  distinct <- if (length(values) > 0) length(unique(rowSums(values))) else 0
  if (distinct > nrow(search$pool$z) / 2) distinct == search$size && !any(values == 0)
}

# Whether f stops growing beyond its largest value in the survey, as a bounded f does.
levels_off <- function(search) {
  top <- which.max(rowSums(abs(search$pool$value)))
  z <- search$pool$z[c(top, top), , drop = FALSE]
  axis <- which.max(abs(z[1, ]))
  z[, axis] <- sign(z[1, axis]) * c(5, 7)
  far <- attempt(abs(search_height(search, "value")(z)))
  is.numeric(far) && far[2] <= 1.02 * max(far[1], sum(abs(search$pool$value[top, ])))
}

# A search goes far beyond the usual draws, where f may fail though plain sampling would not.
guarded_search <- function(search, n, usual, most) {
  evaluate <- search$evaluate
  spent <- search$spent
  search$evaluate <- function(x) {
    spent <<- spent + NROW(x)
    tryCatch(evaluate(x), error = function(e) {
      abort(conditionMessage(e), class = "montekit_error_far")
    })
  }
  tryCatch(
    adapted_ways(continue_search(search, usual, most), n, insist = FALSE),
    montekit_error_far = function(e) {
      list(spent = spent, notes = "No proposal was fitted, because `f` failed far from the centre.")
    }
  )
}

adapted_ways <- function(search, n, insist = TRUE) {
  if (is.null(search$clusters) && !insist) {
    return(list(spent = search$spent, notes = "The search for a proposal found too few hits."))
  }
  proposal <- search_proposal(search, n)
  list(
    ways = list(list(proposal = proposal)), spent = search$spent, notes = search_note(search),
    splitting = if (!insist) better_splitting(search, proposal)
  )
}

# The user's proposal stays, so only its normal scores can be rotated.
given_ways <- function(problem, integrand, n) {
  way <- list(proposal = problem$proposal)
  source <- way$proposal$source
  size <- gradient_count(source$k, n)
  if (size == 0 || n < least_raced) return(list(ways = list(way), spent = 0, smooth = FALSE))
  integrand <- with_sampler(integrand, way, list(n = n, chases = FALSE))
  scores <- from_scores(integrand$sampler, source$k)
  spent <- 0
  height <- function(z) {
    drawn <- weighted(integrand, apply_sampler(scores, z))
    live <- which(drawn$log_weight > -Inf)
    spent <<- spent + length(live)
    value <- numeric(nrow(z))
    if (length(live) > 0) value[live] <- rowSums(rough_outputs(integrand, take_rows(drawn$x, live)))
    value * exp(drawn$log_weight)
  }
  z <- mixture_sample(round_mixture(1, source$k), size)
  frame <- if (problem$X$normalized && is_repeatable(height, z)) gradient_frame(height, z)
  turned <- if (!is.null(frame)) list(c(way, list(rotation = frame)))
  list(ways = c(list(way), turned), spent = spent, smooth = FALSE)
}

# Fewer replicates leave more points for each, where a net or a lattice gains most. But in few
# dimensions, at an edge, or for an unbounded f, their errors are far from normal and need more.
sized_design <- function(entry, smooth, problem, integrand, goal, n) {
  bounded <- isTRUE(smooth) || !is.null(entry$way$proposal$space)
  dim <- if (is.na(problem$X$k)) problem$X$dim else problem$X$k
  rough <- !bounded || problem$task$kind != "mean" || dim <= 2
  least <- (if (rough) 24 else 12) + 2 * integrand$control_count
  design_of(entry$kind, if (!goal$chases && n >= 64 * least) floor(n / 2^floor(log2(n / least))))
}
