#pragma once

#include <cstdint>
#include <functional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "options/table.h"
#include "rules/values.h"

namespace bloomtool {

struct Option : Argument {
  std::string long_name() const { return names.back(); }

  std::vector<std::string> names;  // the short one first
  std::string help;                // empty for one that is not listed
  std::string heading;
  std::function<void(const std::string&)> apply;
  std::vector<std::string> given{};  // the values that the command line had
};

struct Operands {
  std::string usage;
  std::size_t least = 0;
  std::size_t most = 0;
  std::vector<std::string>* values = nullptr;
};

// A command's options. The parser, the help, the manual page and the completions are all derived from these.
class Options {
 public:
  using Apply = std::function<void(const std::string&)>;
  static constexpr std::size_t kAny = ~std::size_t{0};

  // Options from the shared table. A section brings its heading, and `help` replaces the table's.
  void take(Section section, Choices& to);
  void take(Setting setting, Choices& to, std::string_view help = "");

  // A command's own options. `names` is as in "-o,--output".
  void flag(std::string_view names, std::string_view help, bool& target);
  void value(std::string_view names, std::string_view value_name, std::string_view help, std::string& target);
  void value(std::string_view names, std::string_view value_name, std::string_view help, Apply apply);
  // Names the filter or plot that the command writes. No message may get into that file.
  void document(std::string_view names, std::string_view help, std::string& path) {
    value(names, "FILE", help, path);
    document_ = &path;
  }
  // One value each time that it is given.
  void list(std::string_view names, std::string_view value_name, std::string_view help,
            std::vector<std::string>& target);
  void count(std::string_view names, std::string_view help, std::uint64_t& target, std::uint64_t least,
             std::uint64_t most = kMaxCount);
  template <typename Enum, typename Names>
  void choice_of(std::string_view names, const Names& choices, std::string_view help, Enum& target) {
    const std::vector<std::string> words(choices.begin(), choices.end());
    add({.value_name = "NAME", .choices = words}, names, help, [&target, words](const std::string& given) {
      target = static_cast<Enum>(parse_choice(given, words));
    });
  }
  // For the options that follow.
  void heading(std::string title) { heading_ = std::move(title); }
  void operands(std::string usage, std::size_t least, std::size_t most, std::vector<std::string>& target) {
    operands_ = {std::move(usage), least, most, &target};
  }
  // What follows "--" goes here, instead of to the operands.
  void passed_on(std::vector<std::string>& target) { passed_on_ = &target; }

  // Applies the arguments in order. Returns false, having applied none, if they ask for help.
  bool parse(std::vector<std::string> arguments);

  const std::vector<Option>& all() const { return options_; }
  // REQUIRES: the command has it.
  Option& named(std::string_view long_name);
  // Takes an option's long name, or a heading for any of the options under it.
  bool was_given(std::string_view name) const;
  std::string document() const { return document_ != nullptr ? *document_ : ""; }
  const Operands& operand_rule() const { return operands_; }
  // What the user may not have meant, or could not know, about the arguments.
  const std::vector<std::string>& remarks() const { return remarks_; }

 private:
  void add(Argument argument, std::string_view names, std::string_view help, Apply apply);
  void take_operands(std::vector<std::string> words, const std::vector<std::string>& after_dashes) const;
  void remark_on(const Option& latest);

  std::string heading_ = "Options";
  std::vector<Option> options_;
  Operands operands_;
  std::vector<std::string>* passed_on_ = nullptr;
  const std::string* document_ = nullptr;
  std::set<Choices*> filled_;
  std::vector<std::string> remarks_;
};

}  // namespace bloomtool
