#include "dist/gamma.h"

#include <algorithm>
#include <cmath>

#include "dist/normal.h"

namespace mk {
namespace {

constexpr double kExpansionShape = 2000;
constexpr double kTableDraws = 2000;

// The Cornish-Fisher expansion of the quantile, divided by the shape, less one.
double relative_expansion(double a, double z) {
  const double r = 1 / std::sqrt(a);
  const double z2 = z * z;
  const double third = z * (z2 - 7) / 36;
  const double fourth = -((3 * z2 + 7) * z2 - 16) / 810;
  const double fifth = z * ((9 * z2 + 256) * z2 - 433) / 38880;
  return r * (z + r * ((z2 - 1) / 3 + r * (third + r * (fourth + r * fifth))));
}

// The sum of x^k / ((a + 1) ... (a + k)).
double lower_series(double a, double x) {
  double term = 1;
  double sum = 1;
  for (int k = 1; term > 1e-17 * sum; ++k) {
    term *= x / (a + k);
    sum += term;
  }
  return sum;
}

// Legendre's continued fraction for Gamma(a, x) exp(x) / x^a, by Lentz's method.
double upper_fraction(double a, double x) {
  double b = x + 1 - a;
  double c = 1e300;
  double d = 1 / b;
  double value = d;
  for (int k = 1; k < 10000; ++k) {
    const double numerator = -k * (k - a);
    b += 2;
    d = 1 / (b + numerator * d);
    c = b + numerator / c;
    value *= c * d;
    if (std::abs(c * d - 1) < 4e-16) break;
  }
  return value;
}

}  // namespace

LogGamma::LogGamma(double shape, double draws)
    : shape_(shape), log_shape_(std::log(shape)), log_gamma1p_(std::lgamma(shape + 1)) {
  if (draws < kTableDraws) return;
  table_ = Table(
      Grid{-12, -1, 3, true}, [this](double tail) { return quantile(tail); }, Tolerance{0, 1e-10});
}

LogGamma::Tail LogGamma::tail_at(double y, bool upper) const {
  const double x = std::exp(y);
  const double log_lead = shape_ * y - x - log_gamma1p_;
  const double log_density = log_lead + log_shape_;
  // The fraction is slow near the mean, where one less the series still has 11 digits.
  const bool use_fraction = x > shape_ + (shape_ > 0.1 ? 5 : 1);
  double log_p = use_fraction ? log_density + std::log(upper_fraction(shape_, x))
                              : log_lead + std::log(lower_series(shape_, x));
  if (upper != use_fraction) log_p = std::log(-std::expm1(log_p));
  return {x, log_p, std::exp(log_density - log_p)};
}

double LogGamma::quantile(double tail) const {
  double z = 0;
  normal_quantile(&tail, 1, &z);
  if (shape_ > kExpansionShape) return log_shape_ + std::log1p(relative_expansion(shape_, z));
  const bool upper = std::signbit(tail) != (std::abs(tail) > 0.5);
  const double p = std::max(std::min(std::abs(tail), 1 - std::abs(tail)), 0x1p-1022);
  const double log_p = std::log(p);
  // The first term of the series bounds the root below; Wilson and Hilferty's cube is near it.
  const double least = ((upper ? std::log1p(-p) : log_p) + log_gamma1p_) / shape_;
  if (least < -40) return least;
  const double most = std::log(2 * (shape_ - log_p) + 2);
  const double root = 1 - 1 / (9 * shape_) + z / (3 * std::sqrt(shape_));
  double y = root > 0 ? std::max(least, std::log(shape_ * root * root * root)) : least;
  // Both log tails are concave in y, so Newton's method converges from any start. Near the root,
  // Halley's correction saves a step or two.
  for (int iteration = 0; iteration < 200; ++iteration) {
    const Tail at = tail_at(y, upper);
    const double miss = at.log_probability - log_p;
    const double slope = upper ? -at.slope : at.slope;
    const double bend = miss / slope * (shape_ - at.x - slope) / 2;
    const double step = miss / slope / (std::abs(bend) < 0.5 ? 1 - bend : 1);
    y = std::clamp(y - step, least, std::max(least, most));
    if (!(std::abs(miss) > 1e-5 || std::abs(bend) > 1e-5)) break;
  }
  return y;
}

void LogGamma::quantile(const double* tails, size_t n, double* out) const {
  const auto exact = [this](double tail) { return quantile(tail); };
  evaluate(kernels().lookup_tail, table_, exact, tails, n, out);
}

}  // namespace mk
