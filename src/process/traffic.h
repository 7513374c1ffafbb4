// Cars on a ring of cells, all updated at once (Nagel and Schreckenberg 1992).
#ifndef MONTEKIT_PROCESS_TRAFFIC_H_
#define MONTEKIT_PROCESS_TRAFFIC_H_

#include <vector>

#include "rng/stream.h"

namespace mk {

class Road {
 public:
  struct Rules {
    int cells;
    int top_speed;
    double slowing;  // the chance that a car slows down for no reason
  };

  // The cars start at rest in random cells, or else evenly spaced and at full speed.
  Road(Rules rules, int cars, bool even, Generator generator);

  // Returns the cells travelled by all the cars.
  int step();

  // Writes the speed of each car in the first `cells` cells to its place in `out`.
  void record(int cells, int* out) const;

 private:
  Rules rules_;
  Generator generator_;
  int64_t origin_ = 0;       // the cell of car 0
  std::vector<int> gaps_;    // the empty cells ahead of each car
  std::vector<int> speeds_;  // with a copy of the first at the end
};

}  // namespace mk

#endif  // MONTEKIT_PROCESS_TRAFFIC_H_
