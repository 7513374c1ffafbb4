// log, exp and table look-up on one vector. Compiled through simd/each_path.h.

constexpr double kLn2High = 0x1.62e42fee00000p-1;  // 32 bits, so that multiples of it are exact
constexpr double kLn2Low = 0x1.a39ef35793c76p-33;
constexpr double kRoundToInteger = 0x1.8p52;
constexpr double kInfinite = __builtin_inf();
constexpr double kSmallestNormal = 0x1p-1022;

// x = 2^e m with m in [sqrt(1/2), sqrt(2)), and log m = 2 atanh((m - 1) / (m + 1)).
MONTEKIT_INLINE Real vector_log(Real x) {
  constexpr uint64_t kRootHalf = 0x3FE6A09E667F3BCDULL;
  const auto tiny = x < kSmallestNormal;
  const Bits shifted = bits_of(tiny ? x * 0x1p54 : x) + (kOneBits - kRootHalf);
  const Real e = real_of((shifted >> 52) | 0x4330000000000000ULL) -
                 (tiny ? splat(0x1p52 + 1077) : splat(0x1p52 + 1023));
  const Real m = real_of((shifted & 0x000FFFFFFFFFFFFFULL) + kRootHalf);
  const Real s = (m - 1) / (m + 1);
  const Real z = s * s;
  const Real z2 = z * z;
  const Real z4 = z2 * z2;
  const Real series =
      ((2.0 / 3 + z * (2.0 / 5)) + z2 * (2.0 / 7 + z * (2.0 / 9))) +
      z4 * ((2.0 / 11 + z * (2.0 / 13)) + z2 * (2.0 / 15 + z * (2.0 / 17)) + z4 * (2.0 / 19));
  const Real result = e * kLn2High + (2 * s + (s * z * series + e * kLn2Low));
  const Real edge = x == 0 ? splat(-kInfinite) : splat(__builtin_nan(""));
  return x > 0 ? (x < kInfinite ? result : x) : edge;
}

MONTEKIT_INLINE Real vector_log1p(Real x) {
  const Real w = 1 + x;
  const Real lost = (x - (w - 1)) / w;
  return vector_log(w) + (abs(lost) < 1 ? lost : Real{});
}

// exp(r) - 1 for |r| <= log(2) / 2, by Taylor's series.
MONTEKIT_INLINE Real small_expm1(Real r) {
  const Real r2 = r * r;
  const Real r4 = r2 * r2;
  const Real low = (1.0 / 2 + r * (1.0 / 6)) + r2 * (1.0 / 24 + r * (1.0 / 120));
  const Real middle = (1.0 / 720 + r * (1.0 / 5040)) + r2 * (1.0 / 40320 + r * (1.0 / 362880));
  const Real high = (1.0 / 3628800 + r * (1.0 / 39916800)) + r2 * (1.0 / 479001600);
  return r + r2 * (low + r4 * (middle + r4 * high));
}

// exp(x + correction), for a correction far below 1.
MONTEKIT_INLINE Real vector_exp(Real x, Real correction = Real{}) {
  x = max(splat(-746), min(splat(710), x));
  const Real rounded = x * 0x1.71547652b82fep0 + kRoundToInteger;
  const Real k = rounded - kRoundToInteger;
  const Real r = (x - k * kLn2High) + (correction - k * kLn2Low);
  // 2^k in two factors, so that subnormal results and overflow come out right.
  const Bits biased = bits_of(rounded) - bits_of(splat(kRoundToInteger - 2046));
  const Bits half = biased >> 1;
  return (1 + small_expm1(r)) * real_of(half << 52) * real_of((biased - half) << 52);
}

MONTEKIT_INLINE Real vector_expm1(Real x) {
  return abs(x) < 0.34 ? small_expm1(x) : vector_exp(x) - 1;
}

// The same probability as a tail with |s| <= 1/2.
MONTEKIT_INLINE Real fold(Real s) {
  const Real p = abs(s);
  return flip_sign(min(1 - p, p), bits_of(s) ^ bits_of(0.5 - p));
}

