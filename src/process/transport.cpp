#include "process/transport.h"

#include <algorithm>
#include <cmath>

namespace mk {
namespace {

struct Particle {
  double depth;
  double cosine;
  size_t zone;    // the planes behind it
  size_t passed;  // the widths that it or its ancestors have reached
};

class Tracker {
 public:
  explicit Tracker(const Slab& slab) : slab_(slab), counts_(slab.widths.size()) {
    tally.sums.resize(counts_.size());
    tally.products.resize(counts_.size() * counts_.size());
  }

  void run_history(Generator& generator) {
    stack_.push_back({0, 1, 0, 0});
    while (!stack_.empty()) {
      Particle particle = stack_.back();
      stack_.pop_back();
      while (fly(particle, generator)) ++tally.flights;
      ++tally.flights;
    }
    for (size_t j = 0; j < counts_.size() && counts_[j] > 0; ++j) {
      tally.sums[j] += counts_[j];
      for (size_t i = 0; i <= j; ++i)
        tally.products[j * counts_.size() + i] += counts_[i] * counts_[j];
    }
    for (size_t j = 0; j < counts_.size() && counts_[j] > 0; ++j) counts_[j] = 0;
  }

  SlabTally tally;

 private:
  // To the next collision or plane; false if the particle is gone. Flights have no memory, so one
  // that stops at a plane starts afresh.
  bool fly(Particle& p, Generator& generator) {
    const double target = p.depth - p.cosine * std::log(generator.uniform());
    const double behind = p.zone == 0 ? 0 : p.zone * slab_.spacing;
    const double ahead = (p.zone + 1) * slab_.spacing;
    p.depth = std::clamp(target, behind, ahead);
    while (p.depth >= slab_.widths[p.passed]) {
      ++counts_[p.passed];
      if (++p.passed == counts_.size()) return false;
    }
    if (target > ahead) {
      ++p.zone;
      stack_.push_back(p);
      return true;
    }
    if (target < behind) return p.zone-- > 0 && generator.uniform() < 0.5;
    p.cosine = 2 * generator.uniform() - 1;
    return generator.uniform() >= slab_.absorption;
  }

  const Slab& slab_;
  std::vector<double> counts_;
  std::vector<Particle> stack_;
};

void add(const std::vector<double>& part, std::vector<double>& total) {
  for (size_t i = 0; i < part.size(); ++i) total[i] += part[i];
}

}  // namespace

SlabTally cross_slab(const Slab& slab, uint64_t particles, Key key, size_t threads,
                     Team::Poll poll) {
  constexpr uint64_t kTask = 2048;
  const uint64_t tasks = (particles + kTask - 1) / kTask;
  threads = std::min<uint64_t>(threads, tasks);
  std::vector<SlabTally> parts(threads, Tracker(slab).tally);
  const auto merge = [](const SlabTally& part, SlabTally& total) {
    add(part.sums, total.sums);
    add(part.products, total.products);
    total.flights += part.flights;
  };
  Team team(threads, poll);
  team.run(tasks, [&](size_t task, size_t worker) {
    Generator generator(key, 0, task);
    Tracker tracker(slab);
    for (uint64_t i = task * kTask; i < std::min(particles, (task + 1) * kTask); ++i) {
      tracker.run_history(generator);
      if (i % 256 == 0) team.checkpoint(worker);
    }
    merge(tracker.tally, parts[worker]);
  });
  // Sums of whole numbers are exact, so it does not matter which worker had which task.
  SlabTally total = parts[0];
  for (size_t worker = 1; worker < threads; ++worker) merge(parts[worker], total);
  size_t planes = 0;
  for (const double width : slab.widths) {
    while ((planes + 1) * slab.spacing < width) ++planes;
    total.planes.push_back(planes);
  }
  return total;
}

}  // namespace mk
