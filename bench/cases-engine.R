# The generator, the designs and the estimators.

same_law <- function(ours, theirs) {
  suppressWarnings(ks.test(head(c(ours), 1e5), head(c(theirs), 1e5))$p.value) > 1e-4
}

# `theirs` is an estimate and its standard error.
same_estimate <- function(ours, theirs) {
  abs(ours$estimate - theirs[1]) < 4 * sqrt(ours$se^2 + theirs[2]^2)
}

bench_case(
  "Uniforms", "dqrng", 4, 1e7,
  function(size) mc_sample(rv("unif"), size), function(size) dqrng::dqrunif(size), same_law
)

bench_case(
  "Normals", "dqrng", 3, 1e7,
  function(size) mc_sample(rv("norm"), size), function(size) dqrng::dqrnorm(size), same_law
)

bench_case(
  "Scrambled Sobol points, d = 16", "qrng", 1.5, 2^20,
  function(size) mc_sample(rv_iid(rv("unif"), 16), size, "sobol"),
  function(size) qrng::sobol(size, 16, randomize = "digital.shift"),
  function(ours, theirs) max(abs(colMeans(ours) - colMeans(theirs))) < 1 / nrow(ours)
)

by_hand <- function(y) c(mean(y), sd(y) / sqrt(length(y)))

bench_case(
  "Mean of exp(U)", "base", 3, 1e7,
  function(size) mc_expect(exp, rv("unif"), size), function(size) by_hand(exp(runif(size))),
  same_estimate
)

# The peer is f alone, on a block that is ready and in cache; the target is 1.5 times its time.
overhead_case <- function(name, f, X, design) {
  force(f)
  force(design)
  block <- mc_sample(X, 2^14)
  bench_case(
    paste0("Against f alone: ", name), "base", 2 / 3, 2^22,
    function(size) mc_expect(f, X, size, design = design),
    function(size) {
      for (i in seq_len(size / 2^14)) y <- f(block)
      by_hand(y)
    },
    same_estimate
  )
}

designs <- c(
  "iid", "antithetic", "stratified", "lhs", "sobol", "lattice", "orthonormal", "determinantal"
)
for (design in designs) {
  overhead_case(paste("exp,", design), exp, rv("unif"), design)
}
keister <- function(x) pi^3 * cos(sqrt(rowSums(x^2) / 2))
for (design in setdiff(designs, c("orthonormal", "determinantal"))) {
  overhead_case(paste("Keister,", design), keister, rv_iid(rv("norm"), 6), design)
}

# The peer integrates over the cube of the normals' probabilities, and only to 1e-3. `size` is 1.
bench_case(
  "Keister, d = 6: 1e-4 against 1e-3", "cubature", 100, 1,
  function(size) {
    mc_expect(keister, rv_iid(rv("norm"), 6), design = "sobol", rel_tol = 1e-4 / sqrt(size))
  },
  function(size) {
    fit <- cubature::suave(
      function(u) matrix(keister(t(qnorm(u))), 1),
      lowerLimit = rep(0, 6), upperLimit = rep(1, 6), relTol = 1e-3, maxEval = 5e7, nVec = 1024L
    )
    c(fit$integral, fit$error)
  },
  same_estimate
)

compiled_square <- local({
  made <- new.env()
  code <- "
    // [[Rcpp::depends(montekit)]]
    #include <Rcpp/Lightest>
    #include <montekit.h>
    // [[Rcpp::export]]
    SEXP make() {
      return montekit::compiled([](const double* x, std::size_t) { return x[0] * x[0]; });
    }"
  function() {
    if (is.null(made$make)) Rcpp::sourceCpp(code = code, env = made)
    made$make()
  }
})

bench_case(
  "Compiled integrand", "base", 10, 1e9,
  function(size) mc_expect(compiled_square(), rv("unif"), size),
  function(size) by_hand(replicate(size / 1e5, sum(runif(1e5)^2) / 1e5)),
  same_estimate, prepare = compiled_square
)

# The same slow statistic, on two workers and on none.
slow_test <- function(size, parallel) {
  set.seed(1)
  slope <- function(x, y) coef(lm(c(x, y) ~ rep(0:1, c(length(x), length(y)))))[[2]]
  if (parallel && future::nbrOfWorkers() == 1) future::plan(future::multisession, workers = 2)
  mc_perm_test(
    precip[1:35], precip[36:70], statistic = slope, B = size, parallel = parallel
  )$p.value
}

