#include "process/traffic.h"

#include <algorithm>

namespace mk {

Road::Road(Rules rules, int cars, bool even, Generator generator)
    : rules_(rules),
      generator_(generator),
      gaps_(cars),
      speeds_(cars + 1, even ? rules.top_speed : 0) {
  if (cars == 0) return;
  // Car 0 is in cell 0; the others are a uniform subset of the rest (Knuth's algorithm S).
  int car = 0;
  for (int cell = 1; cell < rules.cells; ++cell) {
    const bool taken =
        even ? int64_t{cell} * cars >= int64_t{car + 1} * rules.cells
             : static_cast<int>(generator_.below(rules.cells - cell)) < cars - 1 - car;
    ++(taken ? car : gaps_[car]);
  }
}

int Road::step() {
  // Local copies, which the stores below cannot alias.
  Generator generator = generator_;
  const int top_speed = rules_.top_speed;
  const auto threshold = static_cast<uint64_t>(rules_.slowing * 0x1p32);
  const size_t cars = gaps_.size();
  int* speeds = speeds_.data();
  int* gaps = gaps_.data();
  const auto update = [&](size_t i, uint64_t word) {
    const int speed = std::min(std::min(speeds[i] + 1, top_speed), gaps[i]);
    speeds[i] = speed - (static_cast<int>(word < threshold) & static_cast<int>(speed > 0));
  };
  for (size_t i = 0; i < cars; i += 2) {
    const uint64_t bits = generator.bits();
    update(i, bits >> 32);
    if (i + 1 < cars) update(i + 1, bits & 0xFFFFFFFFU);
  }
  generator_ = generator;
  speeds[cars] = speeds[0];
  int travelled = 0;
  for (size_t i = 0; i < cars; ++i) {
    gaps[i] += speeds[i + 1] - speeds[i];
    travelled += speeds[i];
  }
  origin_ = (origin_ + speeds[0]) % rules_.cells;
  return travelled;
}

void Road::record(int cells, int* out) const {
  int64_t cell = origin_;
  for (size_t i = 0; i < gaps_.size(); ++i) {
    if (cell < cells) out[cell] = speeds_[i];
    cell = (cell + gaps_[i] + 1) % rules_.cells;
  }
}

}  // namespace mk
