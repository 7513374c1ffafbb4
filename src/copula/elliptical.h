// The Gaussian and t copulas. Like every copula here, they put out tails (simd/kernels.h).
#ifndef MONTEKIT_COPULA_ELLIPTICAL_H_
#define MONTEKIT_COPULA_ELLIPTICAL_H_

#include "dist/transform.h"

namespace mk {

// `latent` draws a normal vector with standard margins.
TransformPtr make_gaussian_copula(TransformPtr latent);

// The first input makes the chi-square; the rest go to `latent`.
TransformPtr make_t_copula(TransformPtr latent, double df, double draws);

}  // namespace mk

#endif  // MONTEKIT_COPULA_ELLIPTICAL_H_
