#include "process/brownian.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "dist/normal.h"
#include "process/extremes.h"

namespace mk {
namespace {

constexpr size_t kNone = static_cast<size_t>(-1);

// x[target] = shift + sd z + the weighted neighbours, where there are any.
struct Fill {
  size_t target;
  size_t left;
  size_t right;
  double left_weight;
  double right_weight;
  double shift;
  double sd;
};

Fill fill_between(const BrownianLaw& law, size_t target, size_t left, size_t right) {
  const double before = law.times[target] - (left == kNone ? 0 : law.times[left]);
  Fill fill{target, left, right, 1, 0, law.drift * before, law.sigma * std::sqrt(before)};
  if (right != kNone) {
    const double after = law.times[right] - law.times[target];
    fill.left_weight = after / (before + after);
    fill.right_weight = before / (before + after);
    fill.shift = 0;
    fill.sd *= std::sqrt(fill.left_weight);
  }
  if (left == kNone) fill.shift += fill.left_weight * law.start;
  return fill;
}

std::vector<Fill> plan_fills(const BrownianLaw& law, const std::vector<double>& known,
                             bool bisect) {
  const size_t size = known.size();
  // Stretches [first, end) of unknown times, in the order in which they are to be split.
  std::vector<std::pair<size_t, size_t>> gaps;
  for (size_t first = 0, j = 0; j <= size; ++j) {
    if (j < size && std::isnan(known[j])) continue;
    if (first < j) gaps.emplace_back(first, j);
    first = j + 1;
  }
  std::vector<Fill> fills;
  for (size_t next = 0; next < gaps.size(); ++next) {
    const auto [first, end] = gaps[next];
    size_t target = first;
    if (bisect) target = end == size ? end - 1 : (first + end - 1) / 2;
    fills.push_back(
        fill_between(law, target, first == 0 ? kNone : first - 1, end == size ? kNone : end));
    if (first < target) gaps.emplace_back(first, target);
    if (target + 1 < end) gaps.emplace_back(target + 1, end);
  }
  return fills;
}

class Brownian : public Transform {
 public:
  Brownian(std::vector<Fill> fills, std::vector<double> known)
      : Transform(fills.size(), known.size()), fills_(std::move(fills)), known_(std::move(known)) {}

  void apply(Block u, Block x, Workspace& /*workspace*/) const override {
    const Kernels& k = kernels();
    for (size_t j = 0; j < outputs(); ++j) {
      if (!std::isnan(known_[j])) std::fill_n(x.column(j), u.rows, known_[j]);
    }
    for (size_t i = 0; i < inputs(); ++i) {
      const Fill& fill = fills_[i];
      double* out = x.column(fill.target);
      normal_quantile(u.column(i), u.rows, out);
      k.affine(out, u.rows, fill.sd, fill.shift, out);
      if (fill.left != kNone)
        k.add_scaled(out, 1, x.column(fill.left), fill.left_weight, u.rows, out);
      if (fill.right != kNone) {
        k.add_scaled(out, 1, x.column(fill.right), fill.right_weight, u.rows, out);
      }
    }
  }

 private:
  std::vector<Fill> fills_;
  std::vector<double> known_;
};

size_t kinds(const PathExtras& extras) {
  return (extras.minimum ? 1 : 0) + (extras.maximum ? 1 : 0);
}

class WithExtras : public Transform {
 public:
  WithExtras(TransformPtr path, BrownianLaw law, PathExtras extras)
      : Transform(path->inputs() + kinds(extras) * law.times.size(),
                  path->outputs() + kinds(extras) * (extras.running ? law.times.size() : 1)),
        path_(std::move(path)),
        law_(std::move(law)),
        extras_(extras) {}

  void apply(Block u, Block x, Workspace& workspace) const override {
    path_->apply(u, x, workspace);
    if (kinds(extras_) > 0) add_extremes(u.from_column(path_->inputs()), x, workspace);
    if (!extras_.exponential) return;
    for (size_t j = 0; j < outputs(); ++j) kernels().exp(x.column(j), u.rows, x.column(j));
  }

 private:
  void add_extremes(Block u, Block x, Workspace& workspace) const {
    const size_t size = law_.times.size();
    const size_t width = extras_.running ? size : 1;
    const Scratch state(workspace, u.rows, 4);
    for (size_t j = 0; j < 3; ++j) std::fill_n(state.column(j), u.rows, law_.start);
    double* low = state.column(1);
    double* high = state.column(2);
    double* peak = state.column(3);
    for (size_t j = 0; j < size; ++j) {
      const double span = law_.times[j] - (j == 0 ? 0 : law_.times[j - 1]);
      const Bridges bridges{j == 0 ? state.data : x.column(j - 1), x.column(j), u.rows,
                            law_.sigma * std::sqrt(span)};
      bridge_extreme(bridges, extras_.maximum, u.column(j), peak);
      for (size_t i = 0; i < u.rows; ++i) {
        low[i] = std::min(low[i], std::min(peak[i], bridges.to[i]));
        high[i] = std::max(high[i], peak[i]);
      }
      if (kinds(extras_) == 2) lower_minimum(bridges, peak, u.column(size + j), low);
      if (!extras_.running && j + 1 < size) continue;
      const size_t column = size + (extras_.running ? j : 0);
      if (extras_.minimum) std::copy_n(low, u.rows, x.column(column));
      if (extras_.maximum)
        std::copy_n(high, u.rows, x.column(column + (kinds(extras_) - 1) * width));
    }
  }

  TransformPtr path_;
  BrownianLaw law_;
  PathExtras extras_;
};

}  // namespace

TransformPtr make_brownian(const BrownianLaw& law, const std::vector<double>& known, bool bisect) {
  return std::make_shared<Brownian>(plan_fills(law, known, bisect), known);
}

TransformPtr make_path_extras(TransformPtr path, BrownianLaw law, PathExtras extras) {
  return std::make_shared<WithExtras>(std::move(path), std::move(law), extras);
}

}  // namespace mk
