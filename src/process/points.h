// Point patterns in a box. Points are stored one after another, each as its coordinates.
#ifndef MONTEKIT_PROCESS_POINTS_H_
#define MONTEKIT_PROCESS_POINTS_H_

#include <vector>

#include "dist/transform.h"
#include "rng/stream.h"
#include "thread/team.h"

namespace mk {

struct Box {
  std::vector<double> lower;
  std::vector<double> upper;

  size_t dim() const { return lower.size(); }
  double side(size_t j) const { return upper[j] - lower[j]; }
  bool contains(const double* point) const {
    bool inside = true;
    for (size_t j = 0; j < dim(); ++j) inside &= point[j] >= lower[j] && point[j] <= upper[j];
    return inside;
  }
};

// Independent uniform points, one a row of `x`.
void fill_box(Key key, const Box& box, Block x, Team& team);

// The rows whose value is above a uniform height between `bottom` and `top`.
std::vector<uint32_t> thin(Key key, Block values, double bottom, double top);

// Each of `count` offspring picks a row of `parents` and lands at a normal offset from it, or else
// uniformly in a ball, of the given scale. Returns those that land in the box.
std::vector<double> scatter_offspring(Key key, const Box& box, Block parents, size_t count,
                                      double scale, bool normal, Team::Poll poll);

// The table of each customer of a Chinese restaurant, numbered from 1 in order of opening.
void seat_customers(Key key, double alpha, size_t n, int* tables, Team::Poll poll);

}  // namespace mk

#endif  // MONTEKIT_PROCESS_POINTS_H_
