package bloomtool;

import java.io.Closeable;
import java.io.File;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import org.apache.hadoop.conf.Configuration;

/**
 * One run of `bloomtool cluster-task` in a task (task.h). It also answers for a {@link FileServer}.
 *
 * <pre>
 * split                   the bytes that the driver wrote for this split
 * next                    more of what was kept or shuffled for this task
 * counters READ SKIPPED   its rows
 * progress                it is still at work
 * </pre>
 */
final class Step implements Link.Server, Closeable {
  private static final String ERROR_MARK = "bloomtool: error: ";

  /** A task's ties to its engine. */
  interface Host {
    /** Called often while the step is at work. It may throw to end it. */
    void progress();
    default void count(long read, long skipped) {}
  }

  private final byte[] split;
  private final Link.Source input;
  private final Host host;
  private final FileServer files;
  private final File log;
  private final Process process;
  private final Link link;

  /** `shipped` is the folder with the shipped files. */
  Step(String name, String shipped, int threads, Configuration conf, byte[] split, Link.Source input,
      Host host) throws IOException {
    this.split = split;
    this.input = input;
    this.host = host;
    files = new FileServer(conf);
    log = File.createTempFile("bloomtool-", ".log");
    ProcessBuilder command = new ProcessBuilder(new File(shipped, Driver.BINARY).getAbsolutePath(),
        "cluster-task", name, shipped, "-q", "--threads", Integer.toString(threads));
    // A container's own scratch folder is the JVM's.
    command.environment().putIfAbsent("TMPDIR", System.getProperty("java.io.tmpdir"));
    try {
      process = command.redirectError(log).start();
    } catch (IOException error) {
      Files.delete(log.toPath());
      throw new Failure(
          "a task cannot run bloomtool: " + error.getMessage() + "; ship the static build", true);
    }
    link = new Link(process.getInputStream(), process.getOutputStream(), this);
  }

  /** An engine's own unchecked exceptions pass through, since it retries by their kind. */
  @Override
  public byte[] answer(String[] words) throws IOException {
    host.progress();
    switch (words[0]) {
      case "split":
        return split;
      case "next":
        return Link.some(input);
      case "progress":
        return Link.NOTHING;
      case "counters":
        host.count(Long.parseLong(words[1]), Long.parseLong(words[2]));
        return Link.NOTHING;
      default:
        return files.answer(words);
    }
  }

  /** Null once the step has ended well. */
  Link.Frame next() throws IOException, InterruptedException {
    host.progress();
    Link.Frame frame = link.next();
    if (frame != null || process.waitFor() == 0) {
      return frame;
    }
    String said = new String(Files.readAllBytes(log.toPath()), StandardCharsets.UTF_8).trim();
    int mark = said.lastIndexOf(ERROR_MARK);
    if (mark >= 0) {
      throw new Failure(said.substring(mark + ERROR_MARK.length()), true);
    }
    throw new Failure(
        "a task's bloomtool ended with status " + process.exitValue() + (said.isEmpty() ? "" : ": " + said),
        false);
  }

  @Override
  public void close() {
    process.destroyForcibly();
    files.close();
    log.delete();
  }
}
