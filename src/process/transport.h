// Particles through a slab, with lengths in mean free paths (Kahn and Harris 1951).
//
// A particle passes a slab of width w if it gets to depth w before it is absorbed or leaves by the
// face it came in by, so one history serves every width. Planes `spacing` apart split a particle
// that goes deeper and play roulette with one that comes back. Its weight is then 2^-planes behind
// it, the same for all that reach a given width, and the tallies can be whole numbers.
#ifndef MONTEKIT_PROCESS_TRANSPORT_H_
#define MONTEKIT_PROCESS_TRANSPORT_H_

#include <vector>

#include "rng/stream.h"
#include "thread/team.h"

namespace mk {

struct Slab {
  std::vector<double> widths;  // rising
  double absorption;           // the chance that a collision absorbs
  double spacing;              // infinite for plain simulation
};

// Sums over source particles of the number of their descendants that pass each width.
struct SlabTally {
  std::vector<double> sums;
  std::vector<double> products;  // the upper triangle of a square matrix
  std::vector<double> planes;    // in front of each width
  double flights = 0;
};

SlabTally cross_slab(const Slab& slab, uint64_t particles, Key key, size_t threads,
                     Team::Poll poll);

}  // namespace mk

#endif  // MONTEKIT_PROCESS_TRANSPORT_H_
