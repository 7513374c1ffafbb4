#include "expr/ties.h"

#include <algorithm>
#include <initializer_list>
#include <numeric>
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
        none_(given_),
        facts_(from.inputs),
        places_(given_ + from.steps.size()),
        bounds_(places_.size(), none_),
        to_{from.inputs, from.constants, {}, {}} {
    to_.constants.push_back(0);
    for (const double value : from.constants)
      facts_.push_back({false, true, value >= 0, value == 0});
    for (const Step& step : from.steps) facts_.push_back(facts_of(step, facts_));
  }

  Listing rewrite() {
    const std::vector<bool> wanted = wanted_bounds();
    std::iota(places_.begin(), places_.end(), 0);
    for (size_t value = given_; value < places_.size(); ++value) {
      const Step& step = from_.steps[value - given_];
      const Operands x = at(places_, step);
      const Operands e = at(bounds_, step);
      if (!is_tie(step)) {
        places_[value] = add({step.operation, x});
        if (wanted[value]) bounds_[value] = bound(step, x, e, places_[value]);
      } else if (may_tie(step)) {
        seek("tie", x[0], x[1], sum(e[0], e[1]));
      }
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

  std::vector<bool> wanted_bounds() const {
    std::vector<bool> wanted(places_.size());
    for (size_t value = wanted.size(); value-- > given_;) {
      const Step& step = from_.steps[value - given_];
      if (is_tie(step) ? !may_tie(step) : !wanted[value]) continue;
      for (const size_t operand : step.operands) wanted[operand] = facts_[operand].rounded;
    }
    return wanted;
  }

  // The bound of a step's `result`, from its operands `x` and their bounds `e`.
  size_t bound(const Step& step, const Operands& x, const Operands& e, size_t result) {
    if (is_among(step, {"abs"})) return e[0];
    if (is_among(step, {"ifelse"})) return seek("ifelse", x[0], e[1], e[2]);
    if (is_among(step, {"max", "min"})) {
      const auto moved = [&](const char* way) {
        return seek(step.operation.name, shifted(way, x[0], e[0]), shifted(way, x[1], e[1]), none_);
      };
      const size_t highest = moved("+");
      return seek("-", highest, moved("-"), none_);
    }
    std::array<size_t, 2> effects{none_, none_};
    for (size_t k = 0; k < 2; ++k) {
      if (e[k] != none_) effects[k] = effect(step, x, e, k, result);
    }
    return seek("bound", effects[0], effects[1], result);
  }

  // How far the error of operand k can move the result.
  size_t effect(const Step& step, Operands x, const Operands& e, size_t k, size_t result) {
    if (is_among(step, {"+", "-", "sum", "inexact"})) return e[k];
    if (is_among(step, {"*", "prod", "long_prod"})) return seek("scaled", e[k], x[1 - k], e[1 - k]);
    if (is_among(step, {"exp"})) return seek("scaled", e[k], result, none_);
    x[k] = shifted("+", x[k], e[k]);
    return seek("gap", seek(step.operation.name, x[0], x[1], x[2]), result, none_);
  }

  size_t shifted(const char* way, size_t x, size_t e) {
    return e == none_ ? x : seek(way, x, e, none_);
  }
  size_t sum(size_t a, size_t b) { return a == none_ ? b : shifted("+", a, b); }

  static Operands at(const std::vector<size_t>& places, const Step& step) {
    return {places[step.operands[0]], places[step.operands[1]], places[step.operands[2]]};
  }

  size_t add(const Step& step) {
    to_.steps.push_back(step);
    return none_ + to_.steps.size();
  }
  size_t seek(const char* name, size_t a, size_t b, size_t c) {
    return add({find_operation(name), {a, b, c}, true});
  }

  const Listing& from_;
  size_t given_;
  size_t none_;  // the constant 0, which follows the others: the bound of a value that is R's own
  std::vector<Facts> facts_;
  // The new number of each value, and of its bound.
  std::vector<size_t> places_;
  std::vector<size_t> bounds_;
  Listing to_;
};

}  // namespace

Listing with_margins(const Listing& listing) {
  const bool ties = std::any_of(listing.steps.begin(), listing.steps.end(), is_tie);
  return ties ? Rewriter(listing).rewrite() : listing;
}

}  // namespace mk
