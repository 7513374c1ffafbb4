#include "htest/arrangement.h"

#include <algorithm>

namespace mk {
namespace {

// The number of distinct orders of sorted labels.
uint64_t count_orders(const uint32_t* labels, size_t n) {
  uint64_t orders = 1;
  uint64_t run = 0;
  for (size_t i = 0; i < n; ++i) {
    run = i > 0 && labels[i] == labels[i - 1] ? run + 1 : 1;
    orders = orders * (i + 1) / run;
  }
  return orders;
}

// Puts sorted labels in their order number `index`, counting lexicographically.
void unrank_block(uint32_t* labels, size_t n, uint64_t orders, uint64_t index) {
  for (uint32_t* const end = labels + n; index > 0 && n > 0; ++labels, --n) {
    uint32_t* run = labels;
    for (;;) {
      uint32_t* const run_end = std::upper_bound(run, end, *run);
      const uint64_t share = orders * (run_end - run) / n;
      if (index < share) {
        orders = share;
        break;
      }
      index -= share;
      run = run_end;
    }
    std::rotate(labels, run, run + 1);
  }
}

// The first swaps of Arranger::shuffle(), until few enough labels are `left`. Returns how many.
uint32_t shuffle_far(uint32_t* labels, uint32_t left, Generator& shared) {
  Generator generator = shared;
  uint32_t places[kAhead];
  const auto draw_pair = [&](uint32_t i, uint32_t among) {
    const uint64_t bits = generator.bits();
    places[i] = scale_word(bits >> 32, among, generator);
    places[i + 1] = scale_word(bits, among - 1, generator);
    __builtin_prefetch(labels + places[i], 1);
    __builtin_prefetch(labels + places[i + 1], 1);
  };
  for (uint32_t i = 0; i < kAhead; i += 2) draw_pair(i, left - i);
  for (bool more = true; more;) {
    more = left > kMostCached;
    for (uint32_t i = 0; i < kAhead; i += 2, left -= 2) {
      std::swap(labels[left - 1], labels[places[i]]);
      std::swap(labels[left - 2], labels[places[i + 1]]);
      if (more) draw_pair(i, left - kAhead);
    }
  }
  shared = generator;
  return left;
}

}  // namespace

std::vector<double> Scheme::counts() const {
  std::vector<double> result(*std::max_element(labels.begin(), labels.end()) + size_t{1});
  for (const uint32_t label : labels) ++result[label];
  return result;
}

Scheme Scheme::of_units() const {
  return units.empty() ? *this : Scheme{units.labels, units.block_ends, signs, exact};
}

Arranger::Arranger(const Scheme& scheme, Key key, uint64_t first)
    : scheme_(scheme),
      ends_(scheme.units.empty() ? scheme.ends : scheme.units.block_ends),
      generator_(key, 0, first),
      labels_(scheme.units.empty() ? scheme.labels : scheme.units.labels),
      row_labels_(scheme.units.members.size()) {
  if (scheme.exact) unrank(first);
}

const Labels& Arranger::next() {
  if (!scheme_.exact) {
    shuffle();
  } else if (started_) {
    advance();
  }
  started_ = true;
  if (scheme_.units.empty()) return labels_;
  label_rows();
  return row_labels_;
}

void Arranger::label_rows() {
  const Units& units = scheme_.units;
  const uint32_t* row = units.members.data();
  for (size_t unit = 0; unit < labels_.size(); ++unit) {
    const uint32_t label = labels_[unit];
    const size_t from = units.carried ? label : unit;
    for (uint32_t i = units.start(from); i < units.ends[from]; ++i) {
      row_labels_[*row++] = units.carried ? scheme_.labels[units.members[i]] : label;
    }
  }
}

void Arranger::unrank(uint64_t index) {
  if (scheme_.signs) {
    for (size_t i = 0; index > 0; ++i, index >>= 1) labels_.at(i) = index & 1;
    return;
  }
  size_t start = 0;
  for (const size_t end : ends_) {
    const uint64_t orders = count_orders(&labels_[start], end - start);
    unrank_block(&labels_[start], end - start, orders, index % orders);
    index /= orders;
    start = end;
  }
}

// An odometer: a digit that wraps round carries into the next.
void Arranger::advance() {
  if (scheme_.signs) {
    for (uint32_t& label : labels_) {
      label ^= 1;
      if (label == 1) return;
    }
    return;
  }
  uint32_t* start = labels_.data();
  for (const size_t end : ends_) {
    if (std::next_permutation(start, labels_.data() + end)) return;
    start = labels_.data() + end;
  }
}

void Arranger::shuffle() {
  Generator generator = generator_;
  if (scheme_.signs) {
    uint64_t bits = 0;
    for (size_t i = 0; i < labels_.size(); ++i, bits >>= 1) {
      if (i % 64 == 0) bits = generator.bits();
      labels_[i] = bits & 1;
    }
  } else {
    uint32_t start = 0;
    for (const uint32_t end : ends_) {
      uint32_t* const block = &labels_[start];
      uint32_t left = end - start;
      if (left > kMostCached) left = shuffle_far(block, left, generator);
      for (; left > 1; left -= 2) {
        const uint64_t bits = generator.bits();
        std::swap(block[left - 1], block[scale_word(bits >> 32, left, generator)]);
        std::swap(block[left - 2], block[scale_word(bits, left - 1, generator)]);
      }
      start = end;
    }
  }
  generator_ = generator;
}

void rows_of(const Scheme& scheme, const Labels& labels, uint32_t* cursor, uint32_t* rows) {
  uint32_t start = 0;
  for (const uint32_t end : scheme.ends) {
    for (uint32_t i = end; i > start; --i) cursor[scheme.labels[i - 1]] = i - 1;
    for (uint32_t i = start; i < end; ++i) rows[cursor[labels[i]]++] = i;
    start = end;
  }
}

}  // namespace mk
