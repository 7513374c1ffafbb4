// Weights and resampling for a population of particles.
#ifndef MONTEKIT_PROCESS_PARTICLES_H_
#define MONTEKIT_PROCESS_PARTICLES_H_

#include <vector>

#include "simd/kernels.h"

namespace mk {

struct WeightSummary {
  double log_mean;  // -Inf if every weight is zero
  double ess;
};

// Writes the weights scaled to sum to 1. No log weight may be NaN or +Inf.
WeightSummary normalize_weights(const double* log_weights, size_t n, double* weights);

// Systematic resampling (Kitagawa 1996) from one uniform: `count` indices from 1, among which a
// particle appears `count` times its weight on average. The weights sum to 1.
std::vector<int> resample(const double* weights, size_t n, size_t count, double u);

}  // namespace mk

#endif  // MONTEKIT_PROCESS_PARTICLES_H_
