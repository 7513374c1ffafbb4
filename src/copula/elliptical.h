// The Gaussian and t copulas. Like every copula here, they put out tails (simd/kernels.h).
#ifndef MONTEKIT_COPULA_ELLIPTICAL_H_
#define MONTEKIT_COPULA_ELLIPTICAL_H_

#include <vector>

#include "dist/transform.h"

namespace mk {

// The normal cdf at mean + sd * z, for each output z of `latent`.
TransformPtr make_gaussian_copula(TransformPtr latent, double mean, double sd);

// The t vector exp(log_root) * (shift + z / sqrt(W)), for z from a normal sampler and W chi-square
// on `df`. A standard one has no shift and log_root = log(df) / 2; a conditional one has both.
struct TLaw {
  double df;
  double log_root;
  std::vector<double> shift;  // may be empty
  double draws;               // decides whether tables are worth their set-up
};

// In both, the first input makes the chi-square and the rest go to `latent`.
TransformPtr make_t_copula(TransformPtr latent, TLaw law, double margin_df);
TransformPtr make_t_vector(TransformPtr latent, const TLaw& law, std::vector<double> mean);

}  // namespace mk

#endif  // MONTEKIT_COPULA_ELLIPTICAL_H_
