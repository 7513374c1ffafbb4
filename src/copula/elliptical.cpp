#include "copula/elliptical.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "dist/gamma.h"
#include "dist/normal.h"
#include "dist/student.h"

namespace mk {
namespace {

constexpr double kHalfLogTwo = 0.34657359027997265471;
// With very few degrees of freedom, t itself can exceed the largest double.
constexpr double kLargestLogScale = 600;

class GaussianCopula : public Transform {
 public:
  GaussianCopula(TransformPtr latent, double mean, double sd)
      : Transform(latent->inputs(), latent->outputs()),
        latent_(std::move(latent)),
        mean_(mean),
        sd_(sd) {}

  void apply(Block u, Block x, Workspace& workspace) const override {
    latent_->apply(u, x, workspace);
    for (size_t j = 0; j < outputs(); ++j) {
      double* z = x.column(j);
      if (mean_ != 0 || sd_ != 1) kernels().affine(z, x.rows, sd_, mean_, z);
      normal_tail(z, x.rows, z);
    }
  }

 private:
  TransformPtr latent_;
  double mean_;
  double sd_;
};

class TCopula : public Transform {
 public:
  TCopula(TransformPtr latent, TLaw law, double margin_df)
      : Transform(latent->inputs() + 1, latent->outputs()),
        latent_(std::move(latent)),
        law_(std::move(law)),
        half_chi_square_(law_.df / 2, law_.draws),
        student_(margin_df, law_.draws * static_cast<double>(outputs())) {}

  void apply(Block u, Block x, Workspace& workspace) const override {
    const Kernels& k = kernels();
    const size_t n = u.rows;
    const Scratch work(workspace, n, 4);
    double* log_scale = work.column(0);
    double* scale = work.column(1);
    double* chi = work.column(2);
    double* t = work.column(3);
    half_chi_square_.quantile(u.data, n, log_scale);
    k.affine(log_scale, n, 0.5, kHalfLogTwo, chi);
    k.affine(chi, n, -1, law_.log_root, log_scale);
    k.exp(log_scale, n, scale);
    if (!law_.shift.empty()) k.exp(chi, n, chi);
    const bool overflows = k.range(log_scale, n).max > kLargestLogScale;
    latent_->apply(u.from_column(1), x, workspace);
    for (size_t j = 0; j < outputs(); ++j) {
      double* z = x.column(j);
      if (!law_.shift.empty()) k.add_scaled(z, 1, chi, law_.shift[j], n, z);
      k.product(z, scale, n, t);
      student_.tail(t, n, overflows ? u.data : z);
      for (size_t i = 0; overflows && i < n; ++i) {
        z[i] = log_scale[i] > kLargestLogScale ? tail_in_logs(z[i], log_scale[i]) : u.data[i];
      }
    }
  }

 private:
  double tail_in_logs(double z, double log_scale) const {
    return std::copysign(std::exp(student_.log_survival(std::log(std::abs(z)) + log_scale)), -z);
  }

  TransformPtr latent_;
  TLaw law_;
  LogGamma half_chi_square_;
  Student student_;
};

class TVector : public Transform {
 public:
  TVector(TransformPtr latent, const TLaw& law, std::vector<double> mean)
      : Transform(latent->inputs() + 1, latent->outputs()),
        latent_(std::move(latent)),
        log_root_(law.log_root),
        mean_(std::move(mean)),
        half_chi_square_(law.df / 2, law.draws) {}

  void apply(Block u, Block x, Workspace& workspace) const override {
    const Kernels& k = kernels();
    const size_t n = u.rows;
    const Scratch scale(workspace, n, 1);
    half_chi_square_.quantile(u.data, n, scale.data);
    k.affine(scale.data, n, -0.5, log_root_ - kHalfLogTwo, scale.data);
    // A finite scale keeps a component without variance at its mean.
    for (size_t i = 0; i < n; ++i) scale.data[i] = std::min(scale.data[i], 709.0);
    k.exp(scale.data, n, scale.data);
    latent_->apply(u.from_column(1), x, workspace);
    for (size_t j = 0; j < outputs(); ++j) {
      k.product(x.column(j), scale.data, n, x.column(j));
      k.affine(x.column(j), n, 1, mean_[j], x.column(j));
    }
  }

 private:
  TransformPtr latent_;
  double log_root_;
  std::vector<double> mean_;
  LogGamma half_chi_square_;
};

}  // namespace

TransformPtr make_gaussian_copula(TransformPtr latent, double mean, double sd) {
  return std::make_shared<GaussianCopula>(std::move(latent), mean, sd);
}

TransformPtr make_t_copula(TransformPtr latent, TLaw law, double margin_df) {
  return std::make_shared<TCopula>(std::move(latent), std::move(law), margin_df);
}

TransformPtr make_t_vector(TransformPtr latent, const TLaw& law, std::vector<double> mean) {
  return std::make_shared<TVector>(std::move(latent), law, std::move(mean));
}

}  // namespace mk
