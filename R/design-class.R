as_design <- function(design) {
  if (inherits(design, "mc_design")) return(design)
  new_object(list(kind = check_choice(design, c("iid", "antithetic"))), "mc_design")
}

check_design_applies <- function(design, X) {
  if (is.na(X$k) && design$kind != "iid") {
    abort("`design` must be \"iid\" for ", X$label, ", which uses a varying number of uniforms.")
  }
}

design_key <- function(design, stream) if (!uses_r_uniforms(stream)) new_key(stream)

sample_stage <- function(design, X, n, key) {
  list(
    kind = design$kind, dim = X$k, key = key, mirror = mirror_mask(X), earlier = 0,
    counts = if (design$kind == "iid") n else ceiling(n / 2)
  )
}
