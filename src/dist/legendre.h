// A density on (0, 1) given as a series of shifted Legendre polynomials: one cell of a numerical
// cdf. Both functions keep their relative accuracy near 0.
#ifndef MONTEKIT_DIST_LEGENDRE_H_
#define MONTEKIT_DIST_LEGENDRE_H_

#include <cstddef>

namespace mk {

struct LegendreSeries {
  const double* coefficients;  // the first is 1, so that the whole integral is 1
  std::size_t terms;
  bool mirrored;  // measure from the other end of the cell

  // The integral from 0 to s.
  double integral(double s) const;
  // The s at which the integral reaches `share`.
  double solve(double share) const;
};

}  // namespace mk

#endif  // MONTEKIT_DIST_LEGENDRE_H_
