#include "dist/margin.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "dist/normal.h"

namespace mk {
namespace {

void defer_missing(Block tails, Block x, size_t function, Workspace& workspace) {
  for (size_t i = 0; i < x.rows; ++i) {
    if (std::isnan(x.data[i])) workspace.pending.push_back({x.data + i, tails.data[i], function});
  }
}

class ClosedMargin : public Transform {
 public:
  ClosedMargin(ClosedForm form, double location, double scale)
      : Transform(1, 1), form_(form), location_(location), scale_(scale) {}

  void apply(Block u, Block x, Workspace& /*workspace*/) const override {
    const Kernels& k = kernels();
    if (form_ == ClosedForm::kUniform) {
      k.tail_to_uniform(u.data, u.rows, x.data);
    } else if (form_ == ClosedForm::kExponential) {
      k.tail_to_exponential(u.data, u.rows, x.data);
    } else {
      normal_quantile(u.data, u.rows, x.data);
    }
    if (location_ != 0 || scale_ != 1) k.affine(x.data, x.rows, scale_, location_, x.data);
    if (form_ == ClosedForm::kLognormal) k.exp(x.data, x.rows, x.data);
  }

 private:
  ClosedForm form_;
  double location_;
  double scale_;
};

class TabulatedMargin : public Transform {
 public:
  TabulatedMargin(int depth, const std::vector<double>& values, size_t function)
      : Transform(1, 1), function_(function) {
    if (values.empty()) return;
    constexpr Tolerance kTolerance{0, 5e-11};
    table_ = Table(quantile_grid(depth), values, kTolerance);
    if (table_.coverage() > 0.99) return;
    // A quantile that behaves like a high power of p is smooth in logs.
    std::vector<double> logs(values.size());
    std::transform(values.begin(), values.end(), logs.begin(), [](double x) {
      return x > 0x1p-1000 && std::abs(x - 1) > 1e-4 ? std::log(x) : std::nan("");
    });
    Table log_table(quantile_grid(depth), logs, kTolerance);
    in_logs_ = log_table.coverage() > table_.coverage();
    if (in_logs_) table_ = std::move(log_table);
  }

  void apply(Block u, Block x, Workspace& workspace) const override {
    const bool incomplete = kernels().lookup_tail(table_.view(), u.data, u.rows, x.data);
    if (in_logs_) kernels().exp(x.data, x.rows, x.data);
    if (incomplete) defer_missing(u, x, function_, workspace);
  }

 private:
  Table table_;
  bool in_logs_ = false;
  size_t function_;
};

// Chen and Asau's (1974) guide table: a bucket of u gives the place to start a short search.
class DiscreteMargin : public Transform {
 public:
  DiscreteMargin(std::vector<double> values, std::vector<double> cdf, size_t function)
      : Transform(1, 1), values_(std::move(values)), cdf_(std::move(cdf)), function_(function) {
    cdf_.back() = 1;
    size_t buckets = 256;
    while (buckets < 16 * cdf_.size() && buckets < (size_t{1} << 12)) buckets *= 2;
    while (buckets < cdf_.size()) buckets *= 2;
    guide_.resize(buckets + 1);
    uint32_t index = 0;
    for (size_t bucket = 0; bucket <= buckets; ++bucket) {
      while (cdf_[index] * static_cast<double>(buckets) < static_cast<double>(bucket)) ++index;
      guide_[bucket] = index;
    }
  }

  void apply(Block u, Block x, Workspace& workspace) const override {
    kernels().tail_to_uniform(u.data, u.rows, x.data);
    const auto buckets = static_cast<double>(guide_.size() - 1);
    for (size_t i = 0; i < x.rows; ++i) {
      const double p = x.data[i];
      if (std::isnan(p)) continue;
      const auto bucket = static_cast<std::ptrdiff_t>(p * buckets);
      const double* at = cdf_.data() + guide_[bucket];
      at += *at < p ? 1 : 0;
      if (*at < p) at = std::lower_bound(at, cdf_.data() + guide_[bucket + 1], p);
      x.data[i] = values_[at - cdf_.data()];
    }
    if (!kernels().range(x.data, x.rows).finite) defer_missing(u, x, function_, workspace);
  }

 private:
  std::vector<double> values_;
  std::vector<double> cdf_;
  std::vector<uint32_t> guide_;
  size_t function_;
};

}  // namespace

TransformPtr make_closed_margin(ClosedForm form, double location, double scale) {
  return std::make_shared<ClosedMargin>(form, location, scale);
}

Grid quantile_grid(int depth) { return {-depth, -1, 3, true}; }

TransformPtr make_tabulated_margin(int depth, const std::vector<double>& values, size_t function) {
  return std::make_shared<TabulatedMargin>(depth, values, function);
}

TransformPtr make_discrete_margin(std::vector<double> values, std::vector<double> cdf,
                                  size_t function) {
  return std::make_shared<DiscreteMargin>(std::move(values), std::move(cdf), function);
}

}  // namespace mk
