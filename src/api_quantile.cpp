// The cdf of the values that a quantile keeps (R/estimate-kept.R).
#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

#include "api.h"
#include "estimate/cdf.h"

namespace {

// Calls `visit(value, mass)` for each row of the blocks whose mass is not 0.
template <class Visit>
void for_each_atom(SEXP blocks, SEXP masses, const Visit& visit) {
  for (R_xlen_t b = 0; b < Rf_xlength(blocks); ++b) {
    const mk::Block values = mk::api::as_block(VECTOR_ELT(blocks, b));
    const mk::Block mass = mk::api::as_block(VECTOR_ELT(masses, b));
    if (mass.rows != 1 && mass.rows != values.rows) throw std::length_error("too few masses");
    const size_t step = mass.rows == 1 ? 0 : 1;
    for (size_t i = 0; i < values.rows; ++i) {
      if (mass.data[i * step] != 0) visit(values.data[i], mass.data[i * step]);
    }
  }
}

}  // namespace

// The fields of estimate/cdf.h for the first columns of the `blocks`. Each block has one of the
// `masses` for each row, or one for all; they are divided by `total`.
// [[Rcpp::export(rng = false)]]
SEXP cpp_kept_cdf(SEXP blocks, SEXP masses, double total) {
  size_t n = 0;
  for_each_atom(blocks, masses, [&](double /*value*/, double /*mass*/) { ++n; });
  const char* names[] = {"value", "mass", "below", "above", ""};
  const Rcpp::Shield<SEXP> result(Rf_mkNamed(VECSXP, names));
  const auto field = [&](int i) {
    return REAL(SET_VECTOR_ELT(result, i, mk::api::allocate_vector(n)));
  };
  const mk::Cdf cdf{n, field(0), field(1), field(2), field(3)};
  size_t filled = 0;
  for_each_atom(blocks, masses, [&](double value, double mass) {
    cdf.value[filled] = value;
    cdf.mass[filled++] = mass / total;
  });
  mk::accumulate_cdf(cdf);
  return result;
}

// For each of the `levels`, the first position at which `sign * curve` reaches it, or else the
// last.
// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_first_reaching(SEXP curve, double sign, const std::vector<double>& levels) {
  const mk::Block y = mk::api::as_block(curve);
  std::vector<size_t> order(levels.size());
  std::iota(order.begin(), order.end(), 0);
  // A level that is NaN is its own result.
  order.erase(
      std::remove_if(order.begin(), order.end(), [&](size_t i) { return std::isnan(levels[i]); }),
      order.end());
  std::sort(order.begin(), order.end(), [&](size_t a, size_t b) { return levels[a] < levels[b]; });
  std::vector<double> positions = levels;
  size_t at = 0;
  for (const size_t i : order) {
    while (at + 1 < y.rows && sign * y.data[at] < levels[i]) ++at;
    positions[i] = static_cast<double>(at + 1);
  }
  return positions;
}
