// Resampling with replacement, within strata that are runs of rows ending at `ends`.
#ifndef MONTEKIT_HTEST_BOOTSTRAP_H_
#define MONTEKIT_HTEST_BOOTSTRAP_H_

#include "htest/arrangement.h"
#include "htest/resampler.h"

namespace mk {

// Calls `visit(row)` for each row of one resample, stratum by stratum.
template <class Visit>
void resample_rows(const Labels& ends, Generator& shared, Visit visit) {
  Generator generator = shared;
  uint32_t start = 0;
  for (const uint32_t end : ends) {
    const uint32_t size = end - start;
    for (uint32_t pair = 0; pair < size / 2; ++pair) {
      const uint64_t bits = generator.bits();
      visit(start + scale_word(bits >> 32, size, generator));
      visit(start + scale_word(bits, size, generator));
    }
    if (size % 2 == 1) visit(start + generator.below(size));
    start = end;
  }
  shared = generator;
}

enum class BootStatistic { kMean, kMedian, kSd, kCorrelation };

// With `error`, the replicate is the statistic's standard error on the same resample. `values` has
// two columns for a correlation; a median needs `order`, the rows by value.
ResamplerPtr make_bootstrap(BootStatistic statistic, bool error, Values values, Labels ends,
                            const Labels& order);
ResamplerPtr make_bootstrap(OneSampleFunction statistic, Values values, Labels ends);

}  // namespace mk

#endif  // MONTEKIT_HTEST_BOOTSTRAP_H_
