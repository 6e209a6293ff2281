// A whole input format in one file, which only the tests have: a signature, and then a key and a group for
// each record, as netstrings such as "5:apple,".

#include <array>

#include "base/error.h"
#include "base/utf8.h"
#include "input/input_format.h"
#include "keys/group_rules.h"

namespace bloomtool {
namespace {

constexpr std::string_view kSignature = "\x89NETS";  // no UTF-8 text starts so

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
    const ReadOptions& given = request_.inputs.at(0).options;
    const auto refuse = [](bool is_given, Setting choice) {
      refuse_together_if(is_given, choice, "netstrings", "each record is a key and a group");
    };
    refuse(!given.key_column.empty() || !request_.choices.deferred_key.empty(), setting::kKey);
    refuse(!given.group_column.empty() || !request_.choices.deferred_group.empty(), setting::kGroup);
    refuse(given.delimiter.has_value(), setting::kDelimiter);
    refuse(given.header != HeaderRow::detect, setting::kHeader);
    refuse(given.quotes != Quotes::detect, setting::kQuotes);
    refuse(given.encoding != Encoding::detect, setting::kEncoding);
    refuse(given.skip_rows > 0, setting::kSkipRows);
    refuse_together_if(request_.choices.no_group && request_.choices.rounding, setting::kRound,
                       setting::kNoGroup, "it rounds a group");
    RowRules& rules = request_.rules;
    if (rules.origin != KeyOrigin::undecided) return;
    rules.origin = KeyOrigin::column;
    rules.key = {"key", 1};
    rules.grouped = !request_.choices.no_group;
    if (!rules.grouped) return;
    rules.group = {"group", 2};
    rules.rounding = request_.choices.rounding.value_or(Rounding::none);
  }

  const RowRules& rules() const override { return request_.rules; }
  bool is_grouped() const override { return request_.needs_groups && rules().grouped; }
  bool has_rows() const override { return true; }
  Preamble preamble() const override { return {.heading = "key\tgroup\n"}; }
  std::vector<InputSpec> records() const override { return request_.inputs; }

 private:
  // One thread meets every demand on the order.
  RowCounts read(Runtime& /*runtime*/, Order order, const TakeSink& take_sink) override {
    const KeyNormaliser normaliser(rules());
    KeySink& sink = take_sink();
    const std::function<void()> commit = [&] {
      if (order == Order::any) return;
      sink.prepare_commit();
      sink.commit(preamble().heading);
    };
    for (std::size_t index = 0; index < request_.inputs.size(); ++index) {
      ByteSource bytes = open_bytes_(index);
      InputSpec& input = request_.inputs[index];
      input.is_stream = bytes.is_stream() || input.path == "-";
      std::string content;
      std::array<char, 4096> room{};
      while (const std::size_t size = bytes.read_some(room)) content.append(room.data(), size);
      for (auto rest = std::string_view(content).substr(std::min(content.size(), kSignature.size()));
           !rest.empty(); ++counts_.rows) {
        Record record;
        record.key = take_netstring(rest, bytes.name());
        record.group = take_netstring(rest, bytes.name());
        const auto found = key_and_group(record, normaliser, input);
        const std::string_view key = found ? found->first : std::string_view();
        const std::uint32_t group = found ? found->second : 0;
        const std::uint32_t row = 0;
        const std::size_t count = found ? 1 : 0;
        sink.consume({{&key, count}, {&group, count}, {&row, count}, record, commit});
      }
      commit();
    }
    return counts_;
  }

  // Nothing for a record that is skipped, which it counts.
  std::optional<std::pair<std::string, std::uint32_t>> key_and_group(const Record& record,
                                                                     const KeyNormaliser& normaliser,
                                                                     const InputSpec& input) {
    using Kind = GroupReading::Kind;
    std::string rounded;
    const GroupReading group = is_grouped()
                                   ? read_group(record.group, rules(), input.options.decimal_comma, rounded)
                                   : GroupReading{Kind::named};
    if (normaliser.trim(record.key).empty() || group.kind == Kind::missing) {
      ++counts_.missing;
      return std::nullopt;
    }
    std::string key;
    try {
      key = normaliser.normalised(record.key);
      if (group.kind != Kind::named) fail(Fault::input, objection_to(group, rules()));
    } catch (const Error& error) {
      if (!input.options.skip_bad_rows)
        throw error.within({"{}, record {}", printable(input.path), counts_.rows + 1});
      ++counts_.bad;
      return std::nullopt;
    }
    return std::pair(key, is_grouped() ? group_names().id_of(group.text) : 0);
  }

  DataRequest request_;
  OpenBytes open_bytes_;
  RowCounts counts_;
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
