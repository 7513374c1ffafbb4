// Mixtures of normals, for adapted proposals.
#include <numeric>
#include <stdexcept>

#include "api.h"
#include "api_algebra.h"
#include "estimate/adapted.h"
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

std::vector<double> matrix_of(SEXP list, const char* name, size_t rows, size_t columns) {
  const double* data = sized(mk::api::element(list, name), rows, columns).data;
  return {data, data + rows * columns};
}

// What normal_part() returns, for each part.
std::vector<mk::NormalPart> as_parts(SEXP parts, const std::vector<double>& shares, size_t size) {
  using namespace mk::api;
  std::vector<mk::NormalPart> normals;
  for (R_xlen_t j = 0; j < Rf_xlength(parts); ++j) {
    SEXP part = VECTOR_ELT(parts, j);
    const std::vector<double> skew = numbers(part, "skew");
    if (!skew.empty() && skew.size() != size) throw std::invalid_argument("a wrong skew");
    normals.push_back({matrix_of(part, "mean", size, 1), matrix_of(part, "whitener", size, size),
                       number(part, "log_volume"), number(part, "rest"), shares.at(j), skew});
  }
  if (normals.empty()) throw std::invalid_argument("a mixture with no parts");
  return normals;
}

// What mixture_spec() returns.
mk::NormalMixture as_mixture(SEXP spec) {
  using namespace mk::api;
  const size_t dim = count(spec, "dim");
  const size_t size = count(spec, "size");
  mk::NormalMixture mixture{dim,
                            as_parts(element(spec, "parts"), numbers(spec, "shares"), size),
                            {},
                            numbers(spec, "bounds"),
                            {}};
  for (size_t j = 0; j < mixture.parts.size(); ++j) {
    const double* root = sized(VECTOR_ELT(element(spec, "roots"), j), size + 1, size).data;
    mixture.roots.emplace_back(root, root + (size + 1) * size);
  }
  SEXP frame = element(spec, "frame");
  if (Rf_isNull(frame)) return mixture;
  const size_t axes = Rf_ncols(element(frame, "left"));
  if (axes < size) throw std::invalid_argument("a frame with too few axes");
  mixture.frame = {axes, matrix_of(frame, "left", dim, axes), matrix_of(frame, "right", axes, dim),
                   matrix_of(frame, "basis", dim, axes)};
  return mixture;
}

template <mk::TransformPtr (*Make)(mk::NormalMixture)>
mk::TransformPtr build_of_mixture(SEXP spec, mk::api::Pipeline& /*pipeline*/) {
  return Make(as_mixture(spec));
}

mk::TransformPtr build_scores(SEXP spec, mk::api::Pipeline& /*pipeline*/) {
  return mk::make_score_uniforms(mk::api::count(spec, "dim"), mk::api::number(spec, "tails") != 0);
}

const bool kRegistered =
    mk::api::register_builders({{"mixture_points", build_of_mixture<mk::make_mixture_points>},
                                {"mixture_weight", build_of_mixture<mk::make_mixture_weight>},
                                {"scores", build_scores}});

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
  const std::vector<mk::NormalPart> normals = as_parts(parts, shares, at.size);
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
