#pragma once

#include <string>
#include <vector>

namespace annuli {

// The levels that were built and that this processor can run, slowest first.
inline std::vector<std::string> simd_levels() {
  std::vector<std::string> levels{"baseline"};
#ifdef ANNULI_X86_LEVELS
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    levels.push_back("avx2");
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")) {
      levels.push_back("avx512");
    }
  }
#endif
  return levels;
}

}  // namespace annuli
