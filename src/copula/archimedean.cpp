#include "copula/archimedean.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "copula/logs.h"
#include "dist/gamma.h"

namespace mk {
namespace {

struct FrailtyShape {
  double theta;
  double alpha;  // 1 / theta
  // For Frank's copula alone. theta is split in two, so that `growth` is finite.
  double mass;    // 1 - exp(-theta)
  double growth;  // exp(theta - excess) - 1
  double excess;
  double split;  // of z, below which the lower tail is the accurate one
};

struct FrailtyKernels {
  using Map = void (*)(const double* x, const double* y, size_t n, FrailtyShape shape, double* out);
  Map gumbel_frailty;
  Map frank_frailty;
  Map coordinate[4];  // in the order of Archimedean
  Map negative_clayton;
};

}  // namespace
}  // namespace mk

#define MONTEKIT_KERNELS "copula/archimedean_impl.h"
#include "simd/each_path.h"

namespace mk {
namespace {

FrailtyShape shape_of(double theta) {
  const double capped = std::min(theta, 700.0);
  return {theta,
          1 / theta,
          -std::expm1(-theta),
          std::expm1(capped),
          theta - capped,
          std::min(0.5, -std::expm1(-theta / 2))};
}

// Sibuya's law, by inversion: P(V > n) = Gamma(n + 1 - alpha) / (n! Gamma(1 - alpha)).
class LogSibuya {
 public:
  explicit LogSibuya(double alpha) : alpha_(alpha), log_gamma_(std::lgamma(1 - alpha)), cdf_(1, 0) {
    for (size_t n = 1; n <= kTabulated && alpha > 0; ++n) {
      cdf_.push_back(cdf_.back() + (1 - cdf_.back()) * (alpha / static_cast<double>(n)));
    }
  }

  void quantile(const double* u, size_t n, double* out, Workspace& workspace) const {
    const Kernels& k = kernels();
    const Scratch guess(workspace, n, 1);
    k.tail_to_exponential(u, n, out);
    k.affine(out, n, 1 / alpha_, -log_gamma_ / alpha_, out);
    k.exp(out, n, guess.data);
    for (size_t i = 0; i < n; ++i) guess.data[i] = round_up(u[i], guess.data[i]);
    k.log(guess.data, n, guess.data);
    for (size_t i = 0; i < n; ++i) out[i] = out[i] > 36 ? out[i] : guess.data[i];
  }

 private:
  static constexpr size_t kTabulated = 256;

  // `x` solves the leading term of the ratio of gamma functions; past the table, the next term
  // makes the root right to 1e-9 of a step.
  double round_up(double u, double x) const {
    if (x >= kTabulated) {
      const double root = x - (1 - alpha_) * (0.5 + (1 + alpha_) / (24 * x));
      return static_cast<double>(static_cast<std::int64_t>(std::min(root, 0x1p60)) + 1);
    }
    auto v = static_cast<std::ptrdiff_t>(x);
    v += cdf_[v] < u ? 1 : 0;
    return static_cast<double>(v);
  }

  double alpha_;
  double log_gamma_;
  std::vector<double> cdf_;
};

size_t frailty_inputs(Archimedean family) {
  return family == Archimedean::kGumbel || family == Archimedean::kFrank ? 2 : 1;
}

class FrailtyCopula : public Transform {
 public:
  FrailtyCopula(Archimedean family, double theta, size_t dim, double draws)
      : Transform(dim + frailty_inputs(family), dim),
        family_(family),
        shape_(shape_of(theta)),
        generator_(make_generator(family, theta, 0)),
        gamma_(1 / theta, family == Archimedean::kClayton ? draws : 0),
        sibuya_(family == Archimedean::kJoe ? 1 / theta : 0) {}