bench_case(
  "Slow R statistic, two workers", "base", 1.7, 1e4,
  function(size) slow_test(size, TRUE), function(size) slow_test(size, FALSE), identical,
  prepare = function() slow_test(99, TRUE)
)

# R functions that run natively. The table's one-thread column shows the gain from a second thread.
in_chunks <- function(size, values, chunk = 1e5) {
  by_hand(replicate(size / chunk, sum(values(chunk)) / chunk))
}

bench_case(
  "Native: exp(x)", "base", 12, 1e8,
  function(size) mc_expect(~ exp(x), rv("unif"), size),
  function(size) in_chunks(size, function(n) exp(runif(n))), same_estimate
)

normals <- rv_iid(rv("norm"), 8)
radial <- function(x) cos(sqrt(rowSums(x^2) / 2))
bench_case(
  "Native: rows of 8 normals", "base", 20, 5e6,
  function(size) mc_expect(radial, normals, size),
  function(size) in_chunks(size, function(n) radial(matrix(rnorm(8 * n), n))), same_estimate
)

claims <- rv_joint(count = rv("pois", 20), size = rv("gamma", 2.5), copula = cop_t(0.3, df = 4))
excess <- ~ pmax(count * size - 100, 0)
bench_case(
  "Native: joint payoff, against mc_sample()", "base", 1 / 1.3, 1e7,
  function(size) mc_expect(excess, claims, size), function(size) mc_sample(claims, size),
  function(ours, x) same_estimate(ours, by_hand(pmax(x[, 1] * x[, 2] - 100, 0)))
)

compiled_twins <- local({
  made <- new.env()
  code <- "
    // [[Rcpp::depends(montekit)]]
    #include <Rcpp/Lightest>
    #include <montekit.h>
    using montekit::compiled;
    // [[Rcpp::export]]
    SEXP twin(int which) {
      if (which == 1) return compiled([](const double* x, std::size_t) { return std::exp(x[0]); });
      if (which == 2) return compiled([](const double* x, std::size_t n) {
        double sum = 0;
        for (std::size_t j = 0; j < n; ++j) sum += x[j] * x[j];
        return std::cos(std::sqrt(sum / 2));
      });
      return compiled([](const double* x, std::size_t) { return std::max(x[0] * x[1] - 100, 0.); });
    }"
  function(which) {
    if (is.null(made$twin)) Rcpp::sourceCpp(code = code, env = made)
    made$twin(which)
  }
})

twin_case <- function(name, which, f, X, size) {
  bench_case(
    paste0("Native: ", name, ", against C++"), "base", 1 / 1.3, size,
    function(size) mc_expect(f, X, size),
    function(size) unlist(mc_expect(compiled_twins(which), X, size)[c("estimate", "se")]),
    same_estimate, prepare = function() compiled_twins(which)
  )
}
twin_case("exp(x)", 1, ~ exp(x), rv("unif"), 1e8)
twin_case("rows of 8 normals", 2, radial, normals, 5e6)
twin_case("joint payoff", 3, excess, claims, 1e7)

bench_case(
  "Native: Euler paths, 256 steps", "base", 10, 1e5,
  function(size) mc_expect(~ x, rv_sde(1, 1, ~ 0.05 * x, ~ 0.2 * x, steps = 256), size),
  function(size) {
    x <- rep(1, size)
    for (i in 1:256) x <- x + 0.05 * x / 256 + 0.2 * x * rnorm(size, sd = 1 / 16)
    by_hand(x)
  },
  same_estimate
)

bench_case(
  "Native: infinite range", "base", 12, 2e7,
  function(size) mc_integrate(~ exp(-x^2), -Inf, Inf, size),
  function(size) {
    in_chunks(size, function(n) {
      x <- rcauchy(n)
      exp(-x^2) / dcauchy(x)
    })
  },
  same_estimate
)

bench_case(
  "Native: importance sampling", "base", 12, 1e7,
  function(size) mc_expect(~ x^2, rv("gamma", 2.5), size, proposal = rv("exp", 0.3)),
  function(size) {
    in_chunks(size, function(n) {
      x <- rexp(n, 0.3)
      x^2 * dgamma(x, 2.5) / dexp(x, 0.3)
    })
  },
  same_estimate
)

bench_case(
  "Native: 99% quantile", "base", 1, 2e7,
  function(size) mc_quantile(~ exp(x), rv("norm"), 0.99, size),
  function(size) quantile(exp(rnorm(size)), 0.99),
  function(ours, theirs) same_estimate(ours, c(theirs, ours$se))
)
