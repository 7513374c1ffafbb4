// The stopping rules of the tests: sequential boundaries, and splitting.
#include "api_htest.h"
#include "htest/sequential.h"
#include "htest/splitting.h"

namespace mk::api {
namespace {

Walk as_walk(SEXP walk) {
  return {numbers(walk, "mass"), number(walk, "low"), number(walk, "high")};
}

}  // namespace
}  // namespace mk::api

// Advances Gandy's boundaries. Returns a matrix with a row a draw (the two boundaries, and the
// p-value of a stop at each), then the masses of both walks, then their stopped masses.
// [[Rcpp::export(rng = false)]]
SEXP cpp_boundaries(SEXP state, int draws) {
  using mk::api::number;
  mk::Boundaries walks{number(state, "alpha"),
                       number(state, "risk"),
                       number(state, "draws"),
                       number(state, "least"),
                       mk::api::as_walk(mk::api::element(state, "at_alpha")),
                       mk::api::as_walk(mk::api::element(state, "urn"))};
  const Rcpp::RObject table = mk::api::allocate_matrix(draws, 4);
  const mk::Block out = mk::api::as_block(table);
  for (int i = 0; i < draws; ++i) {
    out.column(3)[i] = 1 - walks.urn.high;
    const std::array<double, 2> stops = walks.step();
    out.column(0)[i] = stops[0];
    out.column(1)[i] = stops[1];
    out.column(2)[i] = walks.urn.low;
    if (i % 1024 == 1023) mk::api::poll();
  }
  return mk::api::ListOf(4)
      .add(table)
      .add(mk::api::as_vector(walks.at_alpha.mass))
      .add(mk::api::as_vector(walks.urn.mass))
      .add(mk::api::as_vector(
          {walks.at_alpha.low, walks.at_alpha.high, walks.urn.low, walks.urn.high}))
      .get();
}

// Logs of independent estimates of the chance that a linear statistic reaches `threshold`.
// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_split_tail(SEXP spec, double threshold, SEXP key, int first, int runs,
                                   int particles, double floor, int threads) {
  const bool weighted = !Rf_isNull(mk::api::element(spec, "weights"));
  const mk::Splitting splitting(
      mk::api::as_scheme(mk::api::element(spec, "scheme")), mk::api::numbers(spec, "values"),
      weighted ? mk::api::numbers(spec, "weights") : mk::Values(), threshold);
  const mk::Key seed = mk::api::as_key(key);
  std::vector<double> logs(runs);
  mk::Team team(threads, mk::api::poll);
  team.run(logs.size(), [&](size_t run, size_t worker) {
    mk::Pulse pulse(team, worker);
    logs[run] = splitting.run(seed, first + run, particles, floor, pulse);
  });
  return logs;
}
