#include "htest/sequential.h"

namespace mk {
namespace {

// The count at position i rises with chance base + i * slope.
void spread(Values& mass, double base, double slope) {
  double carried = 0;
  double position = 0;
  for (double& here : mass) {
    const double rising = here * (base + position * slope);
    here += carried - rising;
    carried = rising;
    position += 1;
  }
  mass.push_back(carried);
}

}  // namespace

std::array<double, 2> Boundaries::step() {
  spread(at_alpha.mass, alpha, 0);
  spread(urn.mass, (least + 1) / (draws + 2), 1 / (draws + 2));
  draws += 1;
  const double allowed = risk * draws / (draws + 1000);
  while (at_alpha.mass.size() > 1 && at_alpha.high + at_alpha.mass.back() <= allowed) {
    for (Walk* walk : {&at_alpha, &urn}) {
      walk->high += walk->mass.back();
      walk->mass.pop_back();
    }
  }
  while (at_alpha.mass.size() > 1 && at_alpha.low + at_alpha.mass.front() <= allowed) {
    for (Walk* walk : {&at_alpha, &urn}) {
      walk->low += walk->mass.front();
      walk->mass.erase(walk->mass.begin());
    }
    least += 1;
  }
  return {least - 1, least + static_cast<double>(urn.mass.size())};
}

}  // namespace mk
