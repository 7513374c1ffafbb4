// Plackett's (1954) identity, which Genz (2004) extends to t, gives the derivative of the cdf in
// the correlation. It is positive, so its integral from -1 keeps its relative accuracy in the
// tails. In y = atanh(correlation) it is smooth whatever h and k are.
#include "copula/bivariate.h"

#include <algorithm>
#include <cmath>

#include "copula/legendre.h"
#include "copula/logs.h"

namespace mk {
namespace {

struct Slope {
  double sum_square;         // ((h + k) / 2)^2
  double difference_square;  // ((h - k) / 2)^2
  double log_unit;           // of the squared distance, over df
  double df;

  double operator()(double y) const {
    const double e = std::exp(y);
    const double distance = (1 + e * e) * (sum_square / (e * e) + difference_square);
    const double exponent =
        std::isinf(df) ? distance : df * logs::one_plus(std::log(distance) + log_unit);
    return std::exp(-exponent / 2) / (kPi * (e + 1 / e));
  }

  double panel(double from, double to) const {
    double sum = 0;
    Legendre<10>::for_each_node(from, to, [&](double y, double w) { sum += w * (*this)(y); });
    return sum;
  }

  double refine(double from, double to, double whole, double rest, int depth) const {
    const double middle = (from + to) / 2;
    const double left = panel(from, middle);
    const double right = panel(middle, to);
    const double sum = left + right;
    if (depth == 0 || !(std::abs(sum - whole) > 1e-11 * (sum + rest) + 1e-305)) return sum;
    const double high = refine(middle, to, right, rest + left, depth - 1);
    return high + refine(from, middle, left, rest + high, depth - 1);
  }
};

}  // namespace

double bivariate_excess(double h, double k, double log_scale, double rho, double df) {
  constexpr double kFarthest = 38;
  constexpr double kWidth = 2;
  if (rho <= -1) return 0;
  const Slope slope{(h + k) * (h + k) / 4, (h - k) * (h - k) / 4, 2 * log_scale - std::log(df), df};
  double total = 0;
  double to = rho < 1 ? std::atanh(rho) : kFarthest;
  for (int panels = 0; panels < 2 * kFarthest / kWidth; ++panels) {
    const double from = to - kWidth;
    total += slope.refine(from, to, slope.panel(from, to), total, 16);
    const bool past_peak = slope.difference_square * std::exp(4 * from) <= slope.sum_square;
    if (from < 0 && past_peak && slope(from) <= 1e-16 * total) break;
    to = from;
  }
  return total;
}

}  // namespace mk
