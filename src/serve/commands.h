#pragma once

// The commands that work on keys. Each may throw WouldBlock or KeyIsClaimed until it has changed something.

#include <span>
#include <string>
#include <string_view>

#include "base/text.h"
#include "serve/resp.h"
#include "serve/store.h"

namespace bloomtool {

class Session;

struct ServeCall {
  // The first argument.
  std::string key() const { return std::string(request[1]); }

  Request request;
  Replies& out;
  Floor& floor;
  Store& store;
  Session& session;
};

inline constexpr std::size_t kAnyNumber = SIZE_MAX;

struct ServeCommand {
  std::string_view name;  // in lower case
  std::size_t least;      // of the arguments
  std::size_t most;
  void (*run)(const ServeCall& call);
};

std::span<const ServeCommand> key_commands();
std::span<const ServeCommand> filter_commands();
void scan_dump(const ServeCall& call);
void load_chunk(const ServeCall& call);

// An error reply whose words are Redis's own.
struct Refusal : std::runtime_error {
  using std::runtime_error::runtime_error;
};

[[noreturn]] inline void refuse_call(const std::string& words) { throw Refusal(words); }
[[noreturn]] inline void refuse_arity(std::string_view name) {
  refuse_call(text("ERR wrong number of arguments for '{}' command", name));
}

// `word` is in lower case.
inline bool is_word(std::string_view given, std::string_view word) {
  return std::ranges::equal(given, word, {}, [](char c) { return ascii_lower(c); });
}

template <typename Value>
Value value_or_refuse(std::optional<Value> value, const char* refusal) {
  if (!value) refuse_call(refusal);
  return *value;
}

inline std::int64_t integer_of(std::string_view word) {
  return value_or_refuse(to_signed(word), "ERR value is not an integer or out of range");
}

// The key rules of the filters that clients make.
inline KeyRules binary_keys() {
  KeyRules rules = verbatim_keys();
  rules.key_type = KeyType::bytes;
  return rules;
}

inline void reply_with(Replies& out, Answer answer) {
  answer == Answer::full ? out.error("ERR non scaling filter is full") : out.boolean(answer == Answer::yes);
}

inline ServedFilter& existing(ServedFilter* filter) {
  if (filter == nullptr) refuse_call("ERR not found");
  return *filter;
}

}  // namespace bloomtool
