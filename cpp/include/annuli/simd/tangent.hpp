// A first-order forward-mode number whose directions lie in SIMD registers.
//
// Dual puts several fish on the lanes, each with a few derivatives. This is for one long
// calculation with many.
#pragma once

#include "annuli/simd/normal.hpp"

namespace annuli {

template <int Directions>
struct Tangent {
  static constexpr int registers = Directions / register_width;
  Register slopes[registers];
  double value;

  // Spelt out for the same reason as those of Lanes.
  Tangent() {}
  explicit Tangent(double constant) {
    set(constant, [](int) { return Register{}; });
  }
  Tangent(const Tangent& other) { *this = other; }
  Tangent& operator=(const Tangent& u) {
    return set(u.value, [&](int i) { return u.slopes[i]; });
  }

  // From a number that has only the first directions.
  template <int Fewer>
  explicit Tangent(const Tangent<Fewer>& u) {
    set(u.value, [&](int i) { return i < u.registers ? u.slopes[i] : Register{}; });
  }

  double* directions() { return reinterpret_cast<double*>(slopes); }
  const double* directions() const { return reinterpret_cast<const double*>(slopes); }

  template <class Slope>
  [[gnu::always_inline]] Tangent& set(double new_value, Slope slope) {
    _Pragma("GCC unroll 12") for (int i = 0; i < registers; ++i) slopes[i] = slope(i);
    value = new_value;
    return *this;
  }
  template <class Slope>
  [[gnu::always_inline]] static Tangent of(double new_value, Slope slope) {
    Tangent h;
    h.set(new_value, slope);
    return h;
  }
  [[gnu::always_inline]] Tangent chain(double f, double slope) const {
    return of(f, [&](int i) { return slope * slopes[i]; });
  }

#define ANNULI_INLINE [[gnu::always_inline]] friend Tangent
  ANNULI_INLINE operator+(const Tangent& u, const Tangent& v) {
    return of(u.value + v.value, [&](int i) { return u.slopes[i] + v.slopes[i]; });
  }
  ANNULI_INLINE operator-(const Tangent& u, const Tangent& v) {
    return of(u.value - v.value, [&](int i) { return u.slopes[i] - v.slopes[i]; });
  }
  ANNULI_INLINE operator*(const Tangent& u, const Tangent& v) {
    return of(u.value * v.value,
              [&](int i) { return v.value * u.slopes[i] + u.value * v.slopes[i]; });
  }
  ANNULI_INLINE operator/(const Tangent& u, const Tangent& v) { return u * (1.0 / v); }
  ANNULI_INLINE operator-(const Tangent& u) { return u.chain(-u.value, -1.0); }
  ANNULI_INLINE operator+(const Tangent& u, double c) { return u.chain(u.value + c, 1.0); }
  ANNULI_INLINE operator-(const Tangent& u, double c) { return u + -c; }
  ANNULI_INLINE operator*(const Tangent& u, double c) { return u.chain(u.value * c, c); }
  ANNULI_INLINE operator/(const Tangent& u, double c) { return u * (1.0 / c); }
  ANNULI_INLINE operator+(double c, const Tangent& u) { return u + c; }
  ANNULI_INLINE operator-(double c, const Tangent& u) { return u.chain(c - u.value, -1.0); }
  ANNULI_INLINE operator*(double c, const Tangent& u) { return u * c; }
  ANNULI_INLINE operator/(double c, const Tangent& u) {
    const double inverse = 1.0 / u.value;
    return u.chain(c * inverse, -c * inverse * inverse);
  }
  ANNULI_INLINE exp(const Tangent& u) {
    // A call to the library would spill every register.
    const double x = u.value < -700.0 ? -700.0 : u.value > 700.0 ? 700.0 : u.value;
    const double e = exp_in_range(x - Register{})[0];
    return u.chain(e, e);
  }
  ANNULI_INLINE log(const Tangent& u) { return u.chain(std::log(u.value), 1.0 / u.value); }
  ANNULI_INLINE sqrt(const Tangent& u) {
    const double root = std::sqrt(u.value);
    return u.chain(root, 0.5 / root);
  }
  ANNULI_INLINE sin(const Tangent& u) { return u.chain(std::sin(u.value), std::cos(u.value)); }
  ANNULI_INLINE normal_cdf(const Tangent& z) {
    const NormalPoint point = normal_point(z.value);
    return z.chain(z.value < 0.0 ? point.tail[0] : 1.0 - point.tail[0], point.density[0]);
  }
  ANNULI_INLINE if_below(const Tangent& x, double threshold, const Tangent& below,
                         const Tangent& otherwise) {
    if (x.value < threshold) return below;
    return otherwise;
  }
  template <int Fewer>
    requires(Fewer < Directions)
  ANNULI_INLINE operator*(const Tangent& u, const Tangent<Fewer>& v) {
    return of(u.value * v.value, [&](int i) {
      return i < v.registers ? v.value * u.slopes[i] + u.value * v.slopes[i]
                             : v.value * u.slopes[i];
    });
  }
#undef ANNULI_INLINE

  [[gnu::always_inline]] Tangent& operator+=(const Tangent& v) { return *this = *this + v; }
  [[gnu::always_inline]] Tangent& operator-=(const Tangent& v) { return *this = *this - v; }
};

template <int Directions>
const double& value_of(const Tangent<Directions>& x) {
  return x.value;
}

}  // namespace annuli
