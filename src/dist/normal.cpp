#include "dist/normal.h"

#include <cmath>
#include <limits>

#include "dist/table.h"

namespace mk {
namespace {

constexpr double kRootHalf = 0.70710678118654752440;
constexpr double kRootTwoPi = 2.50662827463100050242;

// P(Z > z) exp(z^2 / 2) for z >= 0; far out, by Laplace's continued fraction.
double scaled_survival(double z) {
  if (z < 4) return 0.5 * std::erfc(z * kRootHalf) * std::exp(0.5 * z * z);
  double denominator = z;
  for (int k = z < 8 ? 48 : 20; k > 0; --k) denominator = z + k / denominator;
  return 1 / (kRootTwoPi * denominator);
}

// The z >= 0 with P(Z > z) = p, by Newton's method on a concave function.
double upper_quantile(double p) {
  if (!(p > 0)) return p == 0 ? std::numeric_limits<double>::infinity() : p;
  const bool central = p > 0.25;
  const double log_p = std::log(p);
  const double t = std::sqrt(-2 * log_p);
  double z = central ? (0.5 - p) * kRootTwoPi : t - std::log(kRootTwoPi * t) / t;
  for (int iteration = 0; iteration < 20; ++iteration) {
    double step = 0;
    if (central) {
      step = (0.5 - p - 0.5 * std::erf(z * kRootHalf)) * kRootTwoPi * std::exp(0.5 * z * z);
    } else {
      const double scaled = scaled_survival(z);
      step = (std::log(scaled) - 0.5 * z * z - log_p) * scaled * kRootTwoPi;
    }
    z += step;
    if (std::abs(step) <= 1e-9 * z) break;
  }
  return z;
}

const Table& quantile_table() {
  static const Table table(
      Grid{-54, -1, 4, false},
      [](double p) { return p == 0.5 ? kRootTwoPi : upper_quantile(p) / (0.5 - p); },
      Tolerance{1e-13, 0});
  return table;
}

const Table& survival_table() {
  static const Table table(
      Grid{0, 6, 5, false}, [](double x) { return scaled_survival(x - 1); }, Tolerance{1e-14, 0});
  return table;
}

}  // namespace

double normal_log_survival(double z) {
  if (z < 0) return std::log1p(-0.5 * std::erfc(-z * kRootHalf));
  return std::log(scaled_survival(z)) - 0.5 * z * z;
}

double normal_quantile(double tail) {
  const double p = std::abs(tail);
  const double z = p > 0.5 ? upper_quantile(1 - p) : -upper_quantile(p);
  return std::signbit(tail) ? -z : z;
}

void normal_quantile(const double* tails, size_t n, double* out) {
  const auto exact = [](double tail) { return normal_quantile(tail); };
  evaluate(kernels().normal_quantile, quantile_table(), exact, tails, n, out);
}

void normal_tail(const double* z, size_t n, double* out) {
  kernels().normal_tail(survival_table().view(), z, n, out);
}

}  // namespace mk
