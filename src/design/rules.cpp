// Hammersley and Handscomb (1964), Monte Carlo Methods, sections 5.6 and 5.8.
#include <cmath>
#include <utility>

#include "design/designs.h"

namespace mk {
namespace {

class Affine : public Design {
 public:
  Affine(Stage stage, AffineRule rule, std::vector<int> mirrored, Source source)
      : Design(std::move(stage), mirrored.size(), {rule.weight.size(), true}),
        rule_(std::move(rule)),
        mirrored_(std::move(mirrored)),
        source_(std::move(source)) {}

  void fill(uint64_t first, Block u, Block weights, Workspace& workspace) const override {
    const size_t points = shape().points;
    const Scratch base(workspace, u.rows / points, dim());
    source_(stage().all_earlier() + first, base, dim());
    for (size_t p = 0; p < points; ++p) {
      std::fill_n(weights.column(p), base.rows, rule_.weight[p]);
      for (size_t j = 0; j < dim(); ++j) {
        const bool reflect = rule_.slope[p] < 0 && mirrored_[j] != 0;
        const double offset = j == 0 ? rule_.offset[p] : reflect ? 1 : 0;
        const double slope = j == 0 ? rule_.slope[p] : reflect ? -1 : 1;
        const double* from = base.column(j);
        double* to = u.column(j) + p;
        for (size_t i = 0; i < base.rows; ++i) to[i * points] = offset + slope * from[i];
      }
    }
    keep_inside(u.data, u.rows);
  }

 private:
  AffineRule rule_;
  std::vector<int> mirrored_;
  Source source_;
};

// Each rule integrates the polynomial through its fixed nodes exactly, and the remainder by
// importance sampling from a density that vanishes at those nodes.
class Orthonormal : public Design {
 public:
  Orthonormal(Stage stage, int degree, Source source)
      : Design(std::move(stage), 1, {degree == 2 ? 1U : 2U, true, degree == 5 ? 3U : 2U}),
        degree_(degree),
        source_(std::move(source)) {}

  void fill(uint64_t first, Block u, Block weights, Workspace& workspace) const override {
    const size_t columns = degree_ == 5 ? 2 : 3;
    const Scratch base(workspace, u.rows / shape().points, columns);
    source_(stage().all_earlier() + first, base, columns);
    if (degree_ == 5) {
      fill_quintic(base, u, weights);
    } else {
      fill_low(base, u, weights);
    }
  }

 private:
  // The median of three uniforms has the density 6 e (1 - e).
  void fill_low(Block base, Block u, Block weights) const {
    for (size_t i = 0; i < base.rows; ++i) {
      const double a = base.column(0)[i];
      const double b = base.column(1)[i];
      const double e = std::max(std::min(a, b), std::min(std::max(a, b), base.column(2)[i]));
      const double weight = 1 / (6 * e * (1 - e));
      if (degree_ == 2) {
        u.data[i] = e;
        weights.column(0)[i] = weight;
        weights.column(1)[i] = 0.5 - (1 - e) * weight;
        weights.column(2)[i] = 0.5 - e * weight;
      } else {
        u.data[2 * i] = e;
        u.data[2 * i + 1] = 1 - e;
        weights.column(0)[i] = weights.column(1)[i] = weight / 2;
        weights.column(2)[i] = weights.column(3)[i] = 0.5 - weight / 2;
      }
    }
  }

  // Under the density 30 e (1 - e) (1 - 2 e)^2, t = |1 - 2 e| is the product U^(1/3) V^(1/5).
  static void fill_quintic(Block base, Block u, Block weights) {
    const Kernels& k = kernels();
    k.log(base.column(0), base.rows, base.column(0));
    k.log(base.column(1), base.rows, base.column(1));
    k.add_scaled(base.column(0), 1.0 / 3, base.column(1), 0.2, base.rows, base.data);
    k.exp(base.data, base.rows, base.data);
    for (size_t i = 0; i < base.rows; ++i) {
      const double upper = std::min(0.5 + base.data[i] / 2, 1 - 0x1p-53);
      const double square = (2 * upper - 1) * (2 * upper - 1);
      const double weight = 1 / (30 * upper * (1 - upper) * square);
      u.data[2 * i] = 1 - upper;
      u.data[2 * i + 1] = upper;
      weights.column(0)[i] = weights.column(1)[i] = weight / 2;
      weights.column(2)[i] = weights.column(3)[i] = 1.0 / 6 - weight * square / 2;
      weights.column(4)[i] = 2.0 / 3 - weight * (1 - square);
    }
  }

  int degree_;
  Source source_;
};

}  // namespace

DesignPtr make_affine(Stage stage, AffineRule rule, std::vector<int> mirrored, Source source) {
  return std::make_shared<Affine>(std::move(stage), std::move(rule), std::move(mirrored),
                                  std::move(source));
}

DesignPtr make_orthonormal(Stage stage, int degree, Source source) {
  return std::make_shared<Orthonormal>(std::move(stage), degree, std::move(source));
}

}  // namespace mk
