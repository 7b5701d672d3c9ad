// The standard normal density and tail area on lanes.
//
// The tail is Q(z) = phi(z) R(z), and Mills' ratio R falls like 1 / z. So (z + 5) R(z) is smooth
// and bounded in u = (z - 5) / (z + 5), which maps z >= 0 onto [-1, 1). The coefficients are its
// Chebyshev interpolant of degree 19 in powers of u, with a relative error of 3e-14.
#pragma once

#if defined(__SSE2__)
#include <xmmintrin.h>
#endif

#include "annuli/dual.hpp"
#include "annuli/simd/lanes.hpp"

namespace annuli {

struct NormalPoint {
  Lanes z, density, tail;  // the area beyond z, on its own side of zero
};

[[gnu::always_inline]] inline NormalPoint normal_point(const Lanes& deviate) {
  constexpr double mills[] = {
      1.9280810471531318,     -1.6678665951889675,     1.241547061579042,
      -0.7859110755457569,    0.4136447155608589,      -0.17325473410827608,
      0.05212550463150052,    -0.007503282570343118,   -0.001999976578071027,
      0.0013658575628710428,  -0.00014877755331781372, -0.00012472960074774164,
      4.168496852798852e-05,  9.960474017134402e-06,   -6.7545614001574e-06,
      -8.14672966953367e-07,  9.190203854814176e-07,   7.66944140195847e-08,
      -8.093193173408509e-08, -6.332993507385254e-09};
  constexpr double farthest = 36.0;  // keeps infinite edges finite, and the density above zero
  const Lanes z = min(max(deviate, -farthest), farthest);
  const Lanes exponent = -0.5 * z * z - log_sqrt_two_pi;
  const Lanes density{exp_in_range(exponent.low), exp_in_range(exponent.high)};
  const Lanes inverse = 1.0 / (abs(z) + 5.0), u = 1.0 - 10.0 * inverse, u_squared = u * u;
  Lanes even = mills[18], odd = mills[19];
#pragma GCC unroll 9
  for (int i = 16; i >= 0; i -= 2) {
    even = even * u_squared + mills[i];
    odd = odd * u_squared + mills[i + 1];
  }
  return {z, density, density * inverse * (even + u * odd)};
}

// The area between two points, as a difference in the nearer tail.
inline Lanes area_between(const NormalPoint& lower, const NormalPoint& upper) {
  return select(upper.z < 0.0, upper.tail - lower.tail,
                select(lower.z < 0.0, 1.0 - upper.tail - lower.tail, lower.tail - upper.tail));
}

// The share of a normal that lies between two limits, differentiated through its standard deviates.
template <int N>
Dual<Lanes, N> area_between(const Dual<Lanes, N>& lower, const Dual<Lanes, N>& upper) {
  const NormalPoint low = normal_point(lower.value), high = normal_point(upper.value);
  return upper.chain(area_between(low, high), high.density, -high.z * high.density) -
         lower.chain(0.0, low.density, -low.z * low.density);
}

// Products of far tails underflow, and x86 handles that a hundred times slower unless told to
// flush.
class FlushToZero {
#if defined(__SSE2__)
  unsigned before_ = _mm_getcsr();

 public:
  FlushToZero() { _mm_setcsr(before_ | 0x8040); }
  FlushToZero(const FlushToZero&) = delete;
  ~FlushToZero() { _mm_setcsr(before_); }
#endif
};

}  // namespace annuli
