// Gandy's (2009) boundaries for deciding whether a chance is below alpha, built a draw at a time.
//
// A stopped test needs a p-value that is still valid. Under the null hypothesis the chance of an
// exceedance is itself uniform, so the count of exceedances is a Polya urn. The urn is run between
// the same boundaries, and the p-value is its chance of ending as low or lower: stops at the lower
// boundary come first, earliest first; then runs that reach the cap; then stops at the upper one.
#ifndef MONTEKIT_HTEST_SEQUENTIAL_H_
#define MONTEKIT_HTEST_SEQUENTIAL_H_

#include "htest/resampler.h"

namespace mk {

// The law of the count among the runs still going, and the mass that has stopped on each side.
struct Walk {
  Values mass{1.0};
  double low = 0;
  double high = 0;
};

struct Boundaries {
  double alpha = 0;
  double risk = 0;
  double draws = 0;
  double least = 0;  // the count that Walk::mass[0] stands for
  Walk at_alpha;
  Walk urn;

  // One more draw. Returns the greatest count that stops low and the least that stops high.
  std::array<double, 2> step();
};

}  // namespace mk

#endif  // MONTEKIT_HTEST_SEQUENTIAL_H_
