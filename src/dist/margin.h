// Quantile functions of one variable. Each maps a column of tails (simd/kernels.h) to draws.
#ifndef MONTEKIT_DIST_MARGIN_H_
#define MONTEKIT_DIST_MARGIN_H_

#include <vector>

#include "dist/table.h"
#include "dist/transform.h"

namespace mk {

enum class ClosedForm { kUniform, kNormal, kLognormal, kExponential };

// location + scale * (the standard law); for the lognormal, before the exponential.
TransformPtr make_closed_margin(ClosedForm form, double location, double scale);

// The grid of a quantile table that reaches tail probabilities of 2^-depth.
Grid quantile_grid(int depth);

// `values` are the quantiles at quantile_grid(depth).nodes(), or empty for no table. The table
// keeps a relative error of 1e-10 in the tail probability; where it cannot, and beyond its depth,
// the quantile is left pending for exact function number `function`.
TransformPtr make_tabulated_margin(int depth, const std::vector<double>& values, size_t function);

// The least value whose cdf reaches u. A NaN value stands for a stretch that is left pending.
TransformPtr make_discrete_margin(std::vector<double> values, std::vector<double> cdf,
                                  size_t function);

}  // namespace mk

#endif  // MONTEKIT_DIST_MARGIN_H_
