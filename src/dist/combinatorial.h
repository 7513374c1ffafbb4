// Random permutations and graphs. `poll` is called now and then, and may throw.
#ifndef MONTEKIT_DIST_COMBINATORIAL_H_
#define MONTEKIT_DIST_COMBINATORIAL_H_

#include <vector>

#include "rng/stream.h"
#include "thread/team.h"

namespace mk {

// Writes 1 to n in uniformly random order to out[0], out[stride], ... (Fisher and Yates).
void random_permutation(Generator& generator, size_t n, int* out, size_t stride, Team::Poll poll);

// Each of 0 to `slots` - 1 with chance p, by geometric skips (Batagelj and Brandes 2005).
std::vector<uint64_t> bernoulli_subset(Generator& generator, uint64_t slots, double p,
                                       Team::Poll poll);

// Exactly `size` of them, rising.
std::vector<uint64_t> uniform_subset(Generator& generator, uint64_t slots, size_t size,
                                     Team::Poll poll);

struct Edge {
  int from;
  int to;
};

// The edge in a slot, on vertices numbered from 1; from < to unless the graph is directed.
Edge edge_in_slot(uint64_t slot, uint64_t vertices, bool directed);

// The size of each connected component of a graph on vertices 1 to `vertices`.
std::vector<int> component_sizes(size_t vertices, const int* from, const int* to, size_t edges);

}  // namespace mk

#endif  // MONTEKIT_DIST_COMBINATORIAL_H_
