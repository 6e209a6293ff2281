#include "simd/kernels.h"

#include "base/error.h"
#include "base/text.h"
#include "os/platform.h"

namespace bloomtool {
namespace {

const Kernels& choose_kernels() {
  const std::vector<const Kernels*> supported = supported_kernels();
  const std::string wanted = environment("BLOOMTOOL_SIMD");
  if (wanted.empty()) return *supported.back();
  std::vector<std::string> names;
  for (const Kernels* candidate : supported) {
    if (candidate->name == wanted) return *candidate;
    names.emplace_back(candidate->name);
  }
  fail(Fault::request,
       {"BLOOMTOOL_SIMD is {}, but this CPU runs only: {}", excerpt(wanted), joined(names, ", ")});
}

}  // namespace

std::vector<const Kernels*> supported_kernels() {
  std::vector<const Kernels*> supported{&kPortableKernels};
#ifdef __x86_64__
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi2")) return supported;
  supported.push_back(&kAvx2Kernels);
  if (__builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512vbmi2")) {
    supported.push_back(&kAvx512Kernels);
  }
#elif defined(__aarch64__)
  supported.push_back(&kNeonKernels);
#endif
  return supported;
}

const Kernels& kernels() {
  static const Kernels& chosen = choose_kernels();
  return chosen;
}

}  // namespace bloomtool
