#include "dist/student.h"

#include <cmath>

#include "dist/normal.h"

namespace mk {
namespace {

constexpr double kExpansionDf = 2000;
constexpr double kTableValues = 2000;

// The continued fraction of the incomplete beta function, by Lentz's method.
double beta_fraction(double a, double b, double x) {
  double c = 1;
  double d = 1 / (1 - (a + b) * x / (a + 1));
  double value = d;
  const auto advance = [&](double numerator) {
    d = 1 / (1 + numerator * d);
    c = 1 + numerator / c;
    value *= c * d;
  };
  for (int m = 1; m < 10000; ++m) {
    const double top = a + 2 * m;
    advance(m * (b - m) * x / ((top - 1) * top));
    advance(-(a + m) * (a + b + m) * x / (top * (top + 1)));
    if (!(std::abs(c * d - 1) > 4e-16)) break;
  }
  return value;
}

double log1p_exp(double x) {
  return x > 0 ? x + std::log1p(std::exp(-x)) : std::log1p(std::exp(x));
}

}  // namespace

Student::Student(double df, double values)
    : df_(df), log_beta_(std::lgamma(df / 2) + std::lgamma(0.5) - std::lgamma(df / 2 + 0.5)) {
  if (values < kTableValues) return;
  table_ = Table(
      Grid{0, df < 2 ? 24 : 8, 4, false},
      [this](double x) { return log_survival(std::log(x - 1)); }, Tolerance{2e-12, 0});
}

double Student::log_survival(double log_t) const {
  const double log_ratio = 2 * log_t - std::log(df_);
  const double log_x = -log1p_exp(log_ratio);  // x = df / (df + t^2)
  if (df_ > kExpansionDf) {
    // Hill's (1970) normalising transformation.
    const double a = df_ - 0.5;
    const double b = 48 * a * a;
    const double y = -a * log_x;
    const double high = (((4 * y + 33) * y + 240) * y + 855) / (10 * (b + 0.8 * y * y + 100));
    return normal_log_survival(std::sqrt(y) * (1 + (y + 3 - high) / b));
  }
  const double a = df_ / 2;
  const double log_rest = -log1p_exp(-log_ratio);  // 1 - x
  const double log_lead = a * log_x + 0.5 * log_rest - log_beta_;
  const double x = std::exp(log_x);
  if (x < (a + 1) / (a + 2.5)) return log_lead + std::log(beta_fraction(a, 0.5, x) / df_);
  return std::log(0.5 - std::exp(log_lead) * beta_fraction(0.5, a, std::exp(log_rest)));
}

void Student::tail(const double* t, size_t n, double* out) const {
  const auto exact = [this](double x) {
    return std::copysign(std::exp(log_survival(std::log(std::abs(x)))), -x);
  };
  evaluate(kernels().symmetric_tail, table_, exact, t, n, out);
}

}  // namespace mk
