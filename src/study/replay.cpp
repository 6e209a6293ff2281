#include "study/study.h"

#include <bit>
#include <map>
#include <random>

#include "base/text.h"
#include "hash/scheme.h"
#include "input/bytes/byte_source.h"
#include "input/dialect/sample.h"
#include "input/table/row_batch.h"
#include "os/platform.h"

namespace bloomtool {
namespace {

std::vector<std::string> read_lines(const std::string& path) {
  ByteSource source(File::open(path));
  source.unpack();
  decode_to_text(source, Encoding::detect);
  std::string content;
  std::vector<char> piece(64 * kKiB);
  while (const std::size_t count = source.read_some(piece)) content.append(piece.data(), count);
  return split(content, find_newline(content));
}

// The first draw below `bits`, after masking to the bits that it needs: NumPy's randint.
std::uint64_t twister_position(std::uint64_t seed, std::uint64_t bits) {
  std::mt19937 twister(static_cast<std::uint32_t>(seed));
  for (;;) {
    const std::uint64_t draw = twister() & (std::bit_ceil(bits) - 1);
    if (draw < bits) return draw;
  }
}

}  // namespace

ReplayConfig ReplayConfig::read(const std::string& path) {
  std::map<std::string, std::string> values;
  std::uint64_t number = 0;
  for (const std::string& whole : read_lines(path)) {
    const std::string_view line = trimmed(whole);
    const std::size_t equals = line.find('=');
    ++number;
    if (line.empty() || line.starts_with('#')) continue;
    if (equals == std::string_view::npos) throw BadRow(printable(path), number, "expected name=value");
    values[std::string(trimmed(line.substr(0, equals)))] = trimmed(line.substr(equals + 1));
  }
  const auto get = [&](const std::string& name, std::uint64_t least, std::uint64_t most) {
    if (!values.contains(name)) fail(Fault::input, {"{} does not set {}", printable(path), name});
    const std::optional<std::uint64_t> value = to_unsigned(values[name]);
    if (!value || *value < least || *value > most)
      fail(Fault::input, {"{}: {} must be a whole number from {} to {}", printable(path), name, least, most});
    return *value;
  };
  ReplayConfig config;
  const bool is_seeded = values.contains("seed_0");
  config.prime = is_seeded ? 0 : get("N", 1, UINT64_MAX);
  config.inserted = get("m", 0, UINT64_MAX);
  config.bits = get("n", 1, std::uint64_t{1} << 32);
  for (std::uint64_t i = 0, count = get("k", 1, kMaxHashes); i < count; ++i) {
    if (is_seeded) {
      config.seeds.push_back(get(text("seed_{}", i), 0, UINT64_MAX));
    } else {
      config.slopes.push_back(get(text("a_{}", i), 0, UINT64_MAX));
      config.offsets.push_back(get(text("b_{}", i), 0, UINT64_MAX));
    }
  }
  return config;
}

std::vector<std::pair<std::string, std::uint64_t>> read_words(const std::string& path) {
  std::vector<std::pair<std::string, std::uint64_t>> words;
  std::uint64_t number = 0;
  for (std::string& line : read_lines(path)) {
    ++number;
    std::replace_if(line.begin(), line.end(), is_blank, ' ');
    for (std::string& word : split(line, ' ')) {
      if (!word.empty()) words.emplace_back(std::move(word), number);
    }
  }
  return words;
}

std::vector<std::uint64_t> read_integers(const std::string& path) {
  std::vector<std::uint64_t> integers;
  for (const auto& [word, line] : read_words(path)) {
    const std::optional<std::uint64_t> integer = to_unsigned(word);
    if (!integer) throw BadRow(printable(path), line, text("{} is not a whole number", excerpt(word)));
    integers.push_back(*integer);
  }
  return integers;
}

std::vector<bool> replay(Runtime& runtime, const ReplayConfig& config,
                         const std::vector<std::uint64_t>& integers) {
  constexpr std::size_t kStep = 1024;
  const std::size_t k = std::max(config.seeds.size(), config.slopes.size());
  require_memory(4 * k * integers.size() + config.bits / 8, "the replay");
  std::vector<std::uint32_t> positions(k * integers.size());
  runtime.run_stage("hashing", divide_up(integers.size(), kStep), [&](std::size_t task, unsigned /*worker*/) {
    for (std::size_t at = task * kStep * k; at < std::min(positions.size(), (task + 1) * kStep * k); ++at) {
      const std::uint64_t x = integers[at / k];
      const std::size_t i = at % k;
      positions[at] = static_cast<std::uint32_t>(
          config.seeds.empty()
              ? affine_modulo(config.slopes[i], x, config.offsets[i], config.prime) % config.bits
              : twister_position(config.seeds[i] + x, config.bits));
    }
  });
  std::vector<bool> bits(config.bits);
  for (std::size_t at = 0; at < k * std::min<std::uint64_t>(config.inserted, integers.size()); ++at)
    bits[positions[at]] = true;
  std::vector<bool> answers(integers.size(), true);
  for (std::size_t at = 0; at < positions.size(); ++at)
    answers[at / k] = answers[at / k] && bits[positions[at]];
  return answers;
}

}  // namespace bloomtool
