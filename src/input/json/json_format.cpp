// JSON Lines. Its columns are paths, and any row may lack any of them.

#include <algorithm>
#include <bit>
#include <set>
#include <utility>

#include "input/json/json_parser.h"
#include "input/table/line_reader.h"
#include "simd/kernels.h"

namespace bloomtool {
namespace {

constexpr std::string_view kAboutPaths =
    "a path such as user.id goes into an object, and jq -c '.NAME[]' unpacks an array";

// A path that no row has is a mistake, and so is a key that no row of one input has. This names the need for
// a field in that input, or without one in any.
std::string need_for(std::size_t field, std::string_view input = "") { return text("{} {}", field, input); }

class JsonReader : public LineReader<JsonReader> {
 public:
  // The paths are those of the format's columns, and then one for each objection.
  JsonReader(const RowFormat& format, const std::vector<std::string>& paths,
             std::span<const Error> objections, InputRun& run)
      : LineReader(format), paths_(paths), objections_(objections), parser_(paths), run_(run) {}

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
        throw BadRow(format_.name, line, objections_[i].cause(), objections_[i].remedy(), format_.place);
    }
    if (parser_.nested() != 0) {
      return text("{} is an object or an array, where one value is needed ({})",
                  excerpt(paths_[std::countr_zero(parser_.nested())]), kAboutPaths);
    }
    add_row(raw, line);
    if ((parser_.found() & ~found_) != 0) report_members();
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
  void report_members() {
    const std::lock_guard lock(run_.mutex);
    found_ |= parser_.found();
    for (std::size_t field = 0; field < format_.columns; ++field) {
      if (((found_ >> field) & 1) != 0)
        run_.unmet[need_for(field, format_.name)] = run_.unmet[need_for(field)] = {};
    }
  }

  void add_row(std::string_view raw, std::uint64_t line) {
    for (const std::string_view value : std::span(parser_.values()).first(format_.columns))
      rows_.add_field(value);
    rows_.end_row(raw, line);
  }

  const std::vector<std::string>& paths_;
  std::span<const Error> objections_;
  JsonParser parser_;
  InputRun& run_;
  std::uint64_t found_ = 0;
};

// Puts each record on a line of its own: the elements of a top-level array, or else objects that take several
// lines each. The parser checks the records.
class RecordSplitter : public Decoder {
 public:
  explicit RecordSplitter(bool is_array) : outer_depth_(is_array ? 1 : 0) {}

  void decode(std::string_view& in, std::span<char>& out) override {
    // In locals, which the bytes that are written cannot alias.
    State state = state_;
    const char* from = in.data();
    char* to = out.data();
    for (char* const end = to + out.size(); to != end;) {
      if (std::exchange(state.owes_line_end, false)) {
        *to++ = '\n';
      } else if (from == in.data() + in.size()) {
        break;
      } else if (const int byte = take(state, *from++); byte != kNothing) {
        *to++ = static_cast<char>(byte);
      }
    }
    state_ = state;
    in.remove_prefix(static_cast<std::size_t>(from - in.data()));
    out = out.subspan(static_cast<std::size_t>(to - out.data()));
  }

  void finish() override {
    if (state_.depth > 0 || state_.is_in_string)
      fail(Fault::input, "the JSON is cut short (truncated), or its brackets or quotes do not pair up",
           "fetch or copy the file again");
  }

 private:
  static constexpr int kNothing = 256;

  struct State {
    std::uint64_t depth = 0;
    bool is_in_string = false;
    bool is_escaped = false;
    bool is_in_indent = false;
    bool has_record = false;  // on this line
    bool owes_line_end = false;
  };

  int take(State& state, char byte) const {
    if (state.is_in_string) {
      state.is_in_string = byte != '"' || state.is_escaped;
      state.is_escaped = byte == '\\' && !state.is_escaped;
      // A raw line break is not allowed there, and neither is what it becomes.
      return byte == '\n' || byte == '\r' ? '\1' : byte;
    }
    if (is_blank(byte)) {
      const bool was_in_indent =
          std::exchange(state.is_in_indent, state.is_in_indent || byte == '\n' || byte == '\r');
      return state.has_record && !was_in_indent ? ' ' : kNothing;
    }
    state.is_in_indent = false;
    if (state.depth == 0 && byte != (outer_depth_ == 1 ? '[' : '{')) {
      if (kByteOrderMark.find(byte) != std::string_view::npos) return kNothing;
      fail(Fault::input, {"other text follows the end of a JSON {}", outer_depth_ == 1 ? "array" : "object"},
           "mend it");
    }
    const std::uint64_t depth = state.depth;
    if (byte == '{' || byte == '[') ++state.depth;
    if (byte == '}' || byte == ']') --state.depth;
    const bool is_between = depth < outer_depth_ || (depth == outer_depth_ && (byte == ',' || byte == ']'));
    state.has_record |= !is_between;
    state.is_in_string = byte == '"';
    if (is_between || (state.depth < depth && state.depth <= outer_depth_))
      state.owes_line_end = std::exchange(state.has_record, false);
    return is_between ? kNothing : byte;
  }

