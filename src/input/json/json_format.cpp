// JSON Lines. Its columns are paths, and any row may lack any of them.

#include <algorithm>
#include <bit>
#include <set>
#include <utility>

#include "input/json/json_parser.h"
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

  void expect(Table& table) {
    const std::lock_guard lock(mutex_);
    for (std::size_t field = objections_.size(); field < table.format.fields.size(); ++field) {
      objections_.push_back(text("no row has a member {}. {}: {}",
                                 excerpt(table.spec.names[table.format.fields[field]]), table.format.name,
                                 table.columns().list()));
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
    const RowBatch* const rows = read_lines();
    if (rows != nullptr) met_.note(found_);
    return rows;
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

  void append_with_groups(std::size_t row, std::span<const std::string_view> groups,
                          std::string& out) const override {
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

enum class JsonShape : std::uint8_t {
  lines,
  array,
  indented,  // objects that take several lines each
};

// Whether the text starts with the bracket or brace, and then with one of `next`.
bool opens_with(std::string_view text, char first, std::string_view next) {
  text = trimmed(text);
  return text.starts_with(first) && trimmed(text.substr(1)).find_first_of(next) == 0;
}

bool starts_object(std::string_view text) {
  const std::size_t name_end = text.find('"', text.find('"') + 1);
  return opens_with(text, '{', "\"") && name_end != std::string_view::npos &&
         trimmed(text.substr(name_end + 1)).starts_with(':');
}

bool is_object_line(std::string_view line) { return starts_object(line) && line.ends_with('}'); }

// The start of the text. A whole array may be on one line, which is too long to be sampled.
std::string start_of(TableInput& input) {
  input.decode();
  if (!input.has_sample() && input.options.skip_rows == 0) {
    std::string head = input.file.bytes.peek();
    if (opens_with(head, '[', "{") && head.size() == ByteSource::kMaxPeekBytes) return head;
  }
  return std::string(trimmed(input.sample().text).substr(0, kSampleBytes));
}

JsonShape shape_of(TableInput& input) {
  if (input.options.is_resolved()) return JsonShape::lines;
  if (trimmed(start_of(input)).starts_with('[')) return JsonShape::array;
  // JSON Lines may start with a cut line too, but then the next line starts an object.
  const std::vector<std::string_view> lines = data_lines(input.sample(), "");
  const bool is_indented = !lines.empty() && lines[0].starts_with('{') && !lines[0].ends_with('}') &&
                           (lines.size() > 1 ? !lines[1].starts_with('{') : lines[0] == "{");
  return is_indented ? JsonShape::indented : JsonShape::lines;
}

bool is_json(TableInput& input) {
  const bool has_member =
      !column_from(input.options.key_column).name.empty() || !input.stored.columns.key.name.empty();
  if (input.options.delimiter &&
      (input.is_record || !has_member || input.options.header != HeaderRow::detect))
    return false;
  const std::string start = start_of(input);
  const std::string_view inside = trimmed(start).substr(start.empty() ? 0 : 1);
  if (opens_with(start, '[', "{")) return starts_object(inside) || opens_with(inside, '{', "}");
  if (opens_with(start, '[', "]")) return has_member;
  if (opens_with(start, '[', "\"[") && input.stored.columns.origin == KeyOrigin::undecided) {
    fail(Fault::unsupported, {"{} looks like JSON, but its rows are not objects", input.file.bytes.name()},
         {"{}, or give {} to take each line as a key", setting::kConverter("jq -r '.. | scalars' FILE"),
          setting::kLines});
  }
  if (start.find('{') == std::string::npos) return false;
  const std::vector<std::string_view> lines = data_lines(input.sample(), input.options.comment.value_or(""));
  if (lines.empty()) return false;
  // A table's first field may be JSON too, and its header may stand above a column of JSON.
  const bool has_stored_delimiter = std::ranges::any_of(input.stored.dialects, [&](const TableSpec& each) {
    return each.quotes != Quotes::detect &&
           lines[0].find(each.delimiter.value_or(0)) != std::string_view::npos;
  });
  if (is_object_line(lines[0]) ||
      (starts_object(start) && !(has_stored_delimiter && lines[0].find('}') != std::string_view::npos)))
    return true;
  return !has_needed_name({std::string(without_quotes(lines[0]))}, input.options, input.stored,
                          kNoDelimiter) &&
         2 * std::ranges::count_if(lines, is_object_line) >= std::ssize(lines) && has_member;
}

class JsonTable : public Table {
 public:
  explicit JsonTable(TableInput& input) : Table(input), shape_(shape_of(input)) {
    if (shape_ != JsonShape::lines) {
      if (input.has_sample()) input.give_back(0);
      input.file.bytes.decode_with(make_record_splitter(shape_ == JsonShape::array));
      format.place = "record";
    }
    if (!spec.is_resolved()) list_members(input);
    format.dialect.delimiter = run_.request.printed_delimiter;
    format.dialect.quotes = Quotes::csv;
    const ColumnRules& stored = input.stored.columns;
    std::vector<Column> asked = spec.key_column.empty() ? stored.later_keys : columns_from(spec.key_column);
    asked.push_back(spec.key_column.empty() ? stored.key : column_from(spec.key_column));
    asked.push_back(spec.group_column.empty() ? stored.group : column_from(spec.group_column));
    for (const Column& column : asked) asked_.insert(column.name);
    take_text(input, 0);
  }

  Columns columns() override {
    return {spec, format.name, [this](std::string_view path) { return add_path(path); }};
  }

  void prepare() override {
    Table::prepare();
    for (const std::size_t column : format.fields) paths_.push_back(spec.names[column]);
    for (const std::size_t column : format.fields) watch_for_exact_name(spec.names[column]);
    if (run_.request.shows_groups) {
      paths_.emplace_back(kGroupsColumn);
      objections_.push_back({{"it has a member named {} already, and {} would add another", kGroupsColumn,
                              setting::kShowGroups},
                             "rename it first"});
    }
    if (paths_.size() > JsonParser::kMaxPaths)
      fail(Fault::limit, {"at most {} members of JSON can be read at once", JsonParser::kMaxPaths});
    run_.state<MembersMet>().expect(*this);
  }

  std::unique_ptr<RowReader> make_reader() const override {
    return std::make_unique<JsonReader>(format, paths_, objections_, run_.state<MembersMet>());
  }

  Message description() const override {
    return described(shape_ == JsonShape::lines   ? "JSON Lines"
                     : shape_ == JsonShape::array ? "a JSON array"
                                                  : "JSON objects");
  }

 private:
  // The columns are the paths that the sample's objects have.
  void list_members(TableInput& input) {
    const TextSample sample = input.sample();
    const std::string padded = std::string(sample.text).append(kTextPadding + 1, '\n');
    const auto lines =
        data_lines({{padded.data(), sample.text.size()}, sample.newline}, spec.comment.value_or(""));
    std::vector<std::string> paths;
    JsonParser parser({}, &paths);
    const auto sound =
        std::ranges::count_if(lines, [&](std::string_view line) { return parser.parse(line).empty(); });
    use_names(std::move(paths));
    spec.kind = lines.empty() && !sample.is_partial ? TableKind::empty : TableKind::objects;
    // A malformed line is the better thing to report.
    shows_all_members_ =
        input.is_only_input && !sample.is_partial && sound == std::ssize(lines) && spec.width < 1000;
  }

  // A later row may have a path that the sample lacks.
  std::optional<std::size_t> add_path(std::string_view path) {
    if (path.size() > 1 && path.starts_with('.')) path.remove_prefix(1);
    const std::size_t column = std::ranges::find(spec.names, path) - spec.names.begin();
    if (column < spec.names.size()) return column;
    if (shows_all_members_ && path.find('.') == std::string_view::npos) return std::nullopt;
    if (shows_all_members_) {
      fail(Fault::request, {"{} has no member {}. {}", format.name, excerpt(path), columns().list()},
           std::string(kAboutPaths));
    }
    spec.names.emplace_back(path);
    return column;
  }

  // `_id` must not stand for `id` in an input that has both.
  void watch_for_exact_name(const std::string& taken) {
    for (const std::string& name : asked_) {
      if (name.empty() || !same_column_name(name, taken) || std::ranges::count(spec.names, name) > 0 ||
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
  std::set<std::string> asked_;
  std::vector<std::string> paths_;
  std::vector<Objection> objections_;
};

}  // namespace

extern const InputFormat kJsonLinesFormat{
    .name = kJsonLinesName,
    .recognises = is_json,
    .open = [](TableInput& input) -> std::unique_ptr<Table> { return std::make_unique<JsonTable>(input); },
};

}  // namespace bloomtool
