#include "process/particles.h"

#include <algorithm>
#include <cmath>

namespace mk {

WeightSummary normalize_weights(const double* log_weights, size_t n, double* weights) {
  const Kernels& k = kernels();
  const double top = *std::max_element(log_weights, log_weights + n);
  if (std::isinf(top)) {
    std::fill_n(weights, n, 0.0);
    return {top, 0};
  }
  k.affine(log_weights, n, 1, -top, weights);
  k.exp(weights, n, weights);
  const double total = k.sum(weights, n, 0);
  k.affine(weights, n, 1 / total, 0, weights);
  return {top + std::log(total / n), 1 / k.cross(weights, 0, weights, 0, n)};
}

std::vector<int> resample(const double* weights, size_t n, size_t count, double u) {
  // Rounding in the running sum must not select a particle of no weight.
  while (n > 1 && weights[n - 1] == 0) --n;
  std::vector<int> chosen(count);
  size_t i = 0;
  double reached = weights[0];
  for (size_t j = 0; j < count; ++j) {
    const double mark = (j + u) / count;
    while (reached < mark && i + 1 < n) reached += weights[++i];
    chosen[j] = static_cast<int>(i + 1);
  }
  return chosen;
}

}  // namespace mk
