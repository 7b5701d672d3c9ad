// Several doubles that are computed on at once: one fish, bin or year a lane.
//
// The width follows the instruction set that the including file is compiled for. Two registers
// travel together because exp and log are long dependency chains, and a second one fills the gaps.
// Eigen supplies the vectorised log, sqrt and sin.
#pragma once

// GCC 12 warns about its own AVX-512 header (GCC bug 105593).
#if defined(__AVX512F__) && !defined(__clang__)
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wuninitialized"
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#include <immintrin.h>
#pragma GCC diagnostic pop
#endif

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <functional>
#include <numbers>
#include <span>
#include <utility>

#include "annuli/numbers.hpp"

namespace annuli {

#if defined(__AVX512F__)
inline constexpr int register_width = 8;
#elif defined(__AVX2__)
inline constexpr int register_width = 4;
#else
inline constexpr int register_width = 2;
#endif

using Register = double __attribute__((vector_size(8 * register_width)));
using RegisterMask = decltype(Register{} < Register{});

// Combines a register's entries half against half, which takes log(width) steps.
template <class Entry, int Count = register_width, class Vector, class Combine>
Entry folded(const Vector& x, Combine combine) {
  if constexpr (Count == 2) {
    return combine(x[0], x[1]);
  } else {
    typedef Entry Half __attribute__((vector_size(4 * Count)));
    Half halves[2];
    std::memcpy(halves, &x, sizeof x);
    return folded<Entry, Count / 2>(combine(halves[0], halves[1]), combine);
  }
}

// exp(x) for x from -708 to 709, as 2^n exp(r) with |r| <= log(2) / 2. It has no division,
// and takes half the time of Eigen's.
[[gnu::always_inline]] inline Register exp_in_range(const Register& x) {
  constexpr double rounder = 0x1.8p52;  // adding it leaves the nearest integer in the lowest bits
  constexpr double log2_high = 0x1.62e42feep-1, log2_low = 0x1.a39ef35793c76p-33;
  const Register shifted = x * std::numbers::log2e + rounder, n = shifted - rounder;
  const Register r = x - n * log2_high - n * log2_low, r_squared = r * r;
  constexpr auto taylor = [] {
    std::array<double, 14> terms{1.0};
    for (int i = 1; i < 14; ++i) terms[i] = terms[i - 1] / i;
    return terms;
  }();
  Register even = taylor[12] - Register{}, odd = taylor[13] - Register{};
#pragma GCC unroll 6
  for (int i = 10; i >= 0; i -= 2) {
    even = even * r_squared + taylor[i];
    odd = odd * r_squared + taylor[i + 1];
  }
  const RegisterMask exponent = (RegisterMask(shifted) + 1023) & 0x7ff;
  return (even + r * odd) * Register(exponent << 52);
}

struct Mask {
  RegisterMask low, high;

  static Mask none() { return {RegisterMask{}, RegisterMask{}}; }
  friend Mask operator&(const Mask& a, const Mask& b) { return {a.low & b.low, a.high & b.high}; }
  friend Mask operator|(const Mask& a, const Mask& b) { return {a.low | b.low, a.high | b.high}; }
  friend Mask operator~(const Mask& a) { return {~a.low, ~a.high}; }
  // So that one template serves a bool and a mask.
  friend Mask operator&&(const Mask& a, const Mask& b) { return a & b; }
  friend Mask operator||(const Mask& a, const Mask& b) { return a | b; }
  friend Mask operator!(const Mask& a) { return ~a; }

  bool any() const { return folded<std::int64_t>(low | high, std::bit_or<>{}) != 0; }
};

inline bool any(const Mask& mask) { return mask.any(); }

struct Lanes {
  static constexpr int width = 2 * register_width;
  Register low, high;

  Lanes() = default;
  Lanes(double x) : low(x - Register{}), high(low) {}
  Lanes(const Register& low_lanes, const Register& high_lanes) : low(low_lanes), high(high_lanes) {}
  // Spelt out because a default copy moves 16 bytes at a time, and the next wide load then stalls.
  Lanes(const Lanes& other) : low(other.low), high(other.high) {}
  Lanes& operator=(const Lanes& other) {
    low = other.low;
    high = other.high;
    return *this;
  }

  // Lanes past the end of the column repeat its last entry, so that they stay valid input.
  static Lanes load(std::span<const double> column, std::size_t first) {
    return first + width <= column.size() ? from(column.data() + first)
                                          : load_padded(column, first, column.back());
  }
  // The same for weights and counts: lanes past the end are zero.
  static Lanes load_weights(std::span<const double> column, std::size_t first) {
    return first + width <= column.size() ? from(column.data() + first)
                                          : load_padded(column, first, 0.0);
  }
  void store(std::span<double> column, std::size_t first) const {
    if (first + width <= column.size()) {
      to(column.data() + first);
    } else {
      for (std::size_t i = first; i < column.size(); ++i) column[i] = (*this)[int(i - first)];
    }
  }

