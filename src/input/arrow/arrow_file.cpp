#include "input/arrow/arrow_file.h"

#include <algorithm>
#include <set>

#include "input/arrow/ipc_stream.h"
#include "input/arrow/protocol.h"

namespace bloomtool {

ArrowFile::Contents ArrowFile::open_in(Conversation& conversation) const {
  conversation.ask(text("open {} {}", arrow_protocol::kVersion, format), file.descriptor());
  Contents contents;
  for (const std::string& word : split(conversation.read_words(), ' ')) {
    const std::optional<std::uint64_t> rows = to_unsigned(word);
    if (!rows && !word.empty()) conversation.fail_protocol();
    if (rows) contents.block_rows.push_back(*rows);
  }
  if (contents.block_rows.empty()) conversation.fail_protocol();
  contents.data_end = contents.block_rows.back();
  contents.block_rows.pop_back();
  IpcStream stream(conversation);
  contents.schema = stream.schema();
  if (stream.next() != nullptr) conversation.fail_protocol();
  return contents;
}

const ArrowField& field_at(const ArrowField& schema, std::span<const std::size_t> path) {
  return path.empty() ? schema : field_at(schema.children.at(path[0]), path.subspan(1));
}

Projection::Projection(const ArrowField& schema, std::vector<ArrowPath> wanted, bool by_leaves)
    : wanted_(std::move(wanted)) {
  // With no column there would be no rows either.
  if (wanted_.empty()) wanted_.push_back({0});
  for (ArrowPath& path : wanted_) path.resize(by_leaves ? path.size() : 1);
  std::sort(wanted_.begin(), wanted_.end());
  std::size_t leaf = 0;
  for (ArrowPath path{0}; path[0] < schema.children.size(); ++path[0]) {
    if (by_leaves) list_leaves(schema.children[path[0]], path, leaf);
    if (!by_leaves && is_wanted(path)) words_ += text(" {}", path[0]);
  }
}

// Itself, or as a part of one that is.
bool Projection::is_wanted(const ArrowPath& path) const {
  for (ArrowPath above = path; !above.empty(); above.pop_back()) {
    if (std::binary_search(wanted_.begin(), wanted_.end(), above)) return true;
  }
  return false;
}

void Projection::list_leaves(const ArrowField& field, ArrowPath& path, std::size_t& leaf) {
  if (field.children.empty() && is_wanted(path)) words_ += text(" {}", leaf);
  if (field.children.empty()) ++leaf;
  for (std::size_t child = 0; child < field.children.size(); ++child) {
    path.push_back(child);
    list_leaves(field.children[child], path, leaf);
    path.pop_back();
  }
}

ArrowPath Projection::place_of(const ArrowPath& path) const {
  ArrowPath place = path;
  for (ArrowPath above; above.size() < path.size() && !is_wanted(above);
       above.push_back(path[above.size()])) {
    // Of its earlier siblings, only those that hold a wanted column remain.
    std::set<std::size_t> earlier;
    for (const ArrowPath& other : wanted_) {
      if (other.size() > above.size() && std::equal(above.begin(), above.end(), other.begin()) &&
          other[above.size()] < path[above.size()])
        earlier.insert(other[above.size()]);
    }
    place[above.size()] = earlier.size();
  }
  return place;
}

}  // namespace bloomtool
