#include "dist/normal_methods.h"

#include <cmath>

namespace mk {
namespace {

constexpr double kTwoPi = 6.28318530717958647693;

class BoxMuller : public Transform {
 public:
  BoxMuller(double mean, double sd) : Transform(2, 1), mean_(mean), sd_(sd) {}

  void apply(Block u, Block x, Workspace& /*workspace*/) const override {
    kernels().log(u.data, u.rows, x.data);
    for (size_t i = 0; i < u.rows; ++i) {
      x.data[i] = mean_ + sd_ * std::sqrt(-2 * x.data[i]) * std::sin(kTwoPi * u.column(1)[i]);
    }
  }

 private:
  double mean_;
  double sd_;
};

// Layers of equal area under exp(-x^2 / 2); the lowest includes the tail beyond kEdge.
constexpr size_t kLayers = 256;
constexpr double kEdge = 3.6541528853610088;

struct Ziggurat {
  std::array<double, kLayers + 1> x{};
  std::array<double, kLayers + 1> y{};

  Ziggurat() {
    x[1] = kEdge;
    y[1] = std::exp(-kEdge * kEdge / 2);
    const double area = kEdge * y[1] + std::sqrt(kTwoPi) * std::erfc(kEdge / std::sqrt(2.0)) / 2;
    x[0] = area / y[1];
    for (size_t i = 2; i < kLayers; ++i) {
      y[i] = y[i - 1] + area / x[i - 1];
      x[i] = std::sqrt(-2 * std::log(y[i]));
    }
    y[kLayers] = 1;
  }
};

// Marsaglia (1964).
double beyond_edge(Generator& generator) {
  for (;;) {
    const double excess = -std::log(generator.uniform()) / kEdge;
    if (-2 * std::log(generator.uniform()) > excess * excess) return kEdge + excess;
  }
}

}  // namespace

TransformPtr make_box_muller(double mean, double sd) {
  return std::make_shared<BoxMuller>(mean, sd);
}

double ziggurat_normal(Generator& generator) {
  static const Ziggurat layers;
  for (;;) {
    // The layer and the abscissa take separate bits (Doornik 2005).
    const uint64_t bits = generator.bits();
    const size_t i = bits % kLayers;
    const double x = ((static_cast<double>(bits >> 12) + 0.5) * 0x1p-51 - 1) * layers.x[i];
    if (std::abs(x) < layers.x[i + 1]) return x;
    if (i == 0) return std::copysign(beyond_edge(generator), x);
    const double y = layers.y[i] + generator.uniform() * (layers.y[i + 1] - layers.y[i]);
    if (y < std::exp(-x * x / 2)) return x;
  }
}

}  // namespace mk
