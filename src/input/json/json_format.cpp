// JSON Lines. Its columns are paths, and any row may lack any of them.

#include <algorithm>
#include <bit>
#include <set>
#include <utility>

#include "input/json/json_parser.h"
#include "input/json/json_shape.h"
#include "input/table/input_format.h"
#include "input/table/line_reader.h"

namespace bloomtool {
namespace {

constexpr std::string_view kJsonLinesName = "jsonl";
constexpr std::string_view kAboutPaths =
    "a path such as user.id goes into an object, and jq -c '.NAME[]' unpacks an array";

// A path that no row has is a mistake, though the start of one input cannot prove that.
class MembersMet : public FormatState {
 public:
  explicit MembersMet(InputRun& run) : sees_all_rows_(!run.request.is_part) {}

  void expect(const Table& table) {
    const std::lock_guard lock(mutex_);
    for (std::size_t field = objections_.size(); field < table.fields.size(); ++field) {
      objections_.push_back(text("no row has a member {}. {}: {}",
                                 excerpt(table.sniffed.header[table.fields[field]]), table.format.name,
                                 table.column_list()));
    }
  }
  void note(std::uint64_t found) {
    has_rows_ = true;
    found_ |= found;
  }
  void finish() override {
    for (std::size_t field = 0; field < objections_.size() && has_rows_ && sees_all_rows_; ++field) {
      if (((found_ >> field) & 1) == 0) fail(Fault::request, objections_[field]);
    }
  }

 private:
  bool sees_all_rows_;
  std::mutex mutex_;
  std::vector<std::string> objections_;
  std::atomic<bool> has_rows_ = false;
  std::atomic<std::uint64_t> found_ = 0;
};

// A member that no row may have.
struct Objection {
  Message cause;
  Message remedy;
};

class JsonReader : public LineReader<JsonReader> {
 public:
  // The paths are those of the format's columns, and then one for each objection.
  JsonReader(const RowFormat& format, const std::vector<std::string>& paths,
             std::span<const Objection> objections, MembersMet& met)
      : LineReader(format), paths_(paths), objections_(objections), parser_(paths), met_(met) {}

  const RowBatch* next() override {
    const RowBatch* const batch = read_lines();
    if (batch != nullptr) met_.note(found_);
    return batch;
  }

  void take_usual_lines() {
    for (std::size_t length = 0; !rest_.empty() && !rows_.is_full() && (length = parser_.match(rest_)) > 0;) {
      add_row({rest_.data(), length}, line_++);
      rest_.remove_prefix(length);
    }
  }

  Message take_line(std::string_view content, std::string_view raw, std::uint64_t line) {
    if (std::string fault = parser_.parse(content); !fault.empty()) return fault;
    for (std::size_t i = 0; i < objections_.size(); ++i) {
      if (((parser_.found() >> (format_.columns + i)) & 1) != 0)
        throw BadRow(format_.name, line, objections_[i].cause, objections_[i].remedy, format_.place);
    }
    if (parser_.nested() != 0) {
      return text("{} is an object or an array, where one value is needed ({})",
                  excerpt(paths_[std::countr_zero(parser_.nested())]), kAboutPaths);
    }
    add_row(raw, line);
    found_ |= parser_.found();
    parser_.learn(raw, content);
    return {};
  }

  void append_with_groups(const RowBatch& batch, std::size_t row, std::span<const std::string_view> groups,
                          std::string& out) override {
    const std::string_view raw = batch.raw(row);
    const std::size_t close = raw.rfind('}');
    out += raw.substr(0, close);
    out += text("{}\"{}\":[", trimmed(raw.substr(0, close)).ends_with('{') ? "" : ",", kGroupsColumn);
    for (const std::string_view& name : groups)
      append_json_string(&name == groups.data() ? out : out += ',', name);
    out.append("]").append(raw.substr(close));
  }

 private:
  void add_row(std::string_view raw, std::uint64_t line) {
    for (const std::string_view value : std::span(parser_.values()).first(format_.columns))
      rows_.add_field(value);
    rows_.end_row(raw, line);
  }

