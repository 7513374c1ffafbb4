#include "copula/generator.h"

#include <cmath>
#include <utility>
#include <vector>

#include "copula/logs.h"

namespace mk {
namespace {

using logs::kInfinity;

constexpr double kCancelled = 1e-5;

// Polynomials P_1 = 1, P_2, ..., held as the logs of their coefficients. In P_(k+1), that of x^j is
// same(k, j) times that of x^j in P_k, plus raised(k, j) times that of x^(j-1).
class Polynomials {
 public:
  using Weight = double (*)(double k, double j, double alpha);

  Polynomials(size_t count, double alpha, Weight same, Weight raised) : rows_(1, {0.0}) {
    for (size_t k = 1; k < count; ++k) {
      std::vector<double> next(k + 1, -kInfinity);
      for (size_t j = 0; j < k; ++j) {
        const auto order = static_cast<double>(k);
        const auto power = static_cast<double>(j);
        next[j] = logs::add(next[j], rows_[k - 1][j] + std::log(same(order, power, alpha)));
        next[j + 1] = rows_[k - 1][j] + std::log(raised(order, power + 1, alpha));
      }
      rows_.push_back(std::move(next));
    }
  }

  // log P_k(x), where x = sign * exp(log_x).
  double log_value(size_t k, double log_x, double sign = 1) const {
    const std::vector<double>& row = rows_[k - 1];
    if (k == 1 || log_x == -kInfinity) return row[0];
    const auto term = [&](size_t j) { return row[j] + static_cast<double>(j) * log_x; };
    double largest = -kInfinity;
    for (size_t j = 0; j < k; ++j) largest = std::max(largest, term(j));
    double sum = 0;
    for (size_t j = 0; j < k; ++j) sum += (j % 2 == 0 ? 1 : sign) * std::exp(term(j) - largest);
    return largest + std::log(std::max(sum, 0.0));
  }

 private:
  std::vector<std::vector<double>> rows_;
};

// psi(t) = (1 + theta t)^(-1 / theta), which for negative theta reaches 0 and stays there.
class Clayton : public CopulaGenerator {
 public:
  Clayton(double theta, size_t orders)
      : theta_(theta), log_size_(std::log(std::abs(theta))), log_rising_(1, 0.0) {
    for (size_t k = 0; k < orders; ++k) log_rising_.push_back(log_rising_[k] + std::log(factor(k)));
  }

  double log_inverse(double tail) const override {
    return log_t_at(-theta_ * logs::log_lower(tail));
  }
  double tail(double log_t) const override {
    return logs::tail_of_exponent(log_base(log_t) / theta_);
  }
  double log_derivative(size_t order, double log_t) const override {
    const double base = log_base(log_t);
    return std::isinf(base) ? -kInfinity : log_rising_[order] - power(order) / theta_ * base;
  }
  double invert_hazard(size_t order, double log_s, double target) const override {
    return log_base(log_s) + log_t_at(target * (theta_ / factor(order)));
  }

 private:
  // Derivative k is a multiple of psi^power(k). The power of the last one may be negative, and the
  // density then has a pole at the edge of the support.
  double power(size_t k) const { return 1 + static_cast<double>(k) * theta_; }
  double factor(size_t k) const { return std::max(0.0, power(k)); }

  // log(1 + theta t), and back.
  double log_base(double log_t) const {
    const double x = log_t + log_size_;
    return theta_ > 0 ? logs::one_plus(x) : logs::one_minus(std::min(x, 0.0));
  }
  double log_t_at(double base) const {
    return std::max(base, 0.0) + logs::one_minus(-std::abs(base)) - log_size_;
  }

  double theta_;
  double log_size_;
  std::vector<double> log_rising_;
};

// psi(t) = exp(-t^alpha), for alpha = 1 / theta.
class Gumbel : public CopulaGenerator {
 public:
  Gumbel(double theta, size_t orders)
      : alpha_(1 / theta),
        polynomials_(
            orders, alpha_, [](double k, double j, double alpha) { return k - alpha * (j + 1); },
            [](double /*k*/, double /*j*/, double alpha) { return alpha; }) {}

