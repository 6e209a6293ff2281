#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace bloomtool {

// What an option decides.
enum class Concern : std::uint8_t {
  command,  // anything else
  reading,  // how bytes divide into rows
};

struct Option {
  enum class Kind : std::uint8_t {
    flag,
    value,
    optional_number,  // takes the next word only if that is a number or a percentage
  };

  std::string long_name() const { return names.back(); }

  Kind kind = Kind::flag;
  std::vector<std::string> names;  // the short one first
  std::string value_name;
  std::string help;  // empty for one that is not listed
  std::string heading;
  std::vector<std::string> choices;
  std::function<void(const std::string&)> apply;
  std::vector<std::string> given;  // the values that the command line had
  bool is_repeatable = false;      // otherwise the last value counts
  Concern concern = Concern::command;
  std::string opposite{};  // the long name of a flag that undoes this one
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

  // While one lives, the options that are declared have its concern.
  class Scope {
   public:
    Scope(Options& options, Concern concern)
        : options_(options), outer_(std::exchange(options.concern_, concern)) {}
    Scope(const Scope&) = delete;
    Scope& operator=(const Scope&) = delete;
    ~Scope() { options_.concern_ = outer_; }

   private:
    Options& options_;
    Concern outer_;
  };

  // For the help alone. Applies to the options that follow.
  void heading(std::string title) { heading_ = std::move(title); }
  // `names` is as in "-o,--output".
  void flag(std::string_view names, std::string_view help, bool& target);
  void flag(std::string_view names, std::string_view help, const std::function<void()>& apply);
  void value(std::string_view names, std::string_view value_name, std::string_view help, std::string& target);
  void value(std::string_view names, std::string_view value_name, std::string_view help, Apply apply);
  void optional_number(std::string_view names, std::string_view value_name, std::string_view help,
                       Apply apply);
  void choice(std::string_view names, std::vector<std::string> choices, std::string_view help,
              std::string& target);
  template <typename Enum, typename Names, typename Target>
  void choice_of(std::string_view names, const Names& choices, std::string_view help, Target& target) {
    indexed_choice(names, {choices.begin(), choices.end()}, help,
                   [&target](std::size_t index) { target = static_cast<Enum>(index); });
  }
  // A random seed is drawn once all the options are known, and has only the bits of `mask`.
  void seed(
      std::string_view help, std::uint64_t& target,
      std::function<std::uint64_t()> mask = [] { return UINT64_MAX; });
  // These two leave out of the help and the completions what the command will refuse, with a reason of its
  // own.
  void hide(std::string_view long_name);
  void hide_choices(std::string_view long_name, const std::function<bool(const std::string&)>& is_refused);
  // These two describe the option that was declared last.
  void repeatable() { options_.back().is_repeatable = true; }
  void undoes_previous();
  void operands(std::string_view usage, std::size_t least, std::size_t most,
                std::vector<std::string>& target);
  // What follows "--" goes here, instead of to the operands.
  void passed_on(std::vector<std::string>& target) { passed_on_ = &target; }

  const std::vector<Option>& all() const { return options_; }
  const Operands& operand_rule() const { return operands_; }
  const std::vector<std::string>& as_typed() const { return as_typed_; }
  bool has(std::string_view long_name) const;
  bool was_given(std::string_view long_name) const;
  bool was_any_given(Concern concern) const;

  // What the user may not have meant, or could not know, about the arguments.
  void remark(std::string message) { remarks_.push_back(std::move(message)); }
  const std::vector<std::string>& remarks() const { return remarks_; }

  // Applies the arguments in order. Returns false, having applied none, if they ask for help.
  bool parse(std::vector<std::string> arguments);

 private:
  Option& add(Option::Kind kind, std::string_view names, std::string_view value_name, std::string_view help,
              Apply apply);
  Option& named(std::string_view long_name);
  void indexed_choice(std::string_view names, std::vector<std::string> choices, std::string_view help,
                      const std::function<void(std::size_t)>& apply);
  void join_optional_numbers(std::vector<std::string>& arguments) const;
  void take_operands(std::vector<std::string> words, const std::vector<std::string>& after_dashes) const;

  void remark_on_overruling(const Option& latest);

  std::string heading_ = "Options";
  Concern concern_ = Concern::command;
  std::vector<std::string> as_typed_;
  std::vector<std::string> remarks_;
  std::vector<Option> options_;
  std::function<void()> draw_seed_;  // set while the last --seed is "random"
  Operands operands_;
  std::vector<std::string>* passed_on_ = nullptr;
};

}  // namespace bloomtool
