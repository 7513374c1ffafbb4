// The vector kernels of expr/operations.h. Compiled through simd/each_path.h.
#include "simd/math_impl.h"

constexpr double kMissing = __builtin_nan("");

MONTEKIT_INLINE Real at(Operand x, size_t i) { return load(x.data + (i & x.mask)); }

template <Real (*Function)(Real, Real)>
Doubts each(const Operand* in, size_t n, double* out) {
  const Operand a = in[0];
  const Operand b = in[1];
  for (size_t i = 0; i < n; i += kWidth) store(out + i, Function(at(a, i), at(b, i)));
  return 0;
}

// For an operation so cheap that finding its operands would be most of the work.
template <Real (*Function)(Real, Real)>
Doubts briskly(const Operand* in, size_t n, double* out) {
  const double* a = in[0].data;
  const double* b = in[1].data;
  if (in[0].mask == 0) return each<Function>(in, n, out);
  if (in[1].mask == 0) {
    const Real constant = load(b);
#pragma GCC unroll 4
    for (size_t i = 0; i < n; i += kWidth) store(out + i, Function(load(a + i), constant));
  } else {
#pragma GCC unroll 4
    for (size_t i = 0; i < n; i += kWidth) store(out + i, Function(load(a + i), load(b + i)));
  }
  return 0;
}

// `Test` has a bit set in each lane that raises the doubt.
template <Real (*Test)(Real, Real), Doubts Raised>
Doubts watch(const Operand* in, size_t n, double* /*out*/) {
  const Operand a = in[0];
  const Operand b = in[1];
  Bits seen{};
  for (size_t i = 0; i < n; i += kWidth) seen |= bits_of(Test(at(a, i), at(b, i)));
  return total(real_of(seen)) != 0 ? Raised : 0;
}

// `Function` gives NaN outside the range in which it is accurate, and `Scalar` then takes over.
template <Real (*Function)(Real, Real), double (*Scalar)(double, double, Doubts&)>
Doubts mostly(const Operand* in, size_t n, double* out) {
  each<Function>(in, n, out);
  Doubts doubts = 0;
  if (kernels().range(out, n).finite) return doubts;
  for (size_t i = 0; i < n; ++i) {
    if (!__builtin_isnan(out[i])) continue;
    out[i] = Scalar(in[0].data[i & in[0].mask], in[1].data[i & in[1].mask], doubts);
  }
  return doubts;
}

MONTEKIT_INLINE Real one() { return splat(1); }
MONTEKIT_INLINE Real missing() { return splat(kMissing); }
// NOLINTNEXTLINE(misc-redundant-expression)
MONTEKIT_INLINE Real if_known(Real x, Real value) { return x == x ? value : x; }

MONTEKIT_INLINE Real add(Real a, Real b) { return a + b; }
MONTEKIT_INLINE Real subtract(Real a, Real b) { return a - b; }
MONTEKIT_INLINE Real multiply(Real a, Real b) { return a * b; }
MONTEKIT_INLINE Real divide(Real a, Real b) { return a / b; }
MONTEKIT_INLINE Real magnitude(Real a, Real /*b*/) { return abs(a); }
MONTEKIT_INLINE Real larger(Real a, Real b) { return if_known(b, max(b, a)); }
MONTEKIT_INLINE Real smaller(Real a, Real b) { return if_known(b, min(b, a)); }
MONTEKIT_INLINE Real less(Real a, Real b) { return a < b ? one() : a >= b ? Real{} : missing(); }
MONTEKIT_INLINE Real at_most(Real a, Real b) { return a <= b ? one() : a > b ? Real{} : missing(); }
MONTEKIT_INLINE Real equal(Real a, Real b) {
  return if_known(a, if_known(b, a == b ? one() : Real{}));
}
MONTEKIT_INLINE Real unequal(Real a, Real b) { return 1 - equal(a, b); }
MONTEKIT_INLINE Real both(Real a, Real b) { return a == 0 ? Real{} : b == 0 ? Real{} : a * b; }
MONTEKIT_INLINE Real either(Real a, Real b) { return a == 1 ? a : b == 1 ? b : a + b; }
MONTEKIT_INLINE Real is_missing(Real a, Real /*b*/) { return abs(a) >= 0 ? Real{} : one(); }
MONTEKIT_INLINE Real exponential(Real a, Real /*b*/) { return vector_exp(a); }
MONTEKIT_INLINE Real exponential_less_1(Real a, Real /*b*/) { return vector_expm1(a); }
MONTEKIT_INLINE Real logarithm(Real a, Real /*b*/) { return vector_log(a); }
MONTEKIT_INLINE Real logarithm_1_plus(Real a, Real /*b*/) { return vector_log1p(a); }

