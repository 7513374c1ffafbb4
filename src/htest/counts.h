// Random tables of counts.
#ifndef MONTEKIT_HTEST_COUNTS_H_
#define MONTEKIT_HTEST_COUNTS_H_

#include "htest/resampler.h"

namespace mk {

// Pearson's chi-squared, the deviance G, and minus the log of the table's probability.
enum class CountStatistic { kPearson, kDeviance, kFisher };

// Tables with the margins of `counts`, which is stored by columns and has no empty margin.
ResamplerPtr make_independence(const Values& counts, size_t rows, CountStatistic statistic);

// Multinomial counts with the total of `counts`. All probabilities are positive and sum to 1.
ResamplerPtr make_multinomial(const Values& counts, const Values& probabilities,
                              CountStatistic statistic);

}  // namespace mk

#endif  // MONTEKIT_HTEST_COUNTS_H_