  const std::vector<std::string>& paths_;
  std::span<const Objection> objections_;
  JsonParser parser_;
  MembersMet& met_;
  std::uint64_t found_ = 0;
};

class JsonTable : public Table {
 public:
  explicit JsonTable(Opening& input)
      : Table(input), shape_(options.settled ? JsonShape::lines : json_shape_of(input)) {
    if (shape_ != JsonShape::lines) {
      if (input.has_sample()) input.give_back(0);
      input.file.bytes.decode_with(make_record_splitter(shape_ == JsonShape::array));
      format.place = "record";
    }
    const TextSample sample = input.sample();
    SampledObjects objects(sample, options.comment.value_or(""));
    use_names(options.settled ? options.settled->names : std::move(objects.paths));
    has_column_order = false;
    sniffed.has_rows = objects.sound + objects.others > 0;
    // A malformed line is the better thing to report.
    shows_all_members_ =
        input.is_only_input && !sample.is_partial && objects.others == 0 && sniffed.columns < 1000;
    warns_of_absence_ =
        !options.settled && (sample.is_partial || (!input.is_only_input && objects.sound > 0));
    for (const KnownName& known : input.expected.names) {
      if (known.weight != KnownName::Weight::hint) asked_.insert(known.column.name);
    }
    take_lines(input);
  }

  std::optional<std::size_t> unlisted_column(std::string_view path) override {
    if (path.size() > 1 && path.starts_with('.')) path.remove_prefix(1);
    const auto listed = std::ranges::find(sniffed.header, path);
    if (listed != sniffed.header.end()) return listed - sniffed.header.begin();
    if (path.find('.') != std::string_view::npos) other_reading = std::string(kAboutPaths);
    if (shows_all_members_) return std::nullopt;
    if (warns_of_absence_)
      sniffed.doubts.emplace_back(text("its first rows have no member {}. {}", excerpt(path), column_list()));
    sniffed.header.emplace_back(path);
    return sniffed.header.size() - 1;
  }

  void prepare() override {
    Table::prepare();
    for (const std::size_t column : fields) paths_.push_back(sniffed.header[column]);
    for (const std::size_t column : fields) watch_for_exact_name(sniffed.header[column]);
    if (run.request.shows_groups) {
      paths_.emplace_back(kGroupsColumn);
      objections_.push_back({{"it has a member named {} already, and {} would add another", kGroupsColumn,
                              setting::kShowGroups},
                             "rename it first"});
    }
    if (paths_.size() > JsonParser::kMaxPaths)
      fail(Fault::limit, {"at most {} members of JSON can be read at once", JsonParser::kMaxPaths});
    run.state<MembersMet>().expect(*this);
  }

  std::unique_ptr<RowReader> make_reader() const override {
    return std::make_unique<JsonReader>(format, paths_, objections_, run.state<MembersMet>());
  }

  std::optional<TableSpec> options_for_split(bool is_start) const override {
    if (shape_ != JsonShape::lines || !has_plain_lines()) return std::nullopt;
    TableSpec split = options;
    split.format = kJsonLinesName;
    split.encoding = form.encoding;
    split.skip_rows = is_start ? options.skip_rows : 0;
    split.settled = SettledDialect{.names = sniffed.header};
    split.settled->names.resize(sniffed.columns);
    return split;
  }

  Message description() const override {
    return described(shape_ == JsonShape::lines   ? "JSON Lines"
                     : shape_ == JsonShape::array ? "a JSON array"
                                                  : "JSON objects");
  }

 private:
  // `_id` must not stand for `id` in an input that has both.
  void watch_for_exact_name(const std::string& taken) {
    for (const std::string& name : asked_) {
      if (!same_column_name(name, taken) || std::ranges::count(sniffed.header, name) > 0 ||
          std::ranges::count(paths_, name) > 0)
        continue;
      paths_.push_back(name);
      objections_.push_back(
          {text("it has a member {}, but the first rows have only {}, which was taken for it", excerpt(name),
                excerpt(taken)),
           text("write .{} or .{} to choose one exactly", printable(name), printable(taken))});
    }
  }

  JsonShape shape_;
  bool shows_all_members_ = false;
  bool warns_of_absence_ = false;
  std::set<std::string> asked_;
  std::vector<std::string> paths_;
  std::vector<Objection> objections_;
};

}  // namespace

extern const InputFormat kJsonLinesFormat{
    .name = kJsonLinesName,
    .recognises = is_json_input,
    .open = [](Opening& input) -> std::unique_ptr<Table> { return std::make_unique<JsonTable>(input); },
};

}  // namespace bloomtool
