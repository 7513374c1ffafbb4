# A proposal is a list of `source`, the variable that is drawn, and `label`. An adapted one also has
# `space`, which maps its draws to those of the target, the evaluations `spent` on fitting it, and
# what its search learnt (R/estimate-adapt-result.R).
as_proposal <- function(proposal, X, defensive) {
  defensive <- check_number(defensive, min = 0, below = 1)
  if (is.null(proposal)) {
    if (defensive > 0) abort("`defensive` needs a `proposal`. Give one, or leave out `defensive`.")
    return(NULL)
  }
  if (is.character(proposal)) {
    check_choice(proposal, "adapt")
    return(list(adapt = TRUE, defensive = defensive))
  }
  several <- is.list(proposal) && !is.object(proposal)
  parts <- if (several) as_parts(proposal, "proposal") else list(as_rv(proposal))
  parts <- lapply(unname(parts), checked_proposal, X)
  names <- lapply(c(parts, if (defensive > 0) list(X)), `[[`, "names")
  if (length(unique(Filter(length, names))) > 1) {
    abort(
      "With `defensive`, or with several proposals, each `proposal` must name its components as ",
      "`X` does, and in the same order."
    )
  }
  shares <- rep((1 - defensive) / length(parts), length(parts))
  source <- if (defensive > 0) {
    rv_mixture(c(parts, list(X)), c(shares, defensive))
  } else if (length(parts) > 1) {
    rv_mixture(parts)
  } else {
    parts[[1]]
  }
  label <- c(
    if (defensive > 0) "defensive", if (length(parts) > 1) "multiple", "importance sampling"
  )
  list(source = source, label = paste(label, collapse = " "))
}

checked_proposal <- function(Q, X) {
  if (Q$dim != X$dim) {
    abort("`proposal` must have the dimension of `X`, ", X$dim, ", not ", Q$dim, ".")
  }
  order <- match_names(Q$names, X$names, X$dim, "proposal")
  if (any(rep_len(Q$discrete, X$dim)[order] != rep_len(X$discrete, X$dim))) {
    abort(
      "`proposal` must be discrete exactly where `X` is: a probability and a density have no ",
      "valid ratio."
    )
  }
  rv_normalize(Q)
}

# A function from the source's draws to a list of the target's draws `x` and their `log_weight`.
# If those are normal scores, it carries the sampler of the target from them as `scores`.
proposal_weigher <- function(proposal, X, n) {
  force(X)
  source <- proposal$source
  locate <- if (is.null(proposal$space)) {
    order <- match_names(source$names, X$names, X$dim, "proposal", quiet = TRUE)
    function(z) {
      x <- if (is.unsorted(order)) z[, order, drop = FALSE] else z
      if (X$dim > 1) colnames(x) <- X$names
      list(x = x, log_density = rv_log_density(X, x))
    }
  } else {
    space_locator(proposal$space, X, n)
  }
  weigh <- function(z) {
    found <- locate(z)
    list(x = found$x, log_weight = log_ratio(found$log_density, rv_log_density(source, z), found$x))
  }
  structure(weigh, scores = attr(locate, "scores"))
}

log_ratio <- function(target, proposal, x) {
  ratio <- target - proposal
  if (cpp_all_finite(ratio)) return(ratio)
  ratio[which(target == -Inf)] <- -Inf
  bad <- is.na(ratio) | ratio == Inf
  if (!any(bad)) return(ratio)
  i <- which.max(bad)
  abort(
    "The importance weight is not a finite number at ", format_count(sum(bad)), " of ",
    format_count(length(bad)), " draws: at ", describe_draw(x, i), " the log density of `X` is ",
    format_number(target[i]), " and that of `proposal` is ", format_number(proposal[i]), "."
  )
}
