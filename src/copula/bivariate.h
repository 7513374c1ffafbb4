// The cdf of the bivariate normal and t laws.
#ifndef MONTEKIT_COPULA_BIVARIATE_H_
#define MONTEKIT_COPULA_BIVARIATE_H_

namespace mk {

// The cdf at exp(log_scale) * (h, k) with correlation `rho`, less that with correlation -1.
// An infinite `df` is the normal law.
double bivariate_excess(double h, double k, double log_scale, double rho, double df);

}  // namespace mk

#endif  // MONTEKIT_COPULA_BIVARIATE_H_
