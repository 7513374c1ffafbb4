#include "dist/legendre.h"

#include <algorithm>
#include <cmath>

namespace mk {
namespace {

struct Value {
  double integral;
  double density;
};

// The integral of P_k from -1 to t is (t^2 - 1) P_k'(t) / (k (k + 1)), which does not cancel.
Value evaluate(const LegendreSeries& series, double s) {
  const double t = series.mirrored ? 1 - 2 * s : 2 * s - 1;
  double before = 1;
  double polynomial = t;
  double derivative = 1;
  double density = 1;
  double sum = 0;
  for (std::size_t i = 1; i < series.terms; ++i) {
    const auto k = static_cast<double>(i);
    const double inverse = 1 / (k * (k + 1));
    density += series.coefficients[i] * polynomial;
    sum += series.coefficients[i] * derivative * inverse;
    derivative = t * derivative + (k + 1) * polynomial;
    const double next = ((2 * k + 1) * t * polynomial - k * before) * (k * inverse);
    before = polynomial;
    polynomial = next;
  }
  return {s * (1 + 2 * (s - 1) * (series.mirrored ? -sum : sum)), density};
}

}  // namespace

double LegendreSeries::integral(double s) const {
  return std::clamp(evaluate(*this, s).integral, 0.0, 1.0);
}

// Newton's method, with bisection whenever a step leaves the bracket.
double LegendreSeries::solve(double share) const {
  if (!(share > 0 && share < 1)) return share > 0 ? 1 : 0;
  double low = 0;
  double high = 1;
  double s = share;
  for (int iteration = 0; iteration < 80; ++iteration) {
    const Value at = evaluate(*this, s);
    (at.integral < share ? low : high) = s;
    const double next = s - (at.integral - share) / at.density;
    if (std::abs(next - s) <= 1e-9 * s) return std::clamp(next, low, high);
    s = next > low && next < high ? next : (low + high) / 2;
  }
  return s;
}

}  // namespace mk
