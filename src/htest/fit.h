// Distances between a sample's cdf and a model's.
#ifndef MONTEKIT_HTEST_FIT_H_
#define MONTEKIT_HTEST_FIT_H_

#include "htest/resampler.h"

namespace mk {

enum class FitStatistic { kKolmogorov, kAnderson, kCramer };

// At each of n sorted values: the model's P(X <= x) and P(X > x), which are overwritten.
double continuous_distance(FitStatistic statistic, double* cdf, double* survival, size_t n);

// For a model with atoms; `mass` is P(X = x). The sample's cdf rises linearly across each atom's
// stretch of probability (Czado, Gneiting and Held 2009), so only the values seen are needed.
double discrete_distance(FitStatistic statistic, const double* cdf, const double* survival,
                         const double* mass, size_t n);

// Models under which the statistic's law is free of the parameters: any known continuous law, and
// the normal and the exponential with their parameters fitted to each sample.
enum class FitModel { kKnown, kNormal, kExponential };

// Its observed() is of no use, for it holds no data.
ResamplerPtr make_fit(FitModel model, FitStatistic statistic, size_t n);

}  // namespace mk

#endif  // MONTEKIT_HTEST_FIT_H_
