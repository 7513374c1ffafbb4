// The arrangements of a permutation test: labels dealt to rows, at random or all in turn.
#ifndef MONTEKIT_HTEST_ARRANGEMENT_H_
#define MONTEKIT_HTEST_ARRANGEMENT_H_

#include <vector>

#include "rng/stream.h"

namespace mk {

using Labels = std::vector<uint32_t>;

// More rows than this outgrow a core's own cache. A loop that visits them at random then asks for
// each one some steps ahead.
constexpr size_t kMostCached = size_t{1} << 17;
constexpr size_t kAhead = 64;

// Rows that move together: clusters, or stretches of time. They are sorted as rows are.
struct Units {
  Labels members;                    // the rows, unit after unit
  std::vector<uint32_t> ends;        // of the units, among the members
  Labels labels;                     // one for each unit
  std::vector<uint32_t> block_ends;  // among the units
  // If so, `labels` number the units, which take the labels of their rows with them and are laid
  // end to end. Otherwise all the rows of a unit get the label that is dealt to it.
  bool carried = false;

  bool empty() const { return ends.empty(); }
  uint32_t start(size_t unit) const { return unit == 0 ? 0 : ends[unit - 1]; }
};

// Rows are sorted by block, and by label within a block. Labels move only within their block.
struct Scheme {
  Labels labels;
  std::vector<uint32_t> ends;  // of the blocks
  bool signs = false;          // if so, labels are free: 0 keeps a row's sign and 1 flips it
  bool exact = false;          // enumerate, where otherwise arrangements are drawn at random
  Units units{};               // empty if each row moves alone

  size_t size() const { return labels.size(); }
  // How many rows have each label.
  std::vector<double> counts() const;
  // The scheme whose rows are this one's units.
  Scheme of_units() const;
};

// Exactly uniform on 0 to n - 1, from half a draw of the generator (Lemire 2019).
inline uint32_t scale_word(uint32_t word, uint32_t n, Generator& generator) {
  const uint64_t scaled = uint64_t{word} * n;
  const auto fraction = static_cast<uint32_t>(scaled);
  if (fraction < n && fraction < (0U - n) % n) return generator.below(n);
  return static_cast<uint32_t>(scaled >> 32);
}

class Arranger {
 public:
  // Enumeration starts at arrangement number `first`; for random ones it picks the generator.
  Arranger(const Scheme& scheme, Key key, uint64_t first);

  // One label for each row.
  const Labels& next();

 private:
  void unrank(uint64_t index);
  void advance();
  void shuffle();
  void label_rows();

  const Scheme& scheme_;
  const std::vector<uint32_t>& ends_;
  Generator generator_;
  Labels labels_;  // of the units, if there are any
  Labels row_labels_;
  bool started_ = false;
};

// The order of rows that has the same effect as `labels`: row rows[i] takes the place of row i.
// `cursor` is scratch, as long as `labels`.
void rows_of(const Scheme& scheme, const Labels& labels, uint32_t* cursor, uint32_t* rows);

}  // namespace mk

#endif  // MONTEKIT_HTEST_ARRANGEMENT_H_
