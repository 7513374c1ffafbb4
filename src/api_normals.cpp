// Mixtures of normals, for adapted proposals.
#include <numeric>
#include <stdexcept>

#include "api.h"
#include "api_algebra.h"
#include "estimate/clustering.h"

namespace {

mk::Block sized(SEXP x, size_t rows, size_t columns) {
  if (TYPEOF(x) != REALSXP || static_cast<size_t>(Rf_nrows(x)) != rows ||
      static_cast<size_t>(Rf_ncols(x)) != columns || columns == 0) {
    throw std::invalid_argument("not a double matrix of the right size");
  }
  return {REAL(x), rows, rows};
}

// What in_frame() returns (R/estimate-adapt-mixture.R).
mk::Cloud as_points(const Rcpp::List& points) {
  const SEXP y = points["y"];
  const SEXP rest = points["rest"];
  const size_t rows = Rf_nrows(y);
  const size_t size = Rf_ncols(y);
  return {sized(y, rows, size), size, Rf_isNull(rest) ? nullptr : sized(rest, rows, 1).data,
          Rcpp::as<size_t>(points["dim"])};
}

}  // namespace

// x %*% factor, several times faster than the reference BLAS when x has many rows.
// [[Rcpp::export(rng = false)]]
SEXP cpp_multiply(SEXP x, SEXP factor) {
  const size_t rows = Rf_nrows(x);
  const size_t inputs = Rf_ncols(x);
  const size_t outputs = Rf_ncols(factor);
  const Rcpp::Shield<SEXP> out(mk::api::allocate_matrix(rows, outputs));
  mk::multiply_rows(sized(x, rows, inputs), inputs, sized(factor, inputs, outputs).data, outputs,
                    sized(out, rows, outputs));
  return out;
}

// The `log_density` of a mixture at the points and, if asked, each part's `share` of it.
// [[Rcpp::export(rng = false)]]
SEXP cpp_mixture_density(const Rcpp::List& points, const Rcpp::List& parts,
                         const std::vector<double>& shares, bool with_shares) {
  const mk::Cloud at = as_points(points);
  std::vector<mk::NormalPart> normals;
  for (R_xlen_t j = 0; j < parts.size(); ++j) {
    const Rcpp::List part = parts[j];
    const double* mean = sized(part["mean"], at.size, 1).data;
    const double* whitener = sized(part["whitener"], at.size, at.size).data;
    const auto skew = Rcpp::as<std::vector<double>>(part["skew"]);
    if (!skew.empty() && skew.size() != at.size) throw std::invalid_argument("a wrong skew");
    normals.push_back({{mean, mean + at.size},
                       {whitener, whitener + at.size * at.size},
                       Rcpp::as<double>(part["log_volume"]),
                       Rcpp::as<double>(part["rest"]),
                       shares.at(j),
                       skew});
  }
  if (normals.empty()) throw std::invalid_argument("a mixture with no parts");
  const Rcpp::RObject log_density = mk::api::allocate_vector(at.y.rows);
  const Rcpp::RObject share =
      with_shares ? mk::api::allocate_matrix(at.y.rows, normals.size()) : R_NilValue;
  mk::mixture_density(normals, at, REAL(log_density), with_shares ? REAL(share) : nullptr);
  return Rcpp::List::create(Rcpp::Named("log_density") = log_density, Rcpp::Named("share") = share);
}

// At most `most` clusters (src/estimate/cluster.h) for points with a `weight`.
// [[Rcpp::export(rng = false)]]
SEXP cpp_fit_clusters(const Rcpp::List& points, int most) {
  using Rcpp::Named;
  const mk::Cloud at = as_points(points);
  const double* weights = sized(points["weight"], at.y.rows, 1).data;
  if (!(std::accumulate(weights, weights + at.y.rows, 0.0) > 0)) {
    throw std::invalid_argument("no positive weight");
  }
  const int size = static_cast<int>(at.size);
  const auto square = [size](const std::vector<double>& x) {
    return Rcpp::NumericMatrix(size, size, x.begin());
  };
  Rcpp::List clusters;
  for (const mk::Cluster& cluster :
       mk::fit_clusters(at, weights, most, mk::api::eigen_in_place, mk::api::poll)) {
    const mk::NormalPart& normal = cluster.normal;
    clusters.push_back(Rcpp::List::create(
        Named("mean") = normal.mean, Named("sigma") = square(cluster.sigma),
        Named("whitener") = square(normal.whitener), Named("log_volume") = normal.log_volume,
        Named("rest") = normal.rest, Named("skew") = Rcpp::NumericVector(),
        Named("mass") = normal.share, Named("parameters") = cluster.parameters));
  }
  return clusters;
}
