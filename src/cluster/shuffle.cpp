#include "cluster/shuffle.h"

#include <algorithm>
#include <numeric>

#include "format/bytes.h"

namespace bloomtool {
namespace {

constexpr std::size_t kFullBlock = Link::kMaxFrameBytes / 2;

void put_number(std::string& out, std::uint64_t number) {
  for (; number >= 128; number >>= 7) out += static_cast<char>(number | 128);
  out += static_cast<char>(number);
}

std::uint64_t take_number(ByteReader& in) {
  std::uint64_t number = 0;
  for (unsigned shift = 0; shift < 32; shift += 7) {
    const auto byte = in.get<std::uint8_t>();
    number |= std::uint64_t{byte & 127U} << shift;
    if (byte < 128) break;
  }
  return number;
}

}  // namespace

Routes Routes::plan(std::span<const std::uint64_t> records, bool is_shared, std::uint64_t most) {
  const std::uint64_t total = std::accumulate(records.begin(), records.end(), std::uint64_t{0});
  Routes routes;
  routes.is_shared = is_shared;
  std::optional<std::uint64_t> spare;  // in the last reducer, if it may take more groups
  for (const std::uint64_t count : is_shared ? std::span(&total, 1) : records) {
    std::uint32_t bits = 0;
    while ((count >> bits) > most) ++bits;
    if (bits > 0 || !spare || count > *spare) {
      routes.reducers += 1U << bits;
      spare = most;
    }
    spare = bits > 0 ? std::nullopt : std::optional(*spare - count);
    routes.first_reducer.push_back(routes.reducers - (1U << bits));
    routes.bits.push_back(bits);
  }
  return routes;
}

void BlockSender::send(std::int32_t key, const Records& records) {
  const std::span<const RecordSorter::Run> sorted = sorter_.sort_by_group(records);
  std::vector<RecordSorter::Run> runs(sorted.begin(), sorted.end());
  std::ranges::sort(runs, {}, &RecordSorter::Run::key);
  const std::size_t digest_bytes = 8 * records.width;
  std::uint32_t last_group = 0;
  const auto flush = [&] {
    if (!block_.empty()) link_.send_message(key, block_);
    block_.clear();
    last_group = 0;
  };
  for (const RecordSorter::Run& run : runs) {
    for (std::size_t at = 0, count = 0; at < run.digests.count; at += count) {
      count = std::min(run.digests.count - at, (kFullBlock - block_.size()) / digest_bytes + 1);
      put_number(block_, run.key - std::exchange(last_group, run.key));
      put_number(block_, count);
      block_.append(reinterpret_cast<const char*>(run.digests[at]), count * digest_bytes);
      if (block_.size() >= kFullBlock) flush();
    }
  }
  flush();
}

void read_block(std::string_view block, std::size_t groups, Records& records) {
  std::uint64_t group = 0;
  for (ByteReader in(block); !in.rest().empty();) {
    group += take_number(in);
    const std::uint64_t count = take_number(in);
    if (group >= groups || count == 0 || count * 8 * records.width > in.rest().size())
      fail(Fault::system, "a block of digests has been damaged on its way through the cluster");
    const std::string_view digests = in.take(count * 8 * records.width);
    const std::size_t before = records.size();
    records.resize(before + count);
    std::memcpy(&records.words[before * records.width], digests.data(), digests.size());
    std::fill_n(&records.group_ids[before], count, static_cast<std::uint32_t>(group));
  }
}

void require_all_keys(const Content& sent, const Content& arrived) {
  if (sent == arrived) return;
  fail(Fault::system,
       {"the keys that arrived are not those that were read ({} against {}), so there is no result",
        with_commas(arrived.rows), with_commas(sent.rows)},
       "if an input changed while the job ran, run it again");
}

}  // namespace bloomtool