  double log_inverse(double tail) const override {
    return std::log(-logs::log_lower(tail)) / alpha_;
  }
  double tail(double log_t) const override {
    return logs::tail_of_exponent(std::exp(alpha_ * log_t));
  }
  double log_derivative(size_t order, double log_t) const override {
    const double log_x = alpha_ * log_t;
    return std::log(alpha_) + log_x - std::exp(log_x) - static_cast<double>(order) * log_t +
           polynomials_.log_value(order, log_x);
  }

 private:
  double alpha_;
  Polynomials polynomials_;
};

// psi(t) = -log(1 - z) / theta, for z = (1 - exp(-theta)) exp(-t). Its derivatives are
// polylogarithms of z, whose numerators are the Eulerian polynomials.
class Frank : public CopulaGenerator {
 public:
  Frank(double theta, size_t orders)
      : theta_(theta),
        size_(std::abs(theta)),
        log_q_(logs::one_minus(-size_)),
        polynomials_(
            orders, 0, [](double /*k*/, double j, double /*alpha*/) { return j + 1; },
            [](double k, double j, double /*alpha*/) { return std::max(0.0, k - j); }) {}

  double log_inverse(double tail) const override {
    const double u = logs::lower(tail);
    const double v = logs::lower(-tail);
    const double log_rest = logs::one_minus(-size_ * v) - log_q_ - std::max(theta_, 0.0) * u;
    if (log_rest < -logs::kLogTwo) return logs::unsaturate(log_rest);
    return std::log(log_q_ - logs::one_minus(-size_ * u) - std::min(theta_, 0.0) * v);
  }

  double tail(double log_t) const override {
    const double u = -log_one_minus_z(log_t) / theta_;
    if (u <= 0.5) return std::abs(u);
    const double x = log_q_ + logs::saturate(log_t);
    if (theta_ > 0) return -logs::one_plus(x + theta_) / theta_;
    return x < -logs::kLogTwo ? logs::one_minus(x) / size_ : u - 1;
  }

  double log_derivative(size_t order, double log_t) const override {
    const double size = log_z(log_t);
    return size - std::log(size_) - static_cast<double>(order) * log_one_minus_z(log_t) +
           polynomials_.log_value(order, size, theta_ > 0 ? 1 : -1);
  }

 private:
  double log_z(double log_t) const { return log_q_ - std::min(theta_, 0.0) - std::exp(log_t); }

  double log_one_minus_z(double log_t) const {
    const double size = log_z(log_t);
    if (theta_ < 0) return logs::one_plus(size);
    if (size < -logs::kLogTwo) return logs::one_minus(size);
    return logs::add(logs::saturate(log_t), -theta_ - std::exp(log_t));
  }

  double theta_;
  double size_;
  double log_q_;
  Polynomials polynomials_;
};

// psi(t) = 1 - (1 - exp(-t))^alpha, for alpha = 1 / theta.
class Joe : public CopulaGenerator {
 public:
  Joe(double theta, size_t orders)
      : alpha_(1 / theta),
        polynomials_(
            orders, alpha_, [](double /*k*/, double j, double /*alpha*/) { return j + 1; },
            [](double /*k*/, double j, double alpha) { return j - alpha; }) {}

  double log_inverse(double tail) const override {
    return logs::unsaturate(logs::log_lower(-tail) / alpha_);
  }
  double tail(double log_t) const override {
    return -logs::tail_of_exponent(-alpha_ * logs::saturate(log_t));
  }
  double log_derivative(size_t order, double log_t) const override {
    const double log_w = logs::saturate(log_t);
    const double log_odds = -std::exp(log_t) - log_w;
    return std::log(alpha_) + alpha_ * log_w + log_odds + polynomials_.log_value(order, log_odds);
  }

 private:
  double alpha_;
  Polynomials polynomials_;
};

class Extension : public Transform {
 public:
  Extension(GeneratorPtr generator, size_t given, size_t drawn)
      : Transform(given + drawn, drawn), generator_(std::move(generator)), given_(given) {}

  void apply(Block u, Block x, Workspace& /*workspace*/) const override {
    for (size_t i = 0; i < u.rows; ++i) {
      double log_s = generator_->log_total(u.slice(i, 1), given_);
      for (size_t j = given_; j < inputs(); ++j) {
        const double w = u.column(j)[i];
        const double log_t = j == 0 ? generator_->log_inverse(w)
                                    : generator_->invert_hazard(j, log_s, -logs::log_lower(w));
        x.column(j - given_)[i] = logs::nonzero(generator_->tail(log_t));
        log_s = logs::add(log_s, log_t);
      }
    }
  }

