#include "engine/dedup/dedup.h"

#include <algorithm>

#include "base/cleanup.h"
#include "base/utf8.h"
#include "engine/build/build_request.h"
#include "engine/dedup/exact_sieve.h"
#include "engine/dedup/filter_sieve.h"
#include "engine/output/row_output.h"
#include "input/formats.h"
#include "keys/digest_sink.h"

namespace bloomtool {
namespace {

void check_job(const DedupJob& job) {
  const StateChoices& state = job.state;
  const auto refuse_beside_exact = [&](bool is_given, Setting option, const char* reason) {
    refuse_together_if(job.exact && is_given, option, setting::kExact, reason);
  };
  refuse_beside_exact(!state.path.empty(), setting::kFilter, "a filter does not keep the keys themselves");
  refuse_beside_exact(state.window.has_value(), setting::kWindowSize, "it forgets no key");
  refuse_together_if(state.window && state.capacity, setting::kCapacity, setting::kWindowSize,
                     "a window has a size of its own");
  if (job.checkpoint && state.path.empty())
    fail(Fault::request, {"{} saves a filter, so it needs {}", setting::kCheckpoint, setting::kFilter});
  const std::vector<std::string> inputs = files_behind(paths_of(job.data.inputs));
  require_one_standard_input(paths_of(job.data.inputs));
  refuse_overwriting(inputs, job.output);
  if (std::ranges::any_of(inputs, [&](const std::string& input) { return is_same_file(input, state.path); }))
    fail(Fault::request, {"the filter {} is also an input", excerpt(state.path)});
}

// Unless something says otherwise, a key is a whole line as it is, and no preset makes groups.
void choose_keys(const FilterSet& set, DataRequest& data) {
  apply_stored_rules(set, data);
  data.is_live = data.prints_rows = data.wants_every_line = true;
  data.describes_inputs &= data.rules.origin != KeyOrigin::lines;
  if (data.rules.origin != KeyOrigin::undecided) return;
  const auto is_named = [&](std::string ReadOptions::*option) {
    const auto names_it = [&](const InputSpec& input) { return !(input.options.*option).empty(); };
    return std::ranges::any_of(data.inputs, names_it) || std::ranges::any_of(data.records, names_it);
  };
  const bool has_key = is_named(&ReadOptions::key_column) || !data.inputs[0].options.format.empty();
  const bool has_group = is_named(&ReadOptions::group_column);
  if (has_group && !has_key)
    fail(Fault::request, {"{} names a column, so the key needs one too", setting::kGroup},
         {"give {}", setting::kKey});
  data.choices.no_group |= !has_group && !data.choices.group_by_file && !data.rules.by_file;
  data.choices.lines |= !has_key;
  data.describes_inputs &= !data.choices.lines;
  if (data.choices.lines && !data.choices.trim &&
      data.choices.key_type.value_or(data.rules.key_type) == KeyType::text)
    data.choices.trim = false;
}

// One run, from when its inputs and its output are open.
class Dedup {
 public:
  Dedup(Runtime& runtime, const DedupJob& job, DedupState& state, KeySource& source, RowOutput& output)
      : runtime_(runtime), job_(job), source_(source), output_(output), text_(output.open(source)) {
    is_output_deferred_ = output.is_parquet() || text_.file().is_deferred();
    refuse_together_if(
        is_output_deferred_ && job.checkpoint, setting::kCheckpoint, setting::kOutput,
        "that file appears only at the end, and no key may be saved before its row; redirect with "
        ">> instead");
    const Sieve::Print print = [this](HeldRows& rows) { this->print(rows); };
    if (job.exact) {
      sieve_ = std::make_unique<ExactSieve>(runtime, work_, print);
      return;
    }
    Saving saving{state.file.get(), std::nullopt};
    if (state.file && !is_output_deferred_) {
      saving.seconds = job.checkpoint.value_or(kDefaultCheckpointSeconds);
      saving.before = [this] { text_.file().deliver(); };
    }
    sieve_ = std::make_unique<FilterSieve>(runtime, source, state.set, work_, saving, job.force, print);
  }

  DedupCounts run() {
    const LastAct on_signal([this] { end_by_signal(); });
    RowCounts rows;
    try {
      rows = work_.run([this] {
        step([this] { work_.while_waiting([this] { text_.start_as(source_.preamble()); }); });
        return source_.scan(runtime_, Order::input, [this] { return std::make_unique<Sink>(*this); });
      });
    } catch (...) {
      step([this] { keep_what_is_out(true); });
      throw;
    }
    step([&] { finish(rows); });
    return counts_;
  }

