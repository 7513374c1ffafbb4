// Kernels that make one replicate in each vector lane. A path with fused multiply-adds makes the
// same choices as one without, but for a chance near 2^-52 each, and sums them to the same bits.
#ifndef MONTEKIT_HTEST_LANES_H_
#define MONTEKIT_HTEST_LANES_H_

#include "simd/kernels.h"

namespace mk {

// A kernel advances two LaneStates, and so makes this many replicates.
constexpr size_t kBatch = 2 * kLanes;

// A run of values from which `chosen` are to be taken.
struct Pool {
  size_t size;
  size_t chosen;
};

struct Selection {
  const double* values;
  const double* squares;  // or null
  const Pool* pools;
  size_t pool_count;
};

// Laws with P(k + 1) / P(k) = (a - k)(b - s k) / ((k + 1)(c + s (k + 1))): the hypergeometric for
// s = 1 and the binomial for s = 0. The arrays have one law a lane.
struct CountLaws {
  const double* a;
  const double* b;
  const double* c;
  const double* mode;
  const double* mass_at_mode;
  double s;
};

struct LaneKernels {
  // Sums over a uniformly random subset of each pool.
  void (*subset_sums)(const Selection& selection, uint64_t* first_state, uint64_t* second_state,
                      double* sums, double* square_sums);
  // Sums of the values with random signs.
  void (*signed_sums)(const double* values, size_t n, uint64_t* first_state, uint64_t* second_state,
                      double* sums);
  // Inversion by search outwards from the mode. `n` is a multiple of kLanes.
  void (*invert_counts)(const CountLaws& laws, const double* uniforms, size_t n, double* out);
};

const LaneKernels& lane_kernels();

}  // namespace mk

#endif  // MONTEKIT_HTEST_LANES_H_
