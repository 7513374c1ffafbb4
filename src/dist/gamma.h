// The logarithm of a unit-scale gamma variable, which stays finite for the smallest shapes.
#ifndef MONTEKIT_DIST_GAMMA_H_
#define MONTEKIT_DIST_GAMMA_H_

#include "dist/table.h"

namespace mk {

class LogGamma {
 public:
  // Construct on the main thread. `draws` decides whether a table is worth its set-up.
  LogGamma(double shape, double draws);

  double quantile(double tail) const;
  // `out` must not overlap `tails`.
  void quantile(const double* tails, size_t n, double* out) const;

 private:
  // The log of a tail probability at x = exp(y), and the size of its derivative in y.
  struct Tail {
    double x;
    double log_probability;
    double slope;
  };
  Tail tail_at(double y, bool upper) const;

  double shape_;
  double log_shape_;
  double log_gamma1p_;
  Table table_;
};

}  // namespace mk

#endif  // MONTEKIT_DIST_GAMMA_H_
