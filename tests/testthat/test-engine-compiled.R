code <- "
  // [[Rcpp::depends(montekit)]]
  #include <Rcpp/Lightest>
  #include <montekit.h>
  // [[Rcpp::export]]
  SEXP make_power(double k) {
    return montekit::compiled([k](const double* x, std::size_t n) {
      if (k < 0) throw std::domain_error(\"a negative power\");
      return std::pow(x[0], k) * (n > 1 ? x[n - 1] : 1);
    });
  }
  // [[Rcpp::export]]
  SEXP make_gap() {
    return montekit::compiled_two_sample(
        [](const double* x, std::size_t, const double* y, std::size_t) { return x[0] - y[0]; });
  }"
made <- new.env()
withr::with_envvar(c(R_TESTS = ""), Rcpp::sourceCpp(code = code, env = made))

test_that("a compiled integrand gives what its R twin gives, by every route", {
  twin <- function(x) x[, 1]^2 * x[, 3]
  gammas <- rv_iid(rv("gamma", 3), 3)
  settings <- list(
    list(unit_cube(3)), list(gammas), list(gammas, design = "sobol"),
    list(unit_cube(3), design = design_antithetic(0.4)),
    list(gammas, controls = mc_control(rowSums, 9)), list(unit_cube(3), proposal = gammas)
  )
  for (setting in settings) {
    fits <- lapply(list(made$make_power(2), twin), function(f) {
      withr::with_seed(1, suppressWarnings(do.call(mc_expect, c(list(f), setting, n = 1e5))))
    })
    expect_equal(fits[[1]][c("estimate", "se", "n")], fits[[2]][c("estimate", "se", "n")])
  }
  by_threads <- lapply(1:2, function(k) {
    withr::with_seed(2, mc_expect(made$make_power(2), rv("norm"), 3e6, threads = k))
  })
  expect_identical(by_threads[[1]][1:7], by_threads[[2]][1:7])
  expect_within_se(by_threads[[1]], 1)
})

test_that("exceptions, bad values and stale pointers become clear errors", {
  U <- rv("unif")
  expect_refused(mc_expect(made$make_power(-1), U), "threw an exception: a negative power")
  expect_refused(mc_expect(made$make_power(0.5), rv("norm"), 1e5), "not finite at")
  expect_refused(mc_prob(made$make_power(1), U), "must be an event")
  expect_refused(mc_expect(made$make_gap(), U), "must be made by montekit::compiled\\(\\)")
  expect_refused(mc_expect(made$make_power(1), U, k = 2), "takes no `...`")
  stale <- unserialize(serialize(made$make_power(2), NULL))
  expect_output(print(stale), "stale")
  expect_refused(mc_expect(stale, U), "stale")
  skip_if_not_installed("future")
  expect_refused(mc_expect(made$make_power(1), U, parallel = TRUE), "cannot go to the workers")
})
