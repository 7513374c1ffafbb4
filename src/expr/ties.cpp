#include "expr/ties.h"

#include <algorithm>
#include <cmath>
#include <initializer_list>
#include <string_view>

namespace mk {
namespace {

bool is_among(const Step& step, std::initializer_list<std::string_view> names) {
  return std::find(names.begin(), names.end(), step.operation.name) != names.end();
}

bool is_tie(const Step& step) { return is_among(step, {"tie"}); }
bool rounds(const Step& step) { return step.operation.exact != nullptr; }

// What is known of a value at every draw.
struct Facts {
  bool rounded = false;   // its last bits may not be R's
  bool steady = true;     // its relative error is small, so it is 0 only where R's is
  bool positive = false;  // or 0
  bool zero = false;
};

Facts facts_of(const Step& step, const std::vector<Facts>& known) {
  const Facts& a = known[step.operands[0]];
  const Facts& b = known[step.operands[1]];
  const Facts& c = known[step.operands[2]];
  // The translation has put a tie before each step that jumps.
  if (is_among(step, {"<", "<=", "==", "!=", "&", "|", "is.na"})) return {false, true, true};
  if (is_among(step, {"floor", "round", "%/%"})) return {};
  if (is_among(step, {"ifelse"})) {
    return {b.rounded || c.rounded, b.steady && c.steady, b.positive && c.positive};
  }
  const bool both = a.positive && b.positive;
  const bool adds = is_among(step, {"+", "sum"});
  const bool scales = is_among(step, {"*", "prod", "long_prod", "/"});
  const bool grows = is_among(step, {"exp", "cosh", "gamma"});
  const bool keeps = is_among(step, {"abs", "sqrt", "inexact", "^", "max", "min"});
  Facts facts;
  facts.rounded = rounds(step) || a.rounded || b.rounded;
  facts.steady =
      !facts.rounded || grows || (a.steady && b.steady && (scales || keeps || (adds && both)));
  facts.positive = is_among(step, {"exp", "cosh", "abs", "sqrt"}) ||
                   (both && (adds || scales || keeps)) ||
                   (scales && step.operands[0] == step.operands[1]);
  return facts;
}

class Rewriter {
 public:
  explicit Rewriter(const Listing& from)
      : from_(from),
        given_(from.inputs + from.constants.size()),
        facts_(from.inputs),
        shadowed_(given_ + from.steps.size()),
        places_(shadowed_.size()),
        shadows_(shadowed_.size()),
        to_{from.inputs, from.constants, {}, {}} {
    for (const double value : from.constants)
      facts_.push_back({false, true, value >= 0, value == 0});
    for (const Step& step : from.steps) facts_.push_back(facts_of(step, facts_));
  }

  Listing rewrite() {
    choose_shadows();
    for (size_t value = 0; value < given_; ++value) places_[value] = shadows_[value] = value;
    size_t nudge = given_;
    for (size_t value = given_; value < places_.size(); ++value) {
      const Step& step = from_.steps[value - given_];
      if (is_tie(step)) {
        if (may_tie(step)) add_tie(step);
        continue;
      }
      places_[value] = shadows_[value] = add(step.operation, at(places_, step), false);
      if (!shadowed_[value]) continue;
      if (at(shadows_, step) != at(places_, step)) {
        shadows_[value] = add(step.operation, at(shadows_, step), true);
      }
      if (rounds(step))
        shadows_[value] = add(find_operation("*"), {shadows_[value], nudge++, 0}, true);
    }
    for (const size_t value : from_.outputs) to_.outputs.push_back(places_.at(value));
    return to_;
  }

 private:
  using Operands = std::array<size_t, 3>;

  bool may_tie(const Step& step) const {
    const Facts& a = facts_[step.operands[0]];
    const Facts& b = facts_[step.operands[1]];
    return (a.rounded || b.rounded) && !(a.steady && b.zero) && !(b.steady && a.zero);
  }

  // Each rounding gets a factor of its own, so that no two of them cancel.
  void choose_shadows() {
    for (size_t value = shadowed_.size(); value-- > given_;) {
      const Step& step = from_.steps[value - given_];
      if (is_tie(step) ? !may_tie(step) : !shadowed_[value]) continue;
      for (const size_t operand : step.operands) shadowed_[operand] = facts_[operand].rounded;
      if (!rounds(step)) continue;
      const double spread =
          std::fmod(0.618033988749895 * static_cast<double>(to_.constants.size()), 1);
      to_.constants.push_back(1 + 1e-12 * (1 + 9 * spread));
    }
  }

  static Operands at(const std::vector<size_t>& places, const Step& step) {
    return {places[step.operands[0]], places[step.operands[1]], places[step.operands[2]]};
  }

  size_t add(const Operation& operation, const Operands& operands, bool is_margin) {
    to_.steps.push_back({operation, operands, is_margin});
    return to_.inputs + to_.constants.size() + to_.steps.size() - 1;
  }

  void add_tie(const Step& step) {
    const Operands value = at(places_, step);
    const Operands shadow = at(shadows_, step);
    std::vector<size_t> gaps;
    for (size_t k = 0; k < 2; ++k) {
      if (shadow[k] != value[k])
        gaps.push_back(add(find_operation("gap"), {value[k], shadow[k], 0}, true));
    }
    const size_t margin =
        gaps.size() == 1 ? gaps[0] : add(find_operation("+"), {gaps.at(0), gaps.at(1), 0}, true);
    add(step.operation, {value[0], value[1], margin}, true);
  }

  const Listing& from_;
  size_t given_;
  std::vector<Facts> facts_;
  std::vector<bool> shadowed_;
  // The new number of each value, and of its shadow.
  std::vector<size_t> places_;
  std::vector<size_t> shadows_;
  Listing to_;
};

}  // namespace

Listing with_margins(const Listing& listing) {
  const bool ties = std::any_of(listing.steps.begin(), listing.steps.end(), is_tie);
  return ties ? Rewriter(listing).rewrite() : listing;
}

}  // namespace mk
