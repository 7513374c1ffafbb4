// Arithmetic on logarithms, and on tails (simd/kernels.h).
#ifndef MONTEKIT_COPULA_LOGS_H_
#define MONTEKIT_COPULA_LOGS_H_

#include <algorithm>
#include <cmath>
#include <limits>

namespace mk::logs {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kLogTwo = 0.69314718055994530942;
// exp() of this is lost in rounding beside 1.
constexpr double kNegligible = -37;

// log(1 + exp(x))
inline double one_plus(double x) { return std::max(x, 0.0) + std::log1p(std::exp(-std::abs(x))); }

// log(1 - exp(x)), for x <= 0 (Maechler 2012).
inline double one_minus(double x) {
  return x > -kLogTwo ? std::log(-std::expm1(x)) : std::log1p(-std::exp(x));
}

// log(exp(x) + exp(y))
inline double add(double x, double y) {
  const double high = std::max(x, y);
  return std::isinf(high) ? high : high + std::log1p(std::exp(-std::abs(x - y)));
}

// log(1 - exp(-t)) from log t, and back.
inline double saturate(double log_t) {
  return log_t < kNegligible ? log_t : one_minus(-std::exp(log_t));
}
inline double unsaturate(double x) { return x < kNegligible ? x : std::log(-one_minus(x)); }

inline double lower(double tail) { return std::signbit(tail) ? 1 + tail : tail; }
inline double log_lower(double tail) {
  return std::signbit(tail) ? std::log1p(tail) : std::log(tail);
}

// The tail of the probability exp(-exponent).
inline double tail_of_exponent(double exponent) {
  return exponent < kLogTwo ? -std::abs(std::expm1(-exponent)) : std::exp(-exponent);
}

// R tells the two ends apart by comparing with zero.
inline double nonzero(double tail) {
  return std::copysign(std::max(std::abs(tail), std::numeric_limits<double>::min()), tail);
}

}  // namespace mk::logs

#endif  // MONTEKIT_COPULA_LOGS_H_