  std::uint64_t outer_depth_;
  State state_;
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

// Whether its objects take several lines each. JSON Lines may start with a cut line too, but then the next
// line starts an object.
bool is_indented(TableInput& input) {
  const std::vector<std::string_view> lines = data_lines(input.sample(), "");
  return !lines.empty() && lines[0].starts_with('{') && !lines[0].ends_with('}') &&
         (lines.size() > 1 ? !lines[1].starts_with('{') : lines[0] == "{");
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
  return !has_needed_name({std::string(without_quotes(lines[0]))}, input.options, input.stored) &&
         2 * std::ranges::count_if(lines, is_object_line) >= std::ssize(lines) + (has_member ? 0 : 1);
}

class JsonTable : public Table {
 public:
  explicit JsonTable(TableInput& input) : Table(input) {
    const bool is_array = !spec.is_resolved() && trimmed(start_of(input)).starts_with('[');
    if (is_array || (!spec.is_resolved() && is_indented(input))) {
      shape_ = is_array ? "a JSON array" : "JSON objects";
      if (input.has_sample()) input.give_back(0);
      input.file.bytes.decode_with(std::make_unique<RecordSplitter>(is_array));
      format.place = "record";
    }
    if (!spec.is_resolved()) list_members(input);
    format.dialect.delimiter = run_.request.printed_delimiter;
    const ColumnRules& stored = input.stored.columns;
    std::vector<Column> asked = spec.key_column.empty() ? stored.later_keys : columns_from(spec.key_column);
    asked.push_back(spec.key_column.empty() ? stored.key : column_from(spec.key_column));
    asked.push_back(spec.group_column.empty() ? stored.group : column_from(spec.group_column));
    for (const Column& column : asked) asked_.insert(column.name);
    take_text(input, 0);
  }

  void prepare() override {
    Table::prepare();
    for (const std::size_t column : format.fields) paths_.push_back(spec.names[column]);
    for (const std::size_t column : format.fields) watch_for_exact_name(spec.names[column]);
    if (run_.request.shows_groups) {
      paths_.emplace_back(kGroupsColumn);
      objections_.emplace_back(Fault::input,
                               Message("it has a member named {} already, and {} would add another",
                                       kGroupsColumn, setting::kShowGroups),
                               "rename it first");
    }
    if (paths_.size() > JsonParser::kMaxPaths)
      fail(Fault::limit, {"at most {} members of JSON can be read at once", JsonParser::kMaxPaths});
    const std::lock_guard lock(run_.mutex);
    for (std::size_t field = 0; field < format.fields.size(); ++field) {
      const Message cause("{} has no member {}. {}", format.name, excerpt(paths_[field]), columns().list());
      run_.unmet.try_emplace(need_for(field), Message("{}; {}", cause, kAboutPaths));
      if (spec.skip_bad_rows || std::ranges::count(format.key_fields, field) == 0) continue;
      run_.unmet.try_emplace(need_for(field, format.name),
                             Message("{}; give {} to go on without its rows", cause, setting::kSkipBadRows));
    }
  }

  std::unique_ptr<RowReader> make_reader() const override {
    return std::make_unique<JsonReader>(format, paths_, objections_, run_);
  }

  Message description() const override { return described(shape_); }

 private:
  // The columns are the paths that the sample's objects have.
  void list_members(TableInput& input) {
    const TextSample sample = input.sample();
    const std::string padded = std::string(sample.text).append(kTextPadding + 1, '\n');
    const auto lines =
        data_lines({{padded.data(), sample.text.size()}, sample.newline}, spec.comment.value_or(""));
    std::vector<std::string> paths;
    JsonParser parser({}, &paths);
    for (const std::string_view line : lines) parser.parse(line);
    use_names(std::move(paths));
    spec.kind = lines.empty() && !sample.is_partial ? TableKind::empty : TableKind::objects;
  }

  // A later row may have a path that the sample lacks.
  std::optional<std::size_t> add_path(std::string_view path) override {
    if (path.size() > 1 && path.starts_with('.')) path.remove_prefix(1);
    const std::size_t column = std::ranges::find(spec.names, path) - spec.names.begin();
    if (column == spec.names.size()) spec.names.emplace_back(path);
    return column;
  }

  // `_id` must not stand for `id` in an input that has both.
  void watch_for_exact_name(const std::string& taken) {
    for (const std::string& name : asked_) {
      if (name.empty() || !same_column_name(name, taken) || std::ranges::count(spec.names, name) > 0 ||
          std::ranges::count(paths_, name) > 0)
        continue;
      paths_.push_back(name);
      objections_.emplace_back(
          Fault::input,
          text("it has a member {}, but the first rows have only {}, which was taken for it", excerpt(name),
               excerpt(taken)),
          text("write .{} or .{} to choose one exactly", printable(name), printable(taken)));
    }
  }

  std::string shape_ = "JSON Lines";
  std::set<std::string> asked_;
  std::vector<std::string> paths_;
  std::vector<Error> objections_;  // to each of the last paths, which no row may have
};

}  // namespace

extern const InputFormat kJsonLinesFormat{
    .name = "jsonl",
    .recognises = is_json,
    .open = [](TableInput& input) -> std::unique_ptr<Table> { return std::make_unique<JsonTable>(input); },
};

}  // namespace bloomtool
