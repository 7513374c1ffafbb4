// The cdf of Student's t for any positive degrees of freedom, usable from any thread.
#ifndef MONTEKIT_DIST_STUDENT_H_
#define MONTEKIT_DIST_STUDENT_H_

#include "dist/table.h"

namespace mk {

class Student {
 public:
  // Construct on the main thread. `values` decides whether a table is worth its set-up.
  Student(double df, double values);

  // log P(T > t) from log t, for t beyond the range of a double.
  double log_survival(double log_t) const;
  // `out` must not overlap `t`.
  void tail(const double* t, size_t n, double* out) const;

 private:
  double df_;
  double log_beta_;
  Table table_;
};

}  // namespace mk

#endif  // MONTEKIT_DIST_STUDENT_H_