 private:
  class Sink : public DigestSink {
   public:
    explicit Sink(Dedup& run)
        : DigestSink(run.sieve_->hash()), run_(run), rows_(run.sieve_->hash().width()) {}

    void commit(std::string_view heading) override {
      rows_.heading = heading;
      run_.step([this] { run_.sieve_->take(rows_, run_.output_.is_parquet()); });
      if (run_.output_.is_parquet()) selected_.swap(rows_.selected);
      rows_.clear();
    }

   private:
    // Parquet's rows are no text. Its reader copies those that are selected, and must be told while it has
    // them.
    void consume_digests(const KeyBatch& batch, Digests digests) override {
      const bool is_parquet = run_.output_.is_parquet();
      rows_.append(batch, digests, {!is_parquet, run_.sieve_->needs_keys()});
      if (is_parquet || rows_.text.size() > 2 * kMiB) batch.commit_early();
      if (is_parquet) batch.origin.append_selected(selected_, rows_.text);
    }

    Dedup& run_;
    HeldRows rows_;
    RawVector<std::uint8_t> selected_;
  };

  void step(const std::function<void()>& work) { work_.step(work); }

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

  void finish(RowCounts& rows) {
    sieve_->flush();
    sieve_->finish();
    has_ended_ = true;
    output_.commit();
    try {
      sieve_->save();
    } catch (const ClosedPipe&) {
      tell_unsaved("the output's reader has gone");
      throw;
    }
    counts_.expected_lost = sieve_->expected_losses();
    // A row whose key alone is bad has been printed, as one without a key.
    counts_.skipped = rows.bad = rows.rows - rows_seen_;
    warn_about_rows(rows, runtime_.notify);
  }

  // For an end before the input's.
  void keep_what_is_out(bool may_print) {
    has_ended_ = true;
    if (is_output_deferred_) return;
    try {
      if (may_print) sieve_->flush();
      if (!sieve_->save()) tell_unsaved("not all of the last rows were written");
    } catch (const ClosedPipe&) {
      tell_unsaved("the output's reader has gone");
    } catch (const Error& failure) {
      tell_unsaved(failure.cause());
    }
  }

  void tell_unsaved(const Message& reason) const {
    if (job_.state.path.empty()) return;
    runtime_.notify({"{} stays as it was last saved, so the next run may repeat rows: {}",
                     printable(job_.state.path), reason});
  }

  void end_by_signal() {
    if (!work_.halt(std::chrono::milliseconds(job_.state.path.empty() ? 200 : 3000)))
      return tell_unsaved("the output's reader takes no more");
    if (has_ended_ || is_output_deferred_) return;
    keep_what_is_out(false);
    counts_.expected_lost = sieve_->expected_losses();
    job_.on_signal(counts_);
  }

  Runtime& runtime_;
  const DedupJob& job_;
  KeySource& source_;
  RowOutput& output_;
  TextOutput& text_;
  bool is_output_deferred_ = false;
  std::unique_ptr<Sieve> sieve_;
  SteppedWork work_{[this] { sieve_->on_timer(); }};
  // These are touched only in steps.
  TextOutput::Piece piece_;
  DedupCounts counts_;
  std::uint64_t rows_seen_ = 0;
  bool has_ended_ = false;
};

DedupCounts run_with(Runtime& runtime, DedupJob& job, DedupState& state) {
  if (state.file && is_same_file(job.state.path, job.output))
    fail(Fault::request, {"the output is also the filter {}", excerpt(job.state.path)});
  const bool would_trim = job.data.choices.trim.value_or(state.set.key_rules.trim);
  choose_keys(state.set, job.data);
  RowOutput output(job.output, job.data);
  const std::unique_ptr<KeySource> source = open_keys(runtime, std::move(job.data));
  Dedup dedup(runtime, job, state, *source, output);
  // Without rows nothing is decided, and a later run may have other defaults.
  if (!source->has_rows() && state.set.provenance.columns.origin == KeyOrigin::undecided)
    state.set.key_rules.trim = would_trim;
  return dedup.run();
}

}  // namespace

DedupCounts run_dedup_job(Runtime& runtime, DedupJob job) {
  check_job(job);
  DedupState state = job.exact ? DedupState() : open_dedup_state(runtime, job.state);
  try {
    return run_with(runtime, job, state);
  } catch (...) {
    if (state.file) state.file->discard_if_new();
    throw;
  }
}

}  // namespace bloomtool