  void apply(Block u, Block x, Workspace& workspace) const override {
    const size_t n = u.rows;
    const Scratch work(workspace, n, 2);
    double* log_v = work.column(0);
    double* shared = log_v;
    draw_frailty(u, log_v, workspace);
    if (family_ != Archimedean::kGumbel) {
      shared = work.column(1);
      kernels().affine(log_v, n, -1, 0, shared);
      kernels().exp(shared, n, shared);
    }
    u = u.from_column(frailty_inputs(family_));
    const auto coordinate = MONTEKIT_DISPATCH(kFrailty).coordinate[static_cast<int>(family_)];
    for (size_t j = 0; j < outputs(); ++j) coordinate(u.column(j), shared, n, shape_, x.column(j));
    if (family_ != Archimedean::kGumbel) redo_extremes(u, log_v, x);
  }

 private:
  void draw_frailty(Block u, double* log_v, Workspace& workspace) const {
    const FrailtyKernels& k = MONTEKIT_DISPATCH(kFrailty);
    switch (family_) {
      case Archimedean::kClayton:
        return gamma_.quantile(u.data, u.rows, log_v);
      case Archimedean::kGumbel:
        return k.gumbel_frailty(u.column(0), u.column(1), u.rows, shape_, log_v);
      case Archimedean::kFrank:
        return k.frank_frailty(u.column(0), u.column(1), u.rows, shape_, log_v);
      case Archimedean::kJoe:
        return sibuya_.quantile(u.data, u.rows, log_v, workspace);
    }
  }

  // Rows whose frailty is too large or small for a double go through the logs of the generator.
  void redo_extremes(Block u, const double* log_v, Block x) const {
    const double log_unit = family_ == Archimedean::kClayton ? std::log(shape_.theta) : 0;
    for (size_t i = 0; i < u.rows; ++i) {
      if (std::abs(log_v[i]) <= 600) continue;
      for (size_t j = 0; j < outputs(); ++j) {
        const double log_t = std::log(-std::log(u.column(j)[i])) - log_v[i] - log_unit;
        x.column(j)[i] = logs::nonzero(generator_->tail(log_t));
      }
    }
  }

  Archimedean family_;
  FrailtyShape shape_;
  GeneratorPtr generator_;
  LogGamma gamma_;
  LogSibuya sibuya_;
};

// Each coordinate takes a share of what is left of 1 + theta (t_1 + ... + t_j).
class NegativeClayton : public Transform {
 public:
  NegativeClayton(double theta, size_t dim) : Transform(dim, dim), shape_(shape_of(theta)) {}

  void apply(Block u, Block x, Workspace& workspace) const override {
    const Kernels& k = kernels();
    const size_t n = u.rows;
    const Scratch work(workspace, n, 2);
    double* left = work.column(0);
    double* change = work.column(1);
    std::copy_n(u.data, n, x.data);
    std::fill_n(left, n, 1.0);
    for (size_t j = 0; j < outputs(); ++j) {
      const double factor = std::max(1e-300, 1 + static_cast<double>(j) * shape_.theta);
      double* kept = u.column(j);
      k.log(kept, n, kept);
      k.affine(kept, n, -shape_.theta / factor, 0, kept);
      if (j > 0) {
        k.expm1(kept, n, change);
        MONTEKIT_DISPATCH(kFrailty).negative_clayton(left, change, n, shape_, x.column(j));
      }
      k.exp(kept, n, kept);
      k.product(left, kept, n, left);
    }
  }

 private:
  FrailtyShape shape_;
};

class Reflection : public Transform {
 public:
  explicit Reflection(std::vector<double> signs)
      : Transform(signs.size(), signs.size()), signs_(std::move(signs)) {}

  void apply(Block u, Block x, Workspace& /*workspace*/) const override {
    for (size_t j = 0; j < outputs(); ++j) {
      kernels().affine(u.column(j), u.rows, signs_[j], -0.0, x.column(j));
    }
  }

 private:
  std::vector<double> signs_;
};

}  // namespace

TransformPtr make_frailty_copula(Archimedean family, double theta, size_t dim, double draws) {
  return std::make_shared<FrailtyCopula>(family, theta, dim, draws);
}

TransformPtr make_negative_clayton(double theta, size_t dim) {
  return std::make_shared<NegativeClayton>(theta, dim);
}

TransformPtr make_reflection(std::vector<double> signs) {
  return std::make_shared<Reflection>(std::move(signs));
}

}  // namespace mk
