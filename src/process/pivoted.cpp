#include "process/pivoted.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace mk {

PivotedFactor pivoted_cholesky(Block matrix, double tolerance, Team::Poll poll) {
  PivotedFactor factor;
  factor.rows.resize(matrix.rows);
  std::vector<size_t> open(matrix.rows);
  std::iota(open.begin(), open.end(), 0);
  std::vector<double> left(matrix.rows);
  for (const size_t i : open) left[i] = matrix.column(i)[i];
  const auto residual = [&](size_t i, size_t j) {
    return matrix.column(j)[i] - kernels().cross(factor.rows[i].data(), 0, factor.rows[j].data(), 0,
                                                 factor.pivots.size());
  };

  while (!open.empty()) {
    double most = 0;
    for (const size_t i : open) most = std::max(most, left[i]);
    if (most <= tolerance) break;
    // The first of the near ties, so that rounding does not choose among the points of a grid.
    size_t at = 0;
    while (left[open[at]] < most * 0.9993) ++at;
    const size_t pivot = open[at];
    open.erase(open.begin() + at);
    const double root = std::sqrt(left[pivot]);
    for (const size_t i : open) {
      // No correlation may pass 1: a small pivot would otherwise blow up rounding errors.
      const double bound = std::sqrt(std::max(left[i], 0.0) + 1e-15);
      const double entry = residual(i, pivot) / root;
      const double kept = std::clamp(entry, -bound, bound);
      factor.defect = std::max(factor.defect, std::abs(entry - kept) * root);
      factor.rows[i].push_back(kept);
      left[i] -= kept * kept;
    }
    factor.rows[pivot].push_back(root);
    factor.pivots.push_back(pivot);
    poll();
  }

  for (size_t a = 0; a < open.size(); ++a) {
    for (size_t b = a; b < open.size(); ++b) {
      factor.defect = std::max(factor.defect, std::abs(residual(open[b], open[a])));
    }
    poll();
  }
  return factor;
}

}  // namespace mk
