#' Draw from a random variable
#'
#' The same seed gives the same draws on any number of threads. Under the iid design the first rows
#' of a larger sample are the smaller sample (to 1e-10 in probability, where only one of the two is
#' large enough to tabulate a quantile function).
#'
#' @param X A random variable or a copula.
#' @param n The number of draws.
#' @param design How to place the draws: `"iid"`, `"antithetic"` (partners are in consecutive rows),
#'   `"stratified"`, `"lhs"`, `"sobol"`, `"lattice"`, or one of the [designs] whose points have equal
#'   weights. A Latin hypercube, net or lattice is a single one unless `replicates` says otherwise.
#' @param given Values at which to fix some components, named by the components' names or positions.
#'   The others are drawn from their conditional law.
#' @param stream One of [mc_streams()], or `NULL` to follow [set.seed()].
#' @param threads The number of threads; see [mc_info()].
#' @return A vector of `n` draws, or a matrix with one draw a row for a random vector.
#' @examples
#' mc_sample(rv("exp", rate = 2), 4)
#' mc_sample(rv_iid(rv("unif"), 2), 4, design = "antithetic")
#' @export
mc_sample <- function(X, n, design = "iid", given = NULL, stream = NULL, threads = NULL) {
  X <- as_rv(X)
  n <- check_count(n, min = 0)
  check_memory(n * X$dim, paste0("`n` = ", format_count(n)))
  if (X$dim > 1) check_count(n, min = 0, max = .Machine$integer.max - 1)
  design <- as_design(design)
  threads <- thread_count(threads)
  if (!is.null(given)) X <- condition_on(X, given)
  check_design_applies(design, X)
  key <- design_key(design, stream)
  x <- if (is.na(X$k)) draw_in_blocks(X, n, key) else draw_design(X, n, design, key, threads)
  if (X$dim > 1 && !is.null(X$names)) dimnames(x) <- list(NULL, X$names)
  x
}

draw_design <- function(X, n, design, key, threads) {
  sampler <- rv_sampler(X, n)
  check_memory(n * sampler$width, paste0("`n` = ", format_count(n)))
  stage <- sample_stage(design, X, n, key)
  x <- cpp_sample(sampler$plan, stage, if (is.null(key)) 1L else threads)
  if (NROW(x) > n) x <- take_rows(x, seq_len(n))
  if (is.null(sampler$finish)) return(x)
  if (!is.null(key)) keep_user_seed()
  seed_block(key, 0)
  sampler$finish(x)
}

# A variable that draws from R's generator does so in whole blocks of 64, 128, ..., 16384, 16384,
# ... draws, each with its own seed, so that a small sample is cheap and begins every larger one.
draw_in_blocks <- function(X, n, key) {
  if (is.null(key)) return(take_rows(rv_draw(X, max(n, 1)), seq_len(n)))
  keep_user_seed()
  blocks <- list()
  drawn <- 0
  while (drawn < max(n, 1)) {
    block <- length(blocks) + 1
    size <- 2^min(5 + block, 14)
    seed_block(key, block)
    x <- rv_draw(X, size)
    blocks[[block]] <- if (drawn + size > n) take_rows(x, seq_len(n - drawn)) else x
    drawn <- drawn + size
  }
  bind_rows(blocks)
}

condition_on <- function(X, given) {
  if (is.list(given)) given <- unlist(given)
  given <- check_numbers(given)
  which <- match(names(given), X$names)
  by_position <- match(names(given), seq_len(X$dim))
  which[is.na(which)] <- by_position[is.na(which)]
  if (is.null(names(given)) || anyNA(which) || anyDuplicated(which)) {
    abort(
      "Each value of `given` must be named after a different component of `X`: ",
      format_list(X$names %||% seq_len(X$dim)), "."
    )
  }
  rv_condition(X, which, unname(given))
}