  double operator[](int lane) const {
    return lane < register_width ? low[lane] : high[lane - register_width];
  }
  double sum() const { return folded<double>(low + high, std::plus<>{}); }

  friend Lanes operator+(const Lanes& a, const Lanes& b) {
    return {a.low + b.low, a.high + b.high};
  }
  friend Lanes operator-(const Lanes& a, const Lanes& b) {
    return {a.low - b.low, a.high - b.high};
  }
  friend Lanes operator*(const Lanes& a, const Lanes& b) {
    return {a.low * b.low, a.high * b.high};
  }
  friend Lanes operator/(const Lanes& a, const Lanes& b) {
    return {a.low / b.low, a.high / b.high};
  }
  friend Lanes operator-(const Lanes& a) { return {-a.low, -a.high}; }
  Lanes& operator+=(const Lanes& b) { return *this = *this + b; }
  Lanes& operator-=(const Lanes& b) { return *this = *this - b; }
  Lanes& operator*=(const Lanes& b) { return *this = *this * b; }

  friend Mask operator<(const Lanes& a, const Lanes& b) { return {a.low < b.low, a.high < b.high}; }
  friend Mask operator<=(const Lanes& a, const Lanes& b) {
    return {a.low <= b.low, a.high <= b.high};
  }
  friend Mask operator>(const Lanes& a, const Lanes& b) { return b < a; }
  friend Mask operator>=(const Lanes& a, const Lanes& b) { return b <= a; }

  [[gnu::noinline]] friend Lanes exp(const Lanes& x) {
    const auto anywhere = [](const Register& r) {  // NaN fails both comparisons, and passes through
      return r < -708.0 ? Register{} : r > 709.0 ? HUGE_VAL - Register{} : exp_in_range(r);
    };
    return {anywhere(x.low), anywhere(x.high)};
  }
  friend Lanes log(const Lanes& x) {
    return x.through([](const auto& array) { return array.log(); });
  }
  friend Lanes sqrt(const Lanes& x) {
    return x.through([](const auto& array) { return array.sqrt(); });
  }
  friend Lanes sin(const Lanes& x) {
    return x.through([](const auto& array) { return array.sin(); });
  }

 private:
  using Array = Eigen::Array<double, width, 1>;

  typedef double Unaligned __attribute__((vector_size(sizeof(Register)), aligned(8), may_alias));

  static Lanes from(const double* values) {
    const Unaligned* registers = reinterpret_cast<const Unaligned*>(values);
    return {Register(registers[0]), Register(registers[1])};
  }
  void to(double* values) const {
    Unaligned* registers = reinterpret_cast<Unaligned*>(values);
    registers[0] = low;
    registers[1] = high;
  }
  static Lanes load_padded(std::span<const double> column, std::size_t first, double padding) {
    double values[width];
    std::fill(std::copy(column.begin() + first, column.end(), values), values + width, padding);
    return from(values);
  }
  template <class Function>
  [[gnu::flatten, gnu::noinline]] Lanes through(Function function) const {
    Array in;
    to(in.data());
    const Array out = function(in);
    return from(out.data());
  }
};

inline Lanes select(const Mask& mask, const Lanes& chosen, const Lanes& otherwise) {
  return {mask.low ? chosen.low : otherwise.low, mask.high ? chosen.high : otherwise.high};
}
inline Lanes if_below(const Lanes& x, double threshold, const Lanes& below,
                      const Lanes& otherwise) {
  return select(x < threshold, below, otherwise);
}
// The lanes of `x` from the second on, followed by the first of `next`.
inline Lanes one_on(const Lanes& x, const Lanes& next) {
  return [&]<int... I>(std::integer_sequence<int, I...>) {
#if defined(__clang__)
    return Lanes{__builtin_shufflevector(x.low, x.high, (I + 1)...),
                 __builtin_shufflevector(x.high, next.low, (I + 1)...)};
#else
    const RegisterMask order{(I + 1)...};
    return Lanes{__builtin_shuffle(x.low, x.high, order),
                 __builtin_shuffle(x.high, next.low, order)};
#endif
  }(std::make_integer_sequence<int, register_width>{});
}

inline Lanes min(const Lanes& a, const Lanes& b) { return select(a < b, a, b); }
inline Lanes max(const Lanes& a, const Lanes& b) { return select(a > b, a, b); }
inline Lanes abs(const Lanes& x) { return max(x, -x); }

}  // namespace annuli