MONTEKIT_INLINE Real nearest_whole(Real a, Real /*b*/) {
  return abs(a) < 0x1p52 ? flip_sign((abs(a) + 0x1p52) - 0x1p52, bits_of(a)) : a;
}

MONTEKIT_INLINE Real whole_below(Real a, Real b) {
  const Real nearest = nearest_whole(a, b);
  return nearest > a ? nearest - 1 : nearest;
}

// std::sqrt() sets errno, which keeps the compiler from using the vector instruction.
MONTEKIT_INLINE Real root(Real a, Real /*b*/) {
#if defined(__x86_64__) && MONTEKIT_WIDTH == 2
  return __builtin_ia32_sqrtpd(a);
#elif defined(__x86_64__) && MONTEKIT_WIDTH == 4
  return __builtin_ia32_sqrtpd256(a);
#elif defined(__x86_64__) && !defined(MONTEKIT_EMULATE_512)
  using Half = double __attribute__((vector_size(32)));
  Half halves[2];
  store(halves, a);
  for (Half& half : halves) half = __builtin_ia32_sqrtpd256(half);
  return load(halves);
#else
  for (size_t lane = 0; lane < kWidth; ++lane) a[lane] = __builtin_sqrt(a[lane]);
  return a;
#endif
}

// The error of the logarithm grows with the exponent.
MONTEKIT_INLINE Real power(Real a, Real b) {
  const Real exponent = b * vector_log(a);
  return abs(exponent) < 32 ? vector_exp(exponent) : missing();
}

// sin(a + Quarters pi / 2), by Cody and Waite's reduction to |r| <= pi / 4 and Taylor's series.
template <uint64_t Quarters>
MONTEKIT_INLINE Real sine(Real a, Real /*b*/) {
  const Real rounded = a * 0x1.45f306dc9c883p-1 + kRoundToInteger;
  const Real k = rounded - kRoundToInteger;
  const Real r = ((a - k * 0x1.921fb544p0) - k * 0x1.0b4611a6p-34) - k * 0x1.3198a2e037073p-69;
  const Real z = r * r;
  Real odd = one();
  Real even = one();
#pragma GCC unroll 8
  for (int j = 16; j > 0; j -= 2) {
    odd = 1 - odd * (z * (1.0 / (j * (j + 1))));
    even = 1 - even * (z * (1.0 / (j * (j - 1))));
  }
  const Bits quadrant = bits_of(rounded) + Quarters;
  const Bits takes_even = Bits{} - (quadrant & 1);
  const Real value = real_of((bits_of(even) & takes_even) | (bits_of(r * odd) & ~takes_even));
  const Real result = abs(a) < 1e5 ? flip_sign(value, quadrant << 62) : missing();
  return Quarters == 0 ? (a == 0 ? a : result) : result;
}

MONTEKIT_INLINE Real lower_tail(Real s, Real /*b*/) {
  return s + real_of((Bits{} - (bits_of(s) >> 63)) & kOneBits);
}

MONTEKIT_INLINE Real probability(Real p, Real /*b*/) {
  return p >= 0 ? (p <= 1 ? abs(p) : missing()) : missing();
}

MONTEKIT_INLINE Real missing_where(Real a, Real live) {
  return live == 0 ? Real{} : is_missing(a, a);
}

MONTEKIT_INLINE Real gap(Real a, Real b) { return a == b ? Real{} : abs(a - b); }

template <Real (*Function)(Real, Real, Real)>
Doubts of_three(const Operand* in, size_t n, double* out) {
  const Operand a = in[0];
  const Operand b = in[1];
  const Operand c = in[2];
  for (size_t i = 0; i < n; i += kWidth) store(out + i, Function(at(a, i), at(b, i), at(c, i)));
  return 0;
}

// Two errors, and the rounding of a `result`, of which it allows a hundred times the worst.
MONTEKIT_INLINE Real bound(Real a, Real b, Real result) {
  return a + b + (abs(result) < kInfinite ? 1e-12 * abs(result) : Real{});
}

