// Samplers of Archimedean copulas, and reflections of any copula. All put out tails.
#ifndef MONTEKIT_COPULA_ARCHIMEDEAN_H_
#define MONTEKIT_COPULA_ARCHIMEDEAN_H_

#include <vector>

#include "copula/generator.h"

namespace mk {

// Positive dependence, by Marshall and Olkin's (1988) method: U_j = psi(E_j / V) for exponentials
// E_j and one frailty V. The first input makes V; for Gumbel and Frank, the first two.
TransformPtr make_frailty_copula(Archimedean family, double theta, size_t dim, double draws);

// Clayton's copula with -1 / (dim - 1) <= theta < 0, by inverting each conditional cdf.
TransformPtr make_negative_clayton(double theta, size_t dim);

// Multiplies each column by its sign, which for a tail turns u into 1 - u.
TransformPtr make_reflection(std::vector<double> signs);

}  // namespace mk

#endif  // MONTEKIT_COPULA_ARCHIMEDEAN_H_
