#pragma once

#include <optional>
#include <string>
#include <vector>

#include "filter/sizing.h"
#include "study/study.h"

namespace bloomtool {

struct KSweep {
  std::vector<std::string> families{"universal", "prng"};
  std::vector<double> bits_per_key{10, 15};
  std::uint64_t universe = UINT32_MAX;
};
StudyResult study_k_sweep(const StudySetup& setup, const KSweep& sweep);

StudyResult study_p_sweep(const StudySetup& setup, const std::vector<double>& rates, bool textbook);

StudyResult study_hashes(const StudySetup& setup, const std::vector<std::string>& families);

StudyResult study_structures(const StudySetup& setup, const std::string& family,
                             const std::vector<std::uint64_t>& sizes_in_bits);

StudyResult study_fingerprint(const StudySetup& setup, const std::string& family);

// The filter is sized for a third of the keys, so that it goes well past its capacity.
StudyResult study_cardinality(const StudySetup& setup, const std::string& family,
                              const SizingRequest& sizing);

StudyResult study_growth(const StudySetup& setup, double p, std::uint64_t first_capacity);

}  // namespace bloomtool
