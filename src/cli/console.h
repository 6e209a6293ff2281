#pragma once

#include <atomic>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>

#include "runtime/alarm.h"
#include "runtime/runtime.h"

namespace bloomtool {

// How the command line spells a setting: --quotes none.
std::string spell_as_option(std::string_view name, std::string_view value);
inline std::string in_options(const Message& message) { return message.spelt(spell_as_option); }

inline constexpr std::size_t kUsualColumns = 80;

// The columns that it takes in a terminal. REQUIRES: it is printable, though it may be painted.
std::size_t display_width(std::string_view words);

// Breaks each line that is wider than `columns` at its spaces. `joint` replaces the space, and what it has
// before its line break must fit too.
std::string broken_to_fit(std::string_view lines, std::size_t columns, std::string_view joint = "\n");

enum class Stream : std::uint8_t { out, err };
enum class Colour : std::uint8_t { bold, red, green };

// Everything that a command says. Threads may share it.
class Console {
 public:
  explicit Console(const Progress& progress) : progress_(progress) {}
  ~Console() { stop_progress(); }

  void be_quiet() { quiet_ = true; }
  // Sends reports to standard error if `output` shares standard output.
  void make_way_for(const std::string& output);
  // For a filter or a plot, which a stray word would corrupt: if it shares standard error, only errors go
  // there.
  void keep_clear_of(const std::string& output);
  bool can_report() const { return reports_ == Stream::out || !is_stderr_taken_; }

  // The width of the terminal that reports go to, if they go to one.
  std::optional<std::size_t> columns() const;

  // For a person, and so silenced by -q. Their lines, and those of errors, are broken to fit a terminal.
  void report(std::string_view lines);
  void note(const Message& message);
  // Of a failure that the command outlives, and so never silenced.
  void warn(const Message& message);
  // For a program, and so never silenced. If nobody reads it the command goes on, to end with its own status.
  void result(std::string_view bytes);
  void error(const Message& message);

  // The text as it is, unless reports go to a terminal that wants colour.
  std::string paint(std::string_view words, Colour colour) const;

  // On a terminal, shows a bar once the work has taken a while.
  void start_progress();
  void stop_progress();

 private:
  void write(Stream stream, std::string_view bytes);
  void draw_progress();

  const Progress& progress_;
  bool quiet_ = false;
  Stream reports_ = Stream::out;
  bool is_stderr_taken_ = false;
  bool has_lost_reader_ = false;
  std::mutex mutex_;
  std::atomic<bool> has_bar_ = false;
  Alarm ticker_{[this] { draw_progress(); }};
};

}  // namespace bloomtool
