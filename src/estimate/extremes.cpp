#include "estimate/extremes.h"

#include <algorithm>
#include <cmath>
#include <functional>

namespace mk {

void Extremes::prune() {
  const auto last = values_.begin() + static_cast<std::ptrdiff_t>(size_ - 1);
  std::nth_element(values_.begin(), last, values_.end(), std::greater<>());
  floor_ = *last;
  values_.resize(size_);
}

void Extremes::merge(const Extremes& other) {
  for (const double value : other.values_) add(value);
}

void Extremes::scale(double factor) {
  for (double& value : values_) value *= factor;
  if (std::isfinite(floor_)) floor_ *= factor;
}

std::vector<double> Extremes::sorted() const {
  Extremes copy = *this;
  if (copy.values_.size() > size_) copy.prune();
  std::sort(copy.values_.begin(), copy.values_.end(), std::greater<>());
  return copy.values_;
}

TailFit fit_tail(const double* falling, size_t n) {
  constexpr size_t kLeastDistinct = 15;
  const Kernels& k = kernels();
  std::vector<double> excess;
  size_t distinct = 0;
  for (size_t i = 0; i + 1 < n && falling[i] > falling[n - 1]; ++i) {
    excess.push_back((falling[i] - falling[n - 1]) / (falling[0] - falling[n - 1]));
    distinct += falling[i] != falling[i + 1] ? 1 : 0;
  }
  const size_t size = excess.size();
  const CentralSums sums = k.central_sums(excess.data(), size, 0);
  TailFit fit{std::nan(""), sums.second * sums.second / sums.fourth};
  if (distinct < kLeastDistinct) return fit;

  const auto count = static_cast<double>(size);
  std::vector<double> work(size);
  const auto shape_at = [&](double theta) {
    k.affine(excess.data(), size, -theta, 0, work.data());
    k.log1p(work.data(), size, work.data());
    return k.sum(work.data(), size, 0) / count;
  };
  const size_t points = 20 + static_cast<size_t>(std::sqrt(count));
  const double quartile = std::max(excess[size - (size + 2) / 4], 1e-290);
  std::vector<double> thetas(points);
  std::vector<double> profile(points);
  for (size_t j = 0; j < points; ++j) {
    const double spread = std::sqrt(static_cast<double>(points) / (static_cast<double>(j) + 0.5));
    thetas[j] = 1 + (1 - spread) / (3 * quartile);
    const double shape = shape_at(thetas[j]);
    profile[j] = shape == 0 ? -HUGE_VAL : count * (std::log(-thetas[j] / shape) - shape - 1);
  }
  const double top = *std::max_element(profile.begin(), profile.end());
  double mass = 0;
  double theta = 0;
  for (size_t j = 0; j < points; ++j) {
    const double weight = std::exp(profile[j] - top);
    mass += weight;
    theta += weight * thetas[j];
  }
  fit.index = (count * shape_at(theta / mass) + 5) / (count + 10);
  return fit;
}

}  // namespace mk