// Each lane has a polynomial of its own. Gathers are slow, so a lane's coefficients are loaded as
// short vectors and reduced by a power of t; one transpose then leaves a plain Horner step.
#if MONTEKIT_WIDTH == 2
MONTEKIT_INLINE Real polynomials(const double* coefficients, Bits offsets, Real t) {
  const Real t2 = t * t;
  const double* a = coefficients + offsets[0];
  const double* b = coefficients + offsets[1];
  const Real p = ((load(a + 6) * t2[0] + load(a + 4)) * t2[0] + load(a + 2)) * t2[0] + load(a);
  const Real q = ((load(b + 6) * t2[1] + load(b + 4)) * t2[1] + load(b + 2)) * t2[1] + load(b);
  return Real{p[0], q[0]} + t * Real{p[1], q[1]};
}
#else
using Quad = double __attribute__((vector_size(32)));

template <int A, int B, int C, int D>
MONTEKIT_INLINE Quad pick(Quad x, Quad y) {
#ifdef __clang__
  return __builtin_shufflevector(x, y, A, B, C, D);
#else
  using Index = long long __attribute__((vector_size(32)));
  return __builtin_shuffle(x, y, Index{A, B, C, D});
#endif
}

MONTEKIT_INLINE Quad reduced(const double* cell, double t4) {
  return load<Quad>(cell) + load<Quad>(cell + 4) * t4;
}

template <int First>
MONTEKIT_INLINE Quad four_polynomials(const double* coefficients, Bits offsets, Real all_t) {
  const Quad t = {all_t[First], all_t[First + 1], all_t[First + 2], all_t[First + 3]};
  const Quad t2 = t * t;
  const Quad t4 = t2 * t2;
  const Quad a = reduced(coefficients + offsets[First], t4[0]);
  const Quad b = reduced(coefficients + offsets[First + 1], t4[1]);
  const Quad c = reduced(coefficients + offsets[First + 2], t4[2]);
  const Quad d = reduced(coefficients + offsets[First + 3], t4[3]);
  const Quad ac = pick<0, 1, 4, 5>(a, c) + pick<2, 3, 6, 7>(a, c) * pick<0, 0, 2, 2>(t2, t2);
  const Quad bd = pick<0, 1, 4, 5>(b, d) + pick<2, 3, 6, 7>(b, d) * pick<1, 1, 3, 3>(t2, t2);
  return pick<0, 4, 2, 6>(ac, bd) + pick<1, 5, 3, 7>(ac, bd) * t;
}

MONTEKIT_INLINE Real polynomials(const double* coefficients, Bits offsets, Real t) {
  const Quad low = four_polynomials<0>(coefficients, offsets, t);
#if MONTEKIT_WIDTH == 4
  return low;
#else
  const Quad high = four_polynomials<4>(coefficients, offsets, t);
  return Real{low[0], low[1], low[2], low[3], high[0], high[1], high[2], high[3]};
#endif
}
#endif

// The cell is the exponent and leading mantissa bits of |x|. Cell number `cells` holds NaN and
// takes every x out of range.
MONTEKIT_INLINE Real vector_lookup(const TableView& table, Real x) {
  const Bits magnitude = bits_of(abs(x));
  const Bits index = (magnitude >> (52 - table.bits)) - table.first_cell;
  // An index below zero has wrapped round; as doubles, small integers and NaN compare correctly.
  const Real as_real = real_of(index | 0x4330000000000000ULL);
  const Real last = real_of(Bits{} + uint64_t{table.cells | 0x4330000000000000ULL});
  const Bits cell = bits_of(min(abs(as_real), last)) & 0xFFFFFFFFULL;
  const Bits side = (bits_of(x) >> 63) & table.two_sided;
  const Real t = real_of(((magnitude << (12 + table.bits)) >> 12) | kOneBits) * 2 - 3;
  return polynomials(table.coefficients, ((cell << table.two_sided) + side) << 3, t);
}
