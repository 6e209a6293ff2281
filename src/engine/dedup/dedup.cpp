#include "engine/dedup/dedup.h"

#include <algorithm>
#include <chrono>

#include "base/text.h"
#include "engine/builder/build.h"
#include "engine/output/text_output.h"
#include "input/bytes/input_files.h"
#include "input/formats.h"
#include "keys/key_source.h"
#include "os/cleanup.h"
#include "os/output.h"
#include "os/threads.h"

namespace bloomtool {
namespace {

// Throws if the options do not go together. It opens nothing.
void check_dedup_job(const DedupJob& job) {
  const StateChoices& state = job.state;
  refuse_together_if(state.exact && state.window, setting::kWindowSize, setting::kExact, "it forgets no key");
  refuse_together_if(state.window && state.capacity, setting::kCapacity, setting::kWindowSize,
                     "a window has a size of its own");
  if (job.checkpoint && state.path.empty())
    fail(Fault::request, {"{} saves a filter, so it needs {}", setting::kCheckpoint, setting::kFilter});
  require_one_standard_input(paths_of(job.data.inputs));
  refuse_overwriting(files_behind(paths_of(job.data.inputs)), job.output);
}

// Once the state's file is there: throws if it is also an input or the output.
void require_own_file(const DedupJob& job) {
  const std::string& path = job.state.path;
  if (is_same_file(path, job.output))
    fail(Fault::request, {"the output is also the filter {}", excerpt(path)});
  for (const std::string& input : files_behind(paths_of(job.data.inputs))) {
    if (is_same_file(input, path)) fail(Fault::request, {"the filter {} is also an input", excerpt(path)});
  }
}

// Unless the state or an option says otherwise, a key is a whole line as it is, and no preset makes groups.
void choose_keys(const FilterSet& set, DataRequest& data) {
  apply_stored_rules(set, data);
  data.is_live = data.prints_rows = data.wants_every_line = data.takes_any_bytes = true;
  for (InputSpec& input : data.inputs)
    input.options.line_check = data.choices.lines ? LineCheck::none : LineCheck::csv;
  data.describes_inputs &= data.rules.origin != KeyOrigin::lines || data.rules.grouped;
  if (data.rules.origin != KeyOrigin::undecided) return;
  const auto is_named = [&](std::string TableSpec::*option) {
    const auto names_it = [&](const InputSpec& input) { return !(input.options.*option).empty(); };
    return std::ranges::any_of(data.inputs, names_it) || std::ranges::any_of(data.records, names_it);
  };
  const bool has_key = is_named(&TableSpec::key_column) || !data.inputs[0].options.format.empty();
  const bool has_group = is_named(&TableSpec::group_column);
  if (has_group && !has_key)
    fail(Fault::request, {"{} names a column, so the key needs one too", setting::kGroup},
         {"give {}", setting::kKey});
  data.choices.no_group |= !has_group && !data.choices.group_by_file && !data.rules.by_file;
  data.choices.lines |= !has_key;
  data.describes_inputs &= !data.choices.lines;
  if (data.choices.lines && !data.choices.trim && !data.choices.subdomains &&
      data.choices.key_type.value_or(data.rules.key_type) == KeyType::text)
    data.choices.trim = false;
  if (data.choices.lines && data.rules.normal_form == NormalForm::standard)
    data.rules.normal_form = NormalForm::none;
}

// Throws if the options choose other keys than the state has, since a new one could equal one of those.
void require_same_key(const FilterSet& set, const DataRequest& data) {
  const ColumnRules& stored = set.provenance.columns;
  std::vector<Column> parts = stored.later_keys;
  parts.insert(parts.begin(), stored.key);
  const std::string& given = data.inputs[0].options.key_column;
  const auto is_same = [](const Column& asked, const Column& part) {
    return asked.name.empty()
               ? asked.number == part.number
               : same_column_name(asked.name.substr(asked.name.starts_with('.') ? 1 : 0), part.name);
  };
  const bool has_columns = stored.origin == KeyOrigin::column;
  const std::vector<Column> asked = parts.size() > 1 ? columns_from(given) : std::vector{column_from(given)};
  const bool agrees = given.empty() ? !(has_columns && data.choices.lines)
                                    : has_columns && std::ranges::equal(asked, parts, is_same);
  if (agrees || stored.origin == KeyOrigin::undecided) return;
  const std::string column =
      stored.key.name.empty() ? std::to_string(stored.key.number) : excerpt(stored.key.name);
  fail(Fault::mismatch,
       {"the filter's keys are {}, and {} chooses others",
        has_columns ? "from the column " + column : "whole lines",
        given.empty() ? setting::kLines : setting::kKey},
       {"start another file with {}, or give {} to compare them all the same", setting::kFilter,
        setting::kForce});
}

// How long to wait for the output's reader, once the run is to stop.
constexpr std::chrono::milliseconds kReaderPatience{3000};
constexpr const char* kSlowReader = "the output's reader has not taken the last rows in time";
constexpr const char* kLostReader = "the output's reader has gone";

// One run, from when its inputs and its output are open.
class Dedup {
 public:
  Dedup(Runtime& runtime, const DedupJob& job, DedupState& state, KeySource& source, RowOutput& output)
      : runtime_(runtime),
        job_(job),
        file_(state.file.get()),
        source_(source),
        output_(output),
        text_(output.open(source)) {
    is_output_deferred_ = output.is_parquet() || text_.file().is_deferred();
    if (is_output_deferred_ && job.checkpoint) {
      fail(Fault::request,
           {"{} appears only at the end, and no key may be saved before its row, so {} cannot work",
            printable(job.output), setting::kCheckpoint},
           "write to standard output, and redirect that with >>");
    }
    Saving saving{state.file.get(), std::nullopt};
    if (state.file && !is_output_deferred_) {
      saving.seconds = job.checkpoint.value_or(kDefaultCheckpointSeconds);
      saving.before = [this] { work_.while_waiting([this] { deliver_rows(); }); };
    }
    // Parquet's rows are no text. Its reader copies those that are selected, and must be told while it has
    // them.
    seen_ = std::make_unique<SeenKeys>(runtime, source, state.set, work_, saving, job.force,
                                       !output.is_parquet(), [this](HeldRows& rows) { print(rows); });
  }

