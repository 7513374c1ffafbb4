// The extremes of Brownian bridges, by inversion (Glasserman 2004, section 6.4).
#ifndef MONTEKIT_PROCESS_EXTREMES_H_
#define MONTEKIT_PROCESS_EXTREMES_H_

#include "simd/kernels.h"

namespace mk {

// `sd` is that of the free motion over the bridges' common span.
struct Bridges {
  const double* from;
  const double* to;
  size_t count;
  double sd;
};

// The maximum, or else the minimum, of each bridge. It rises with `u`.
void bridge_extreme(const Bridges& bridges, bool maximum, const double* u, double* out);

// Draws each minimum from its law given the maximum, and lowers `record` to it. The record must
// be at or below both ends.
void lower_minimum(const Bridges& bridges, const double* maximum, const double* u, double* record);

}  // namespace mk

#endif  // MONTEKIT_PROCESS_EXTREMES_H_
