// The standard normal law, to a few units in the last place. Tails are as in simd/kernels.h.
#ifndef MONTEKIT_DIST_NORMAL_H_
#define MONTEKIT_DIST_NORMAL_H_

#include "simd/kernels.h"

namespace mk {

// log P(Z > z).
double normal_log_survival(double z);
double normal_quantile(double tail);

// `out` must not overlap the input.
void normal_quantile(const double* tails, size_t n, double* out);
// `out` may be the input.
void normal_tail(const double* z, size_t n, double* out);

}  // namespace mk

#endif  // MONTEKIT_DIST_NORMAL_H_
