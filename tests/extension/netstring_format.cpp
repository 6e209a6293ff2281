// A whole input format in one file, which only the tests have: "NETS", and then a key and a group for each
// record, as netstrings such as "5:apple,".

#include <array>

#include "base/error.h"
#include "input/input_format.h"

namespace bloomtool {
namespace {

constexpr std::string_view kSignature = "NETS";

// One record, as a batch of one row.
struct Record : SourceRows {
  std::size_t count() const override { return 1; }
  void append_selected(std::span<const std::uint8_t> mask, std::string& out) const override {
    if (mask[0] != 0) out += text("{}\t{}\n", key, group);
  }
  void keys_as_written(std::span<const std::uint32_t> rows, std::string_view* out) const override {
    std::fill_n(out, rows.size(), key);
  }

  std::string_view key;
  std::string_view group;
};

std::string_view take_netstring(std::string_view& rest, const std::string& name) {
  const std::size_t colon = rest.find(':');
  const std::uint64_t size = to_unsigned(rest.substr(0, colon)).value_or(rest.size());
  if (colon == std::string_view::npos || size >= rest.size() - colon - 1 || rest[colon + 1 + size] != ',')
    fail(Fault::input, {"{}: a netstring is malformed", name}, "write the file again");
  const std::string_view value = rest.substr(colon + 1, size);
  rest.remove_prefix(colon + size + 2);
  return value;
}

class NetstringSource : public KeySource {
 public:
  NetstringSource(DataRequest request, OpenBytes open_bytes)
      : request_(std::move(request)), open_bytes_(std::move(open_bytes)) {
    request_.adopt_choices();
    RowRules& rules = request_.rules;
    if (rules.origin != KeyOrigin::undecided) return;
    rules.origin = KeyOrigin::column;
    rules.key = {"key", 1};
    rules.grouped = !request_.choices.no_group;
    if (rules.grouped) rules.group = {"group", 2};
  }

  const RowRules& rules() const override { return request_.rules; }
  bool is_grouped() const override { return request_.needs_groups && rules().grouped; }
  bool has_rows() const override { return true; }
  Preamble preamble() const override { return {.heading = "key\tgroup\n"}; }
  std::vector<InputSpec> records() const override { return request_.inputs; }

  // One thread meets every demand on the order.
  RowCounts scan(Runtime& /*runtime*/, Order order, const MakeSink& make_sink) override {
    const KeyNormaliser normaliser(rules());
    const std::unique_ptr<KeySink> sink = make_sink();
    const std::function<void()> commit = [&] {
      if (order == Order::any) return;
      sink->prepare_commit();
      sink->commit(preamble().heading);
    };
    RowCounts counts;
    for (std::size_t index = 0; index < request_.inputs.size(); ++index) {
      ByteSource bytes = open_bytes_(index);
      request_.inputs[index].is_stream = bytes.is_stream() || request_.inputs[index].path == "-";
      std::string content;
      std::array<char, 4096> piece{};
      while (const std::size_t size = bytes.read_some(piece)) content.append(piece.data(), size);
      for (auto rest = std::string_view(content).substr(std::min(content.size(), kSignature.size()));
           !rest.empty(); ++counts.rows) {
        Record record;
        record.key = take_netstring(rest, bytes.name());
        record.group = take_netstring(rest, bytes.name());
        const std::string normalised = normaliser.normalised(record.key);
        const std::string_view key = normalised;
        const std::uint32_t group = is_grouped() ? group_names().id_of(record.group) : 0;
        const std::uint32_t row = 0;
        sink->consume({{&key, 1}, {&group, 1}, {&row, 1}, record, commit});
      }
      commit();
    }
    sink->finish();
    return counts;
  }

 private:
  DataRequest request_;
  OpenBytes open_bytes_;
};

}  // namespace

extern const InputFormat kNetstringFormat{
    .name = "netstring",
    .recognises = [](ByteSource& bytes) { return bytes.peek().starts_with(kSignature); },
    .open = [](DataRequest request, OpenBytes open_bytes,
               const Notify& /*notify*/) -> std::unique_ptr<KeySource> {
      return std::make_unique<NetstringSource>(std::move(request), std::move(open_bytes));
    },
};

}  // namespace bloomtool
