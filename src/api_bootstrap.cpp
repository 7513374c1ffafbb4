// The resamples of the bootstrap, and the moments of its replicates.
#include <algorithm>

#include "api_htest.h"
#include "htest/bootstrap_linear.h"

// One bootstrap resample of the units a column.
// [[Rcpp::export(rng = false)]]
SEXP cpp_bootstrap_units(SEXP plan, SEXP key, double index, int count) {
  const mk::Resampling units = mk::api::as_resampling(plan);
  const Rcpp::RObject result =
      mk::api::allocate_integers(static_cast<int>(units.ends.back()), count);
  mk::Generator generator(mk::api::as_key(key), 0, static_cast<uint64_t>(index));
  int* out = INTEGER(result);
  for (int column = 0; column < count; ++column) {
    mk::resample_units(units, generator, [&](uint32_t i) { *out++ = static_cast<int>(i) + 1; });
  }
  return result;
}

// A matrix with one resample a row; see mk::bootstrap_linear().
// [[Rcpp::export(rng = false)]]
SEXP cpp_bootstrap_linear(SEXP linear, SEXP plan, bool errors, SEXP key, int count, int threads) {
  const auto part = [&](const char* name) {
    return mk::api::as_block(mk::api::element(linear, name));
  };
  const mk::Block map = part("map");
  const auto outputs = static_cast<size_t>(Rf_ncols(mk::api::element(linear, "map")));
  const mk::LinearFit fit{part("basis").data, part("residuals").data, map.data, map.rows, outputs};
  const Rcpp::RObject result = mk::api::allocate_matrix(count, (errors ? 2 : 1) * outputs);
  mk::Team team(threads, mk::api::poll);
  mk::bootstrap_linear(fit, mk::api::as_resampling(plan), errors, mk::api::as_key(key), count,
                       REAL(result), team);
  return result;
}

// For the columns of `values` less `origin`, over `units`: the units (found here if none are
// given), the sums, the sums of products, and the sums of fourth powers about the mean.
// [[Rcpp::export(rng = false)]]
SEXP cpp_moment_sums(SEXP values, const std::vector<double>& origin, std::vector<double> units) {
  const mk::Block x = mk::api::as_block(values);
  const size_t columns = origin.size();
  const auto scaled = [&](size_t i, size_t j) { return (x.column(j)[i] - origin[j]) / units[j]; };
  for (size_t j = units.size(); j < columns; ++j) {
    const mk::Range range = mk::kernels().range(x.column(j), x.rows);
    const double reach = std::max(range.max - origin[j], origin[j] - range.min);
    units.push_back(reach > 0 ? reach : 1);
  }
  mk::Values sums(columns);
  mk::Values fourths(columns);
  const Rcpp::RObject products = mk::api::allocate_matrix(columns, columns);
  for (size_t j = 0; j < columns; ++j) {
    double sum = 0;
    for (size_t i = 0; i < x.rows; ++i) sum += scaled(i, j);
    const double mean = sum / static_cast<double>(x.rows);
    double fourth = 0;
    for (size_t i = 0; i < x.rows; ++i) {
      const double square = (scaled(i, j) - mean) * (scaled(i, j) - mean);
      fourth += square * square;
    }
    sums[j] = sum;
    fourths[j] = fourth;
    for (size_t k = 0; k <= j; ++k) {
      double product = 0;
      for (size_t i = 0; i < x.rows; ++i) product += scaled(i, j) * scaled(i, k);
      REAL(products)[j * columns + k] = REAL(products)[k * columns + j] = product;
    }
    mk::api::poll();
  }
  using mk::api::as_vector;
  return mk::api::ListOf(4)
      .add(as_vector(units))
      .add(as_vector(sums))
      .add(products)
      .add(as_vector(fourths))
      .get();
}
