#include "dist/gaussian.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "dist/normal.h"

namespace mk {
namespace {

class Gaussian : public Transform {
 public:
  Gaussian(std::vector<double> mean, std::vector<double> factor)
      : Transform(factor.size() / mean.size(), mean.size()),
        mean_(std::move(mean)),
        factor_(std::move(factor)),
        lower_triangular_(inputs() == outputs()) {
    for (size_t j = 0; j < outputs() && lower_triangular_; ++j) {
      for (size_t i = j + 1; i < inputs(); ++i) lower_triangular_ &= factor_[j * inputs() + i] == 0;
    }
  }

  void apply(Block u, Block x, Workspace& workspace) const override {
    // Short strips keep the normals and their product in cache however many columns there are.
    constexpr size_t kStrip = 128;
    const Scratch z(workspace, kStrip, inputs());
    const Scratch y(workspace, kStrip, outputs());
    const Scratch panel(workspace, 16 * inputs(), 1);
    for (size_t row = 0; row < u.rows; row += kStrip) {
      const size_t rows = std::min(kStrip, u.rows - row);
      for (size_t i = 0; i < inputs(); ++i) normal_quantile(u.column(i) + row, rows, z.column(i));
      kernels().multiply(z.data, z.stride, rows, inputs(), factor_.data(), outputs(),
                         lower_triangular_, panel.data, y.data, y.stride);
      for (size_t j = 0; j < outputs(); ++j) {
        kernels().affine(y.column(j), rows, 1, mean_[j], x.column(j) + row);
      }
    }
  }

 private:
  std::vector<double> mean_;
  std::vector<double> factor_;
  bool lower_triangular_;
};

// Below its diagonal, each column of the Cholesky factor is constant, so a running sum does the
// work of the matrix product.
class Equicorrelated : public Transform {
 public:
  Equicorrelated(size_t dim, double rho) : Transform(dim, dim), diagonal_(dim), below_(dim) {
    diagonal_[0] = 1;
    below_[0] = rho;
    for (size_t j = 1; j < dim; ++j) {
      const double before = 1 + static_cast<double>(j - 1) * rho;
      diagonal_[j] = std::sqrt(std::max(0.0, (1 - rho) * (before + rho) / before));
      below_[j] = diagonal_[j] > 0 ? rho * (1 - rho) / (before * diagonal_[j]) : 0;
    }
  }

  void apply(Block u, Block x, Workspace& workspace) const override {
    const Scratch z(workspace, u.rows, 1);
    const Scratch shared(workspace, u.rows, 1);
    std::fill_n(shared.data, u.rows, 0.0);
    for (size_t j = 0; j < inputs(); ++j) {
      normal_quantile(u.column(j), u.rows, z.data);
      kernels().add_scaled(z.data, diagonal_[j], shared.data, 1, u.rows, x.column(j));
      kernels().add_scaled(z.data, below_[j], shared.data, 1, u.rows, shared.data);
    }
  }

 private:
  std::vector<double> diagonal_;
  std::vector<double> below_;
};

}  // namespace

TransformPtr make_gaussian(std::vector<double> mean, std::vector<double> factor) {
  return std::make_shared<Gaussian>(std::move(mean), std::move(factor));
}

TransformPtr make_equicorrelated(size_t dim, double rho) {
  return std::make_shared<Equicorrelated>(dim, rho);
}

}  // namespace mk
