# The parts of an integrand (R/estimate-integrand.R) that the core can run without R.

# What the core needs to do whole blocks (src/api_integrand.h) in a stage of so many `draws`, which
# may come `weighed`; NULL if it needs R for each.
core_integrand <- function(integrand, draws, weighed) {
  if (!weighed && !draws_directly(integrand)) return(NULL)
  task <- integrand$task
  programs <- c(
    if (!is_compiled(task$f)) list(native_state(integrand$f)$program),
    lapply(integrand$controls, control_program)
  )
  if (any(lengths(programs) == 0)) return(NULL)
  core <- list(
    compiled = if (is_compiled(task$f)) task$f, programs = programs,
    events = integrand$width * (task$kind == "event")
  )
  if (is.null(task$factor)) return(core)
  jacobian <- function(tape, x) record_jacobian(tape, x, task$factor)
  core$factor <- if (is_long(draws)) own_program(integrand$X$dim, jacobian)
  if (!is.null(core$factor)) core
}

# The spec that puts out the draws of X under the `proposal`, and then their log weight. NULL if
# only R can draw or weigh them.
weighed_spec <- function(integrand, proposal) {
  if (is.null(proposal) || !is.null(integrand$sampler$finish) || !translates()) return(NULL)
  if (is.null(proposal$space)) ratio_spec(integrand, proposal$source) else adapted_spec(integrand)
}

ratio_spec <- function(integrand, source) {
  X <- integrand$X
  order <- match_names(source$names, X$names, X$dim, "proposal", quiet = TRUE)
  program <- own_program(X$dim, function(tape, z) {
    x <- with_ids(z, z$ids[order])
    own <- rv_record_density(source, tape, z)
    insist(tape, emit(tape, "<", least_log / 2, own))
    ratio <- emit(tape, "max", emit(tape, "-", rv_record_density(X, tape, x), own), least_log)
    with_ids(x, c(x$ids, ratio$ids))
  })
  if (is.null(program)) return(NULL)
  in_r <- joined_weigher(integrand$weigh)
  z <- cpp_sample(integrand$sampler$spec, iid_stage(source, 64, reference_key), 1L)
  own <- cpp_run_program(program, z, TRUE)
  truth <- attempt(in_r(z))
  agrees <- !is.null(own) && is.matrix(truth) && all(abs(own - truth) <= 1e-9 * pmax(abs(truth), 1))
  if (agrees) mapped_sampler(integrand$sampler, program, in_r)$spec
}

joined_weigher <- function(weigh) {
  force(weigh)
  function(z) {
    drawn <- weigh(z)
    unname(cbind(drawn$x, pmax(drawn$log_weight, least_log)))
  }
}

adapted_spec <- function(integrand) {
  source <- integrand$source
  target <- attr(integrand$weigh, "scores")
  if (is.null(target) || !is.null(target$finish) || !inherits(source, "mc_rv_normals")) return(NULL)
  parts <- list(target$spec, mixture_spec("mixture_weight", source))
  both <- new_spec("fan", dim = source$dim, parts = parts)
  new_spec("chain", first = integrand$sampler$spec, second = both)
}

# The output of a weighed spec, as weighted_draws() would give it.
split_weighed <- function(draws, X) {
  x <- if (X$dim == 1) cpp_column(draws, 1) else draws[, seq_len(X$dim), drop = FALSE]
  list(x = with_names(x, X), log_weight = cpp_column(draws, X$dim + 1))
}