 private:
  GeneratorPtr generator_;
  size_t given_;
};

}  // namespace

double CopulaGenerator::hazard(size_t order, double log_s, double log_t) const {
  const double value =
      log_derivative(order, log_s) - log_derivative(order, logs::add(log_s, log_t));
  if (!(value < kCancelled)) return value;
  // The difference has lost digits. Simpson's rule has more, if the hazard rate is nearly linear.
  const auto scaled_rate = [&](double log_share) {
    const double at = logs::add(log_s, log_t + log_share);
    return std::exp(log_t + log_derivative(order + 1, at) - log_derivative(order, at));
  };
  const double middle = scaled_rate(-logs::kLogTwo);
  const double ends = (scaled_rate(-kInfinity) + scaled_rate(0)) / 2;
  const bool linear = std::abs(ends - middle) < 1e-4 * middle;
  return linear || value < 1e-13 ? (2 * middle + ends) / 3 : value;
}

// Newton's method on the log of the hazard, which is nearly linear in log t, kept within a bracket.
double CopulaGenerator::invert_hazard(size_t order, double log_s, double target) const {
  const double start = log_derivative(order, log_s);
  double y = std::log(target) + start - log_derivative(order + 1, log_s);
  if (!std::isfinite(y)) y = log_s;
  y = std::min(y, logs::add(log_s, 0) + 8);
  double low = -kInfinity;
  double high = kInfinity;
  double reach = 4;
  for (int iteration = 0; iteration < 100; ++iteration) {
    const double log_sum = logs::add(log_s, y);
    const double end = log_derivative(order, log_sum);
    const double value = start - end < kCancelled ? hazard(order, log_s, y) : start - end;
    (value < target ? low : high) = y;
    const double slope = std::exp(y + log_derivative(order + 1, log_sum) - end) / value;
    const double step = std::log(target / value) / slope;
    if (std::abs(step) < 1e-7) return y + step;
    if (std::abs(step) < reach && y + step > low && y + step < high) {
      y += step;
    } else if (std::isinf(high - low)) {
      y += value < target ? reach : -reach;
      reach *= 2;
    } else {
      y = (low + high) / 2;
    }
    if (high - low < 1e-14 * std::abs(y)) break;
  }
  return y;
}

double CopulaGenerator::log_total(Block row, size_t dim) const {
  double log_s = -kInfinity;
  for (size_t j = 0; j < dim; ++j) log_s = logs::add(log_s, log_inverse(*row.column(j)));
  return log_s;
}

double CopulaGenerator::cdf(Block row, size_t dim) const {
  return logs::lower(tail(log_total(row, dim)));
}

double CopulaGenerator::log_density(Block row, size_t dim) const {
  double log_s = -kInfinity;
  double margins = 0;
  for (size_t j = 0; j < dim; ++j) {
    const double log_t = log_inverse(*row.column(j));
    log_s = logs::add(log_s, log_t);
    margins += log_derivative(1, log_t);
  }
  const double joint = log_derivative(dim, log_s);
  return joint == -kInfinity ? joint : joint - margins;
}

double CopulaGenerator::step(Block row, size_t dim) const {
  const double log_t = log_inverse(*row.column(dim - 1));
  return logs::nonzero(logs::tail_of_exponent(hazard(dim - 1, log_total(row, dim - 1), log_t)));
}

GeneratorPtr make_generator(Archimedean family, double theta, size_t orders) {
  if (family == Archimedean::kClayton) return std::make_shared<Clayton>(theta, orders);
  if (family == Archimedean::kGumbel) return std::make_shared<Gumbel>(theta, orders);
  if (family == Archimedean::kFrank) return std::make_shared<Frank>(theta, orders);
  return std::make_shared<Joe>(theta, orders);
}

TransformPtr make_archimedean_extension(GeneratorPtr generator, size_t given, size_t drawn) {
  return std::make_shared<Extension>(std::move(generator), given, drawn);
}

}  // namespace mk
