#pragma once

#include <string>
#include <vector>

#ifdef ANNULI_X86_LEVELS
#include <cpuid.h>
#endif

namespace annuli {

// The levels that were built and that this processor can run, slowest first. It asks the processor
// itself, because __builtin_cpu_supports needs a runtime library that clang-cl does not link.
inline std::vector<std::string> simd_levels() {
  std::vector<std::string> levels{"baseline"};
#ifdef ANNULI_X86_LEVELS
  const auto has = [](unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; };
  unsigned a = 0, b = 0, c = 0, d = 0, saved = 0;
  if (!__get_cpuid(1, &a, &b, &c, &d) || !has(c, bit_OSXSAVE | bit_AVX | bit_FMA)) return levels;
  __asm__ volatile("xgetbv"
                   : "=a"(saved), "=d"(d)
                   : "c"(0));  // the registers that the system saves
  constexpr unsigned of_avx = 0x06, of_avx512 = 0xe6;
  if (!__get_cpuid_count(7, 0, &a, &b, &c, &d) || !has(b, bit_AVX2) || !has(saved, of_avx))
    return levels;
  levels.push_back("avx2");
  if (has(b, bit_AVX512F | bit_AVX512DQ) && has(saved, of_avx512)) levels.push_back("avx512");
#endif
  return levels;
}

}  // namespace annuli
