// Gauss-Legendre quadrature.
#ifndef MONTEKIT_COPULA_LEGENDRE_H_
#define MONTEKIT_COPULA_LEGENDRE_H_

#include <array>
#include <cmath>
#include <cstddef>

namespace mk {

constexpr double kPi = 3.14159265358979323846;

template <std::size_t Points>
class Legendre {
 public:
  // Calls visit(x, weight) at each node of the interval, which may be reversed.
  template <class Visit>
  static void for_each_node(double from, double to, const Visit& visit) {
    static const Legendre rule;
    const double half = (to - from) / 2;
    for (std::size_t i = 0; i < Points; ++i) {
      visit(from + half * (1 + rule.nodes_[i]), half * rule.weights_[i]);
    }
  }

 private:
  // The roots of the Legendre polynomial, by Newton's method.
  Legendre() {
    for (std::size_t i = 0; i < Points; ++i) {
      double x = std::cos(kPi * (static_cast<double>(i) + 0.75) / (Points + 0.5));
      double slope = 1;
      for (int iteration = 0; iteration < 8; ++iteration) {
        double value = 1;
        double before = 0;
        for (int k = 0; k < static_cast<int>(Points); ++k) {
          const double next = ((2 * k + 1) * x * value - k * before) / (k + 1);
          before = value;
          value = next;
        }
        slope = Points * (x * value - before) / (x * x - 1);
        x -= value / slope;
      }
      nodes_[i] = x;
      weights_[i] = 2 / ((1 - x * x) * slope * slope);
    }
  }

  std::array<double, Points> nodes_{};
  std::array<double, Points> weights_{};
};

}  // namespace mk

#endif  // MONTEKIT_COPULA_LEGENDRE_H_
