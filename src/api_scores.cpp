// What the tests compute once from their data: distances from a model, and scores with their noise.
#include "api_htest.h"
#include "htest/ties.h"

// The distance from a model of each run of `n` sorted values. `mass` is NULL if it has no atoms.
// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_fit_distances(const std::string& name, std::vector<double> cdf,
                                      std::vector<double> survival, SEXP mass, int n) {
  const mk::FitStatistic statistic = mk::api::fit_statistic(name);
  std::vector<double> result(cdf.size() / n);
  for (size_t i = 0; i < result.size(); ++i) {
    const size_t at = i * n;
    result[i] = Rf_isNull(mass) ? mk::continuous_distance(statistic, &cdf[at], &survival[at], n)
                                : mk::discrete_distance(statistic, &cdf[at], &survival[at],
                                                        mk::api::as_block(mass).data + at, n);
  }
  return result;
}

// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_centre_and_spread(std::vector<double> x) {
  const mk::Typical typical = mk::typical_of(std::move(x));
  return {typical.centre, typical.spread};
}

// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_rounding_noise(const std::vector<double>& x, SEXP size, double within) {
  std::vector<double> noise(x.size());
  mk::rounding_noise(x.data(), mk::api::as_block(size).data, x.size(),
                     within * mk::typical_of(x).spread, noise.data());
  return noise;
}

// The values and their noise; and for each column its unit and the tolerance of its sums.
// [[Rcpp::export(rng = false)]]
SEXP cpp_scaled_scores(SEXP x, SEXP size, bool centred, const std::vector<double>& within) {
  using mk::api::as_vector;
  const mk::Block in = mk::api::as_block(x);
  const size_t columns = within.size();
  const auto allocate = [&] {
    return Rf_isMatrix(x) != 0 ? mk::api::allocate_matrix(in.rows, columns)
                               : mk::api::allocate_vector(in.rows);
  };
  const Rcpp::RObject values = allocate();
  const Rcpp::RObject noise = allocate();
  mk::Values units(columns);
  mk::Values tolerances(columns);
  for (size_t j = 0; j < columns; ++j) {
    const size_t at = j * in.rows;
    const mk::Scaling scaling =
        mk::scale_scores(in.data + at, mk::api::as_block(size).data + at, in.rows, centred,
                         within[j], REAL(values) + at, REAL(noise) + at);
    units[j] = scaling.unit;
    tolerances[j] = scaling.tolerance;
  }
  return mk::api::ListOf(4)
      .add(values)
      .add(noise)
      .add(as_vector(units))
      .add(as_vector(tolerances))
      .get();
}
