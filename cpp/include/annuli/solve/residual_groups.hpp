// The summaries by which a fit's residuals are screened.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

namespace annuli {

// The upper median.
inline double middle(std::vector<double> values) {
  const auto at = values.begin() + values.size() / 2;
  std::nth_element(values.begin(), at, values.end());
  return *at;
}

// Fills in each value's distance from their median, and returns the median of those.
inline double median_distances(std::span<const double> values, std::span<double> distances) {
  const double centre = middle({values.begin(), values.end()});
  for (std::size_t i = 0; i < values.size(); ++i) distances[i] = std::abs(values[i] - centre);
  return middle({distances.begin(), distances.end()});
}

// Cuts midway between equal shares and equal widths, so that the few old fish get groups of their
// own. `ordered` holds the same positions in rising order.
inline void position_groups(std::span<const double> positions, std::span<const double> ordered,
                            int count, std::span<std::ptrdiff_t> groups) {
  std::vector<double> cuts;
  for (int i = 1; i < count; ++i) {
    const double share = double(i) / count,
                 even = ordered.front() + share * (ordered.back() - ordered.front());
    cuts.push_back(0.5 * (ordered[std::size_t(share * ordered.size())] + even));
  }
  for (std::size_t i = 0; i < positions.size(); ++i) {
    groups[i] = 0;
    for (const double cut : cuts) groups[i] += cut < positions[i];
  }
}

}  // namespace annuli
