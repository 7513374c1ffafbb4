# The models that cop_fit() compares. A model has a `family` as the user names it, its `base`
# family, the coordinates to `flip`, a `structure` if it has a correlation matrix to choose, and a
# `method`.

tailed_families <- c("clayton", "gumbel", "joe")

plain_families <- c("gaussian", "t", "clayton", "gumbel", "frank", "joe")

survival_families <- paste0("survival_", tailed_families)

turned_families <- paste0(rep(tailed_families, each = 2), c("_90", "_270"))

check_copula_families <- function(family, all = TRUE) {
  known <- c(plain_families, survival_families, turned_families, "independence", if (all) "all")
  if (!is.character(family) || length(family) == 0) check_choice(family, known)
  family <- sub("^(.*)_180$", "survival_\\1", sub("^normal$", "gaussian", tolower(family)))
  family <- sub("^independent$", "independence", family)
  one <- function(name) {
    plain <- plain_families[pmatch(name, plain_families)]
    if (is.na(plain)) check_choice(name, known, "family") else plain
  }
  unique(vapply(family, one, "", USE.NAMES = FALSE))
}

check_structure <- function(structure) {
  if (!is.null(structure)) check_choice(structure, c("unstructured", "exchangeable"))
}

# The simplest come first, as they win a tie. A rotation that goes against the sign of the
# dependence is not worth fitting, and pairs of binary columns say nothing about the family.
candidate_models <- function(family, sample, method, structure) {
  if ("all" %in% family) {
    rotated <- if (any(clear_signs(sample) < 0)) turned_families else survival_families
    family <- c("independence", if (all_binary(sample)) "gaussian" else c(plain_families, rotated))
  }
  structure <- structure %||% c("exchangeable", "unstructured")
  do.call(c, lapply(family, function(name) {
    choices <- if (name %in% c("gaussian", "t") && ncol(sample$tau) > 2) structure else NA
    lapply(choices, function(choice) copula_model(name, sample, method, choice))
  }))
}

copula_model <- function(family, sample, method, structure = NA, flip = flips_of(family, sample)) {
  list(
    family = family, base = gsub("^survival_|_[0-9]+$", "", family), flip = flip, method = method,
    structure = as.character(structure)
  )
}

flips_of <- function(family, sample) {
  if (family %in% survival_families) return(TRUE)
  if (!family %in% turned_families) return(integer())
  all <- seq_len(ncol(sample$tau))
  first <- first_side(sample$tau)
  if (length(first) == length(all)) first <- 1
  as.double(if (endsWith(family, "_90")) first else all[-first])
}

# The columns that move with the first one, by the signs of the leading eigenvector.
first_side <- function(tau) {
  leading <- cpp_eigen(tau)$vectors[, ncol(tau)]
  which(leading * leading[1] >= 0)
}

# 1 for those columns and -1 for the others. Signs chosen from many columns of noise would make
# dependence out of nothing, so the eigenvalue must stand clear of the largest that noise gives.
clear_signs <- function(sample) {
  dim <- ncol(sample$tau)
  signs <- replace(rep(-1, dim), first_side(sample$tau), 1)
  if (dim == 2 || all(signs > 0)) return(signs)
  largest <- cpp_eigen(sinpi(sample$tau / 2))$values[dim]
  if (largest > (1 + 1.5 * sqrt(dim / sample$size))^2) signs else abs(signs)
}

all_binary <- function(sample) length(sample$margins$tail) == 2 * ncol(sample$tau)

# The model's `copula` and its `estimate`; and for a sample that is not `quick`, the
# `log_likelihood` and the effective number of `parameters`. If the edge of the support kept the
# estimate from what Kendall's tau gives, that value is `held_from`.
estimate_model <- function(model, sample, cells = rank_cells(sample)) {
  if (model$base == "independence") {
    C <- elliptical_copula(0, Inf, ncol(sample$tau), sample$names)
    C$label <- "Independence copula"
    return(list(copula = C, estimate = numeric(), log_likelihood = 0, parameters = 0))
  }
  if (model$base %in% names(archimedean_names)) return(fit_archimedean(model, sample, cells))
  if (is.null(cells)) fit_elliptical(model, sample) else fit_elliptical_cells(model, sample, cells)
}

