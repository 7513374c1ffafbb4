// The empirical distribution of values that have masses.
#ifndef MONTEKIT_ESTIMATE_CDF_H_
#define MONTEKIT_ESTIMATE_CDF_H_

#include <cstddef>

namespace mk {

// Four arrays of length n.
struct Cdf {
  std::size_t n;
  double* value;
  double* mass;
  double* below;  // the mass up to each value, with its own
  double* above;  // the mass after it
};

// Puts the values, which are not NaN, in rising order with their masses, and fills in the sums.
// Ties keep their order.
void accumulate_cdf(const Cdf& cdf);

}  // namespace mk

#endif  // MONTEKIT_ESTIMATE_CDF_H_