// An error times a `factor` that has an error of its own.
MONTEKIT_INLINE Real scaled(Real error, Real factor, Real own) {
  return error * (abs(factor) + own);
}

// The third operand is the margin. It is NaN if an error reaches past the end of a domain.
inline Doubts ties(const Operand* in, size_t n, double* /*out*/) {
  const Operand a = in[0];
  const Operand b = in[1];
  const Operand margin = in[2];
  Bits seen{};
  for (size_t i = 0; i < n; i += kWidth) {
    const Real distance = abs(at(a, i) - at(b, i));
    seen |= bits_of(distance >= at(margin, i) ? Real{} : distance >= 0 ? one() : Real{});
  }
  return total(real_of(seen)) != 0 ? kTie : 0;
}

// R multiplies many numbers in long double, which has a far wider range.
MONTEKIT_INLINE Real leaves_range(Real a, Real b) {
  const Real size = abs(a * b);
  const Real tiny = size < 1e-300 ? one() : Real{};
  return a == 0 ? Real{} : b == 0 ? Real{} : size > 1e300 ? one() : tiny;
}

template <Kernel Multiply>
Doubts long_product(const Operand* in, size_t n, double* out) {
  return Multiply(in, n, out) | watch<leaves_range, kUnsure>(in, n, out);
}

// Where no result is near overflow or underflow, adding to its exponent does the scaling.
inline Doubts exponentials(const Operand* in, size_t n, double* out) {
  const Operand a = in[0];
  Real extremes{};
#pragma GCC unroll 2
  for (size_t i = 0; i < n; i += kWidth) {
    const Real x = at(a, i);
    extremes += abs(x) < 700 ? Real{} : one();
    const Real rounded = x * 0x1.71547652b82fep0 + kRoundToInteger;
    const Real k = rounded - kRoundToInteger;
    const Real r = (x - k * kLn2High) - k * kLn2Low;
    store(out + i, bits_of(1 + small_expm1(r)) + (bits_of(rounded) << 52));
  }
  return total(extremes) == 0 ? 0 : each<exponential>(in, n, out);
}

MONTEKIT_INLINE Real choose(Real test, Real yes, Real no) {
  return if_known(test, test == 0 ? no : yes);
}

constexpr Operation kVectorOperations[] = {
    {"+", briskly<add>, nullptr},
    {"-", briskly<subtract>, nullptr},
    {"*", briskly<multiply>, nullptr},
    {"/", each<divide>, nullptr},
    {"<", each<less>, nullptr},
    {"<=", each<at_most>, nullptr},
    {"==", each<equal>, nullptr},
    {"!=", each<unequal>, nullptr},
    {"&", each<both>, nullptr},
    {"|", each<either>, nullptr},
    {"abs", each<magnitude>, nullptr},
    {"max", each<larger>, nullptr},
    {"min", each<smaller>, nullptr},
    {"sqrt", each<root>, nullptr},
    {"round", each<nearest_whole>, nullptr},
    {"floor", each<whole_below>, nullptr},
    {"is.na", each<is_missing>, nullptr},
    {"ifelse", of_three<choose>, nullptr},
    {"lower_tail", each<lower_tail>, nullptr},
    {"probability", each<probability>, nullptr},
    {"sum", briskly<add>, one_by_one<exact_sum>},
    {"prod", briskly<multiply>, one_by_one<exact_product>},
    {"long_prod", long_product<briskly<multiply>>, long_product<one_by_one<exact_product>>},
    {"exp", exponentials, one_by_one<from_library<std::exp>>},
    {"expm1", each<exponential_less_1>, one_by_one<from_library<std::expm1>>},
    {"log", each<logarithm>, one_by_one<from_library<std::log>>},
    {"log1p", each<logarithm_1_plus>, one_by_one<from_library<std::log1p>>},
    {"sin", mostly<sine<0>, from_library<std::sin>>, one_by_one<from_library<std::sin>>},
    {"cos", mostly<sine<1>, from_library<std::cos>>, one_by_one<from_library<std::cos>>},
    {"^", mostly<power, scalar_power>, one_by_one<scalar_power>},
    {"warn_if_na", watch<missing_where, kWarns>, nullptr},
    {"stop_if_na", watch<missing_where, kUnsure>, nullptr},
    {"bound", of_three<bound>, nullptr},
    {"scaled", of_three<scaled>, nullptr},
    {"gap", each<gap>, nullptr},
    {"tie", ties, nullptr}};
