// The replicates of tests: statistics, families of them, and the arrangements themselves.
#include "api_htest.h"

#include <algorithm>

namespace mk::api {

Rcpp::RObject as_vector(const Values& values) {
  Rcpp::RObject result = allocate_vector(values.size());
  std::copy(values.begin(), values.end(), REAL(result));
  return result;
}

}  // namespace mk::api

// The statistic of the data, and the nanoseconds that a replicate takes.
// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_observed(SEXP spec, SEXP scheme) {
  const mk::ResamplerPtr source = mk::api::build_resampler(spec, scheme);
  std::vector<double> result{0, static_cast<double>(source->cost())};
  mk::Team team(1, mk::api::poll);
  team.run(1, [&](size_t /*task*/, size_t worker) {
    mk::Pulse pulse(team, worker);
    result[0] = source->observed(pulse);
  });
  return result;
}

// Replicates number `first` onwards, of each of a list of resamplers. Returns the first `keep` of
// each, and the counts of those at most bounds[1], at least bounds[2], and NaN.
// [[Rcpp::export(rng = false)]]
SEXP cpp_resample(SEXP specs, SEXP scheme, SEXP key, double first, double count, double keep,
                  const std::vector<double>& bounds, int threads) {
  std::vector<mk::ResamplerPtr> columns(Rf_xlength(specs));
  for (size_t j = 0; j < columns.size(); ++j) {
    columns[j] = mk::api::build_resampler(VECTOR_ELT(specs, j), scheme);
  }
  const mk::Request request{mk::api::as_key(key),
                            static_cast<uint64_t>(first),
                            static_cast<uint64_t>(count),
                            static_cast<size_t>(keep),
                            bounds.at(0),
                            bounds.at(1)};
  const Rcpp::RObject kept = columns.size() == 1
                                 ? mk::api::allocate_vector(request.keep)
                                 : mk::api::allocate_matrix(request.keep, columns.size());
  mk::Team team(threads, mk::api::poll);
  const mk::Tally tally = mk::resample(columns, request, REAL(kept), team);
  const mk::Values counts{static_cast<double>(tally.below), static_cast<double>(tally.above),
                          static_cast<double>(tally.missing)};
  return mk::api::ListOf(2).add(kept).add(mk::api::as_vector(counts)).get();
}

// The statistics of a family for the data, and then the nanoseconds that a replicate takes.
// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_family_observed(SEXP spec, SEXP scheme) {
  const mk::FamilyPtr family = mk::api::build_family(spec, scheme);
  mk::Team team(1, mk::api::poll);
  mk::Values result = mk::family_observed(*family, team);
  result.push_back(static_cast<double>(family->cost()));
  return result;
}

// One row a replicate.
// [[Rcpp::export(rng = false)]]
SEXP cpp_family_values(SEXP spec, SEXP scheme, SEXP key, double first, int count, int threads) {
  const mk::FamilyPtr family = mk::api::build_family(spec, scheme);
  const Rcpp::RObject values = mk::api::allocate_matrix(count, family->width());
  mk::Team team(threads, mk::api::poll);
  mk::family_values(*family, mk::api::as_key(key), static_cast<uint64_t>(first), count,
                    REAL(values), team);
  return values;
}

// The two counts of step_down(), and the largest statistic of each replicate.
// [[Rcpp::export(rng = false)]]
SEXP cpp_step_down(SEXP spec, SEXP scheme, SEXP key, double first, int count, int threads) {
  using mk::api::as_vector;
  const mk::FamilyPtr family = mk::api::build_family(spec, scheme);
  const Rcpp::RObject largest = mk::api::allocate_vector(count);
  mk::Team team(threads, mk::api::poll);
  const mk::StepDown counts = mk::step_down(
      *family, mk::api::numbers(spec, "bars"), static_cast<int>(mk::api::number(spec, "side")),
      mk::api::as_key(key), static_cast<uint64_t>(first), count, REAL(largest), team);
  return mk::api::ListOf(3)
      .add(as_vector(counts.together))
      .add(as_vector(counts.alone))
      .add(largest)
      .get();
}

// How many values are at most bounds[1], and at least bounds[2].
// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_count_beyond(SEXP values, const std::vector<double>& bounds) {
  const mk::Block x = mk::api::as_block(values);
  const mk::Tally tally = mk::tally_of(x.data, x.rows, bounds.at(0), bounds.at(1));
  return {static_cast<double>(tally.below), static_cast<double>(tally.above)};
}

// One arrangement a column: an order of the rows; or for a scheme of signs 1 and -1; or for one
// with units, the labels.
// [[Rcpp::export(rng = false)]]
SEXP cpp_arrangements(SEXP scheme, SEXP key, double first, int count) {
  const mk::Scheme rows = mk::api::as_scheme(scheme);
  const size_t n = rows.size();
  const Rcpp::RObject result = mk::api::allocate_integers(static_cast<int>(n), count);
  mk::Arranger arranger(rows, mk::api::as_key(key), static_cast<uint64_t>(first));
  mk::Labels cursor(n);
  mk::Labels order(n);
  int* out = INTEGER(result);
  for (int column = 0; column < count; ++column) {
    const mk::Labels& labels = arranger.next();
    if (!rows.units.empty()) {
      order = labels;
    } else if (!rows.signs) {
      mk::rows_of(rows, labels, cursor.data(), order.data());
    }
    for (size_t i = 0; i < n; ++i) {
      *out++ = rows.signs ? 1 - 2 * static_cast<int>(labels[i]) : static_cast<int>(order[i]) + 1;
    }
  }
  return result;
}
