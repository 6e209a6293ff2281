#include "imdb/synthetic.h"

#include <algorithm>

#include "base/bits.h"
#include "base/value_text.h"

namespace bloomtool {
namespace {

constexpr std::array<std::uint64_t, 10> kTitlesPerRating{2543,   6659,   18078,  44080,  103210,
                                                         220212, 372739, 353048, 114110, 16346};
constexpr std::uint64_t kTitlesPerRated = 8;
constexpr std::uint64_t kUsualLastId = 21'000'000;

constexpr std::array<std::string_view, 8> kTypes{"tvEpisode", "tvEpisode", "tvEpisode", "tvEpisode",
                                                 "movie",     "short",     "tvSeries",  "video"};
constexpr std::array<std::string_view, 8> kGenres{
    "Drama",           "Comedy",    "Documentary", "Crime,Drama", "Action,Adventure",
    "Animation,Short", "Talk-Show", "\\N"};
constexpr std::array<std::string_view, 32> kWords{
    "Night", "River",   "Last",   "House",  "Winter", "Secret", "Little", "Garden",
    "Stone", "Letter",  "Island", "Road",   "Silent", "Summer", "Mirror", "City",
    "Paper", "Harbour", "Golden", "Return", "North",  "Clock",  "of the", "and",
    "Café",  "Été",     "Mañana", "Über",   "Søren",  "Città",  "Złota",  "東京"};

void append_number(std::string& out, std::uint64_t number, std::size_t least_digits = 1) {
  std::array<char, kMaxNumberBytes> buffer;
  const std::string_view digits = integer_text(number, buffer.data());
  out.append(least_digits - std::min(least_digits, digits.size()), '0').append(digits);
}

void append_id(std::string& out, std::uint64_t number) { append_number(out += "tt", number, 7); }

// Like IMDb's, a few titles start with a quote, and some never close it.
std::string make_title(SplitMix64& random) {
  const std::uint64_t quoting = random.below(400);
  std::string title = quoting < 2 ? "\"" : "";
  title += kWords[random.below(22)];
  if (quoting == 0) title += '"';
  for (std::uint64_t more = 1 + random.below(3); more > 0; --more)
    title.append(" ").append(kWords[random.below(kWords.size())]);
  return title;
}

void append_number_or_missing(std::string& out, bool is_known, std::uint64_t number) {
  is_known ? append_number(out, number) : void(out += "\\N");
  out += '\t';
}

}  // namespace

SyntheticTitles::SyntheticTitles(std::uint64_t rated, std::uint64_t seed)
    : rated_(rated),
      seed_(mix64(seed + kGoldenRatio)),
      id_step_(
          std::max<std::uint64_t>(1, kUsualLastId / kTitlesPerRated / std::max<std::uint64_t>(rated, 1))) {
  std::uint64_t so_far = 0;
  for (std::size_t i = 0; i < titles_up_to_.size(); ++i) {
    so_far += kTitlesPerRating[i];
    titles_up_to_[i] =
        static_cast<std::uint64_t>((Uint128{so_far} * rated + kDefaultRatedTitles / 2) / kDefaultRatedTitles);
  }
}

std::uint64_t SyntheticTitles::title_number(std::uint64_t index, std::uint64_t title) const {
  const std::uint64_t slot = index * kTitlesPerRated + title;
  return 1 + slot * id_step_ + multiply_high(mix64(seed_ + slot), id_step_);
}

std::uint64_t SyntheticTitles::rated_number(std::uint64_t index) const {
  return title_number(index, multiply_high(mix64(~seed_ + index), kTitlesPerRated - 1));
}

// A permutation of [0, rated): a bijection on the next power of two, repeated until the result is in range.
std::uint64_t SyntheticTitles::shuffled(std::uint64_t index) const {
  const auto bits = static_cast<unsigned>(std::bit_width(rated_));
  const std::uint64_t mask = (std::uint64_t{1} << bits) - 1;
  do {
    for (unsigned round = 0; round < 3; ++round) {
      index = ((index + std::rotl(seed_, static_cast<int>(21 * round))) * kGoldenRatio) & mask;
      index ^= index >> (bits / 2 + 1);
    }
  } while (index >= rated_);
  return index;
}

std::string SyntheticTitles::id_of(std::uint64_t index) const {
  std::string id;
  append_id(id, rated_number(index));
  return id;
}

unsigned SyntheticTitles::rating_of(std::uint64_t index) const {
  return 1 +
         static_cast<unsigned>(std::upper_bound(titles_up_to_.begin(), titles_up_to_.end(), shuffled(index)) -
                               titles_up_to_.begin());
}

void SyntheticTitles::append_rating_row(std::uint64_t index, std::string& out) const {
  SplitMix64 random(mix64(seed_ ^ index));
  const std::uint64_t rating = rating_of(index);
  const std::uint64_t lowest = std::max<std::uint64_t>(10, 10 * rating - 5);
  const std::uint64_t tenths =
      lowest + random.below(std::min<std::uint64_t>(100, 10 * rating + 4) - lowest + 1);
  append_id(out, rated_number(index));
  append_number(out += '\t', tenths / 10);
  append_number(out += '.', tenths % 10);
  // A Pareto tail: at least 5 votes, a median of about 20, and a few titles with millions.
  const double share = 0.0015 + 0.9985 * random.unit();
  append_number(out += '\t', static_cast<std::uint64_t>(5 / (share * share)));
  out += '\n';
}

void SyntheticTitles::append_basics_rows(std::uint64_t index, std::string& out) const {
  SplitMix64 random(mix64(~seed_ ^ index));
  for (std::uint64_t title = 0; title < kTitlesPerRated; ++title) {
    append_id(out, title_number(index, title));
    const std::string_view type = kTypes[random.below(kTypes.size())];
    const std::string name = make_title(random);
    out.append("\t").append(type).append("\t").append(name).append("\t");
    out.append(random.below(16) == 0 ? make_title(random) : name)
        .append(random.below(32) == 0 ? "\t1\t" : "\t0\t");
    const std::uint64_t year = 2024 - random.below(1 + random.below(130));
    append_number_or_missing(out, random.below(8) != 0, year);
    append_number_or_missing(out, type == "tvSeries" && year < 2015, year + random.below(10));
    const std::uint64_t minutes = 5 + random.below(150);
    append_number_or_missing(out, random.below(3) == 0, minutes);
    out.append(kGenres[random.below(kGenres.size())]) += '\n';
  }
}

}  // namespace bloomtool
