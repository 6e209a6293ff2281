#pragma once

#include <string>

namespace bloomtool::testing {

// Shell functions for a command that runs beside the script.
//
//   start ARGUMENTS  runs bloomtool as $pid, on what the script writes to descriptor 3, into `out` and `err`
//   await COMMAND    waits until that succeeds
//   stop SIGNAL      sends that, or with none ends the input; then prints the exit status
inline const std::string kStreams = R"(set -m
start() { rm -f feed; mkfifo feed; : > out; : > err; bloomtool "$@" < feed > out 2> err & pid=$!; exec 3> feed; }
await() { for _ in $(seq 3000); do if eval "$*"; then return; fi; sleep 0.01; done; echo "never: $*" >&2; cat err >&2; exit 1; }
stop() { if (($#)); then kill -"$1" $pid; else exec 3>&-; fi; status=0; wait $pid || status=$?; exec 3>&-; cat err >&2; echo $status; }
trap 'kill -KILL $(jobs -p) 2> /dev/null || true' EXIT
)";

}  // namespace bloomtool::testing