  DedupCounts run() {
    const LastAct on_signal([this] { return end_by_signal(); });
    RowCounts rows;
    try {
      rows = work_.run([this] {
        work_.step([this] { work_.while_waiting([this] { start_output(); }); });
        return source_.scan(runtime_, Order::input, [this] { return std::make_unique<Sink>(*this); });
      });
    } catch (...) {
      work_.step([this] { tell_unsaved(keep_what_is_out(true)); });
      throw;
    }
    work_.step([&] { finish(rows); });
    warn_about_rows(rows, runtime_.notify);
    return counts_;
  }

 private:
  class Sink : public DigestSink {
   public:
    explicit Sink(Dedup& run) : DigestSink(run.seen_->hash()), run_(run), rows_(run.seen_->hash().width()) {}

    void commit(std::string_view heading) override {
      rows_.heading = heading;
      run_.work_.step([this] { run_.seen_->take(rows_); });
      if (run_.output_.is_parquet()) selected_.swap(rows_.selected);
      rows_.clear();
    }

   private:
    void consume_digests(const KeyBatch& batch, Digests digests) override {
      const bool is_parquet = run_.output_.is_parquet();
      rows_.append(batch, digests, !is_parquet);
      if (is_parquet || rows_.bytes_in_use() > kMiB) batch.commit_early();
      if (is_parquet) batch.origin.append_selected(selected_, rows_.text);
    }

    Dedup& run_;
    HeldRows rows_;
    RawVector<std::uint8_t> selected_;
  };

  void start_output() {
    const Preamble preamble = source_.preamble();
    // The first row would be lost if it were joined to what a crash has left of another.
    if (file_ != nullptr && !is_utf16(preamble.encoding) && appends_to_torn_line(text_.file().file())) {
      job_.warn(
          "the output's last line has no end, as after a crash; it gets one, and may be only part of a row");
      text_.write("\n");
    }
    text_.start_as(preamble);
  }

  void print(HeldRows& rows) {
    DedupCounts counts = counts_;
    rows.select(counts);
    text_.prepare(rows.text, piece_);
    work_.while_waiting([&] {
      text_.write_heading(rows.heading);
      text_.write(piece_);
    });
    counts_ = counts;
    rows_seen_ += rows.rows();
  }

  // Waits until the printed rows have arrived, since only then may their keys be saved. Throws if they do
  // not.
  void deliver_rows() {
    const bool is_delivered = deliver(text_.file().file(), [this](std::chrono::nanoseconds waited) {
      if (is_hurried_ || Interruption::is_wanted()) return waited < kReaderPatience;
      if (waited > std::chrono::seconds(2) && !std::exchange(has_waited_, true))
        runtime_.notify("waiting for the output's reader to take the last rows, before their keys are saved");
      return true;
    });
    if (!is_delivered) fail(Fault::system, kSlowReader);
  }

