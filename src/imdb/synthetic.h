#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>

namespace bloomtool {

inline constexpr std::uint64_t kDefaultRatedTitles = 1'251'025;
inline constexpr std::string_view kRatingsHeader = "tconst\taverageRating\tnumVotes\n";
inline constexpr std::string_view kBasicsHeader =
    "tconst\ttitleType\tprimaryTitle\toriginalTitle\tisAdult\tstartYear\tendYear\truntimeMinutes\tgenres\n";

// Made-up titles shaped like IMDb's. Any row can be computed alone, so threads share the work, and the two
// tables agree for the same count and seed.
class SyntheticTitles {
 public:
  SyntheticTitles(std::uint64_t rated, std::uint64_t seed);

  std::uint64_t rated() const { return rated_; }
  std::string id_of(std::uint64_t index) const;
  // From 1 to 10. Each rating has exactly its share of the titles.
  unsigned rating_of(std::uint64_t index) const;

  void append_rating_row(std::uint64_t index, std::string& out) const;
  // The rated title and the seven unrated ones around it.
  void append_basics_rows(std::uint64_t index, std::string& out) const;

 private:
  std::uint64_t title_number(std::uint64_t index, std::uint64_t title) const;
  std::uint64_t rated_number(std::uint64_t index) const;
  std::uint64_t shuffled(std::uint64_t index) const;

  std::uint64_t rated_;
  std::uint64_t seed_;
  std::uint64_t id_step_;  // between one title's range of ids and the next
  std::array<std::uint64_t, 10> titles_up_to_{};
};

}  // namespace bloomtool
