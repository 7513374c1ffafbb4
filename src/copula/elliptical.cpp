#include "copula/elliptical.h"

#include <cmath>
#include <utility>

#include "dist/gamma.h"
#include "dist/normal.h"
#include "dist/student.h"

namespace mk {
namespace {

class GaussianCopula : public Transform {
 public:
  explicit GaussianCopula(TransformPtr latent)
      : Transform(latent->inputs(), latent->outputs()), latent_(std::move(latent)) {}

  void apply(Block u, Block x, Workspace& workspace) const override {
    latent_->apply(u, x, workspace);
    for (size_t j = 0; j < outputs(); ++j) normal_tail(x.column(j), x.rows, x.column(j));
  }

 private:
  TransformPtr latent_;
};

class TCopula : public Transform {
 public:
  TCopula(TransformPtr latent, double df, double draws)
      : Transform(latent->inputs() + 1, latent->outputs()),
        latent_(std::move(latent)),
        df_(df),
        half_chi_square_(df / 2, draws),
        student_(df, draws * static_cast<double>(outputs())) {}

  void apply(Block u, Block x, Workspace& workspace) const override {
    const Kernels& k = kernels();
    const size_t n = u.rows;
    const Scratch work(workspace, n, 3);
    double* log_scale = work.column(0);
    double* scale = work.column(1);
    double* t = work.column(2);
    half_chi_square_.quantile(u.data, n, log_scale);
    k.affine(log_scale, n, -0.5, 0.5 * std::log(df_ / 2), log_scale);
    k.exp(log_scale, n, scale);
    const bool overflows = k.range(log_scale, n).max > kLargestLogScale;
    latent_->apply(u.from_column(1), x, workspace);
    for (size_t j = 0; j < outputs(); ++j) {
      k.product(x.column(j), scale, n, t);
      if (!overflows) {
        student_.tail(t, n, x.column(j));
        continue;
      }
      student_.tail(t, n, u.data);
      for (size_t i = 0; i < n; ++i) {
        double& z = x.column(j)[i];
        z = log_scale[i] > kLargestLogScale ? tail_in_logs(z, log_scale[i]) : u.data[i];
      }
    }
  }

 private:
  // With very few degrees of freedom, t itself can exceed the largest double.
  static constexpr double kLargestLogScale = 600;

  double tail_in_logs(double z, double log_scale) const {
    return std::copysign(std::exp(student_.log_survival(std::log(std::abs(z)) + log_scale)), -z);
  }

  TransformPtr latent_;
  double df_;
  LogGamma half_chi_square_;
  Student student_;
};

}  // namespace

TransformPtr make_gaussian_copula(TransformPtr latent) {
  return std::make_shared<GaussianCopula>(std::move(latent));
}

TransformPtr make_t_copula(TransformPtr latent, double df, double draws) {
  return std::make_shared<TCopula>(std::move(latent), df, draws);
}

}  // namespace mk