fit_copula <- function(model, sample, cells = rank_cells(sample)) {
  fit <- estimate_model(model, sample, cells)
  C <- fit$copula
  C$fit <- c(
    model[c("family", "method", "structure", "flip")],
    fit[c("estimate", "log_likelihood", "parameters")], sample[c("tails", "ties", "short", "size")],
    list(at_limit = isTRUE(fit$at_limit), weights = sample$weights, binned = isTRUE(cells$binned))
  )
  C$fit$held_from <- fit$held_from
  C$shrinkage <- fit$shrinkage %||% 0
  class(C) <- c("mc_copula_fit", class(C))
  C
}

# For a comparison. Kendall's tau may give a negative Clayton copula that leaves out a row, and the
# family would then lose however well it fits.
fit_possible_copula <- function(model, sample, cells) {
  C <- fit_copula(model, sample, cells)
  if (C$fit$log_likelihood > -Inf || model$method == "likelihood") return(C)
  fit_copula(`[[<-`(model, "method", "likelihood"), sample, cells)
}

without_fit <- function(C) {
  C$fit <- C$ranking <- C$structures <- C$shrinkage <- NULL
  structure(C, class = setdiff(class(C), "mc_copula_fit"))
}

fit_archimedean <- function(model, sample, cells) {
  family <- model$base
  dim <- ncol(sample$tails)
  signs <- flip_signs(model$flip, dim)
  by_tau <- model$method == "kendall" && is.null(cells)
  least <- least_theta(family, dim)
  if (family == "clayton") least <- least * (1 - 1e-9)
  tails <- if (is.null(cells)) sample$tails * rep(signs, each = nrow(sample$tails))
  terms <- if (is.null(cells)) {
    function(theta) copula_log_density(archimedean_copula(family, theta, dim), tails)
  } else {
    archimedean_cells(cells, family, signs)
  }
  weights <- cells$count %||% sample$weights$values %||% 1
  log_likelihood <- function(theta) sum(weights * terms(theta))
  tau <- sample$tau * outer(signs, signs)
  pairs <- archimedean_theta(family, tau[lower.tri(tau)])
  theta <- start <- max(least, mean(if (least == 1) pmax(pairs, 1) else pairs))
  has_edge <- family == "clayton" && is.null(cells)
  if (!by_tau) {
    lowest <- if (has_edge) clear_of_pole(tails, sample$size, least) else least
    theta <- maximise_theta(log_likelihood, max(start, lowest), lowest, sample$quick)
  }
  C <- archimedean_copula(family, theta, dim, sample$names)
  fit <- list(copula = rotated_copula(C, model$flip), estimate = c(theta = theta))
  if (sample$quick) return(fit)
  step <- 1e-3 * (1 + abs(theta))
  c(fit, list(
    log_likelihood = log_likelihood(theta), at_limit = theta <= least + 1e-6,
    held_from = if (has_edge && start < min(theta, -1 / dim)) start,
    parameters = shared_penalty(cells, sample, terms(theta + step) - terms(theta))
  ))
}

# Below -1 / dim, Clayton's density is infinite at the edge of its support, so the pseudo-likelihood
# has no maximum. A rank among `size` is known only to within a half. This is the least theta at
# which every row stays that far inside; or -1 / dim, if that is less.
clear_of_pole <- function(tails, size, least) {
  dim <- ncol(tails)
  u <- lower_of(tails)
  u <- pmax(u - 0.5 / (size + 1), u / 2)
  room <- function(theta) min(rowSums(u^-theta)) - (dim - 1)
  if (room(-1 / dim) <= 0) return(-1 / dim)
  if (room(least) >= 0) return(least)
  stats::uniroot(room, c(least, -1 / dim), tol = 1e-10)$root
}

# A coarse grid about the start brackets the maximum, and steps over where the likelihood is zero.
maximise_theta <- function(log_likelihood, start, least, quick = FALSE) {
  height <- function(y) max(log_likelihood(max(least, sinh(y))), -1e300)
  grid <- sort(unique(pmax(asinh(least), c(0, asinh(start) + c(-8, -2, -0.5, 0, 0.5, 2, 8)))))
  heights <- vapply(grid, height, 0)
  best <- which.max(heights)
  ends <- grid[c(max(best - 1, 1), min(best + 1, length(grid)))]
  while (height(ends[1] + (grid[best] - ends[1]) / 8) == -1e300) {
    ends[1] <- ends[1] + (grid[best] - ends[1]) / 8
  }
  found <- stats::optimize(height, ends, maximum = TRUE, tol = if (quick) 1e-4 else 1e-8)
  max(least, sinh(if (found$objective > heights[best]) found$maximum else grid[best]))
}
