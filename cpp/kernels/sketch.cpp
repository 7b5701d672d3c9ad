#include "annuli/solve/sketch.hpp"

#include "kernels.hpp"

namespace annuli {

std::array<double, 4> sketch(const AgeColumns& ages, const TagColumns& tags,
                             const SketchLimits& limits) {
  const Sketcher sketcher{
      ages.age,         ages.length, ages.weight,   tags.release_length, tags.recapture_length,
      tags.liberty,     tags.weight, limits.origin, limits.origin_is_t0, limits.known_linf,
      limits.least_linf};
  const auto fit = limits.slowest < limits.fastest
                       ? sketcher.best_between(limits.slowest, limits.fastest)
                       : sketcher.at(limits.slowest);
  return {fit.k, fit.linf, fit.at_origin, fit.squares};
}

}  // namespace annuli