  void finish(RowCounts& rows) {
    seen_->flush();
    seen_->finish();
    has_ended_ = true;
    // A scheduler that runs this again must not wipe out rows whose keys are saved, and so never come again.
    if (file_ != nullptr && counts_.printed == counts_.missing)
      output_.replace_nothing_different("no key is new, and the rows of an earlier run would be lost");
    output_.commit();
    try {
      seen_->save();
    } catch (const ClosedPipe&) {
      tell_unsaved(kLostReader);
      throw;
    }
    counts_.expected_lost = seen_->expected_losses();
    // A row whose key alone is bad has been printed, as one without a key.
    counts_.skipped = rows.bad = rows.rows - rows_seen_;
    is_done_ = true;
  }

  // For an end before the input's. Returns why the state was not saved, or nothing.
  Message keep_what_is_out(bool may_print) {
    has_ended_ = true;
    if (is_output_deferred_) return {};
    try {
      if (may_print) seen_->flush();
      return seen_->save() ? "" : "not all of the last rows were written";
    } catch (const ClosedPipe&) {
      return kLostReader;
    } catch (const Error& failure) {
      return failure.cause();
    }
  }

  void tell_unsaved(const Message& reason) const {
    if (file_ == nullptr || reason.empty()) return;
    job_.warn({"{} stays as it was last saved, so the next run may repeat rows: {}",
               printable(job_.state.path), reason});
  }

  LastAct::Then end_by_signal() {
    const bool is_halted = work_.halt(file_ != nullptr ? kReaderPatience : std::chrono::milliseconds(200));
    // To fail now would invite a second run, which would replace the output with no rows.
    if (is_halted && is_done_) return LastAct::Then::finish;
    if (is_halted && has_ended_) return LastAct::Then::end;
    Message unsaved = kSlowReader;
    if (is_halted) {
      is_hurried_ = true;
      unsaved = keep_what_is_out(false);
      if (is_output_deferred_ && file_ != nullptr) file_->discard_if_new();
      counts_.expected_lost = seen_->expected_losses();
    }
    LastAct::hurry();
    tell_unsaved(unsaved);
    if (is_output_deferred_) {
      runtime_.notify(
          {"{} appears only at the end, and so was not written; for a stream, redirect with >> instead",
           printable(job_.output)});
    } else if (is_halted) {
      job_.on_signal(counts_);
    }
    return LastAct::Then::end;
  }

  Runtime& runtime_;
  const DedupJob& job_;
  FilterUpdate* file_;
  KeySource& source_;
  RowOutput& output_;
  TextOutput& text_;
  bool is_output_deferred_ = false;
  std::unique_ptr<SeenKeys> seen_;
  SteppedWork work_{[this] { seen_->on_timer(); }};
  // These are touched only in steps.
  TextOutput::Piece piece_;
  DedupCounts counts_;
  std::uint64_t rows_seen_ = 0;
  bool has_ended_ = false;
  bool is_done_ = false;
  bool is_hurried_ = false;  // after a signal, waits are brief
  bool has_waited_ = false;
};

}  // namespace

DedupCounts run_dedup_job(Runtime& runtime, DedupJob job) {
  check_dedup_job(job);
  job.state.has_groups = job.data.choices.group_by_file || !job.data.inputs[0].options.group_column.empty();
  if (!job.warn) job.warn = runtime.notify;
  DedupState state = open_dedup_state(runtime, job.state);
  try {
    if (state.file) require_own_file(job);
    if (!job.force) require_same_key(state.set, job.data);
    RowRules unchosen = state.set.row_rules();
    apply_choices(job.data.choices, unchosen);
    choose_keys(state.set, job.data);
    RowOutput output(job.output, job.data, job.force);
    const std::unique_ptr<KeySource> source = open_keys(runtime, std::move(job.data));
    Dedup dedup(runtime, job, state, *source, output);
    // Without rows nothing is decided, and a later run may have other defaults.
    if (!source->has_rows() && state.set.provenance.columns.origin == KeyOrigin::undecided)
      state.set.key_rules = unchosen;
    return dedup.run();
  } catch (...) {
    if (state.file) state.file->discard_if_new();
    throw;
  }
}

}  // namespace bloomtool
