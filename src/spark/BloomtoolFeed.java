import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.OutputStream;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.Path;
import org.apache.spark.api.java.function.FlatMapFunction;
import org.apache.spark.util.SerializableConfiguration;

/**
 * Copies a split of a file into a command's standard input, and returns the lines that the command prints.
 *
 * <p>Only the JVM can read all that Spark reads, and Spark's own readers make an object of every line, which
 * costs fifty times the work itself. The driver compiles this with Janino, which Spark includes: hence no
 * generics.
 */
public class BloomtoolFeed implements FlatMapFunction {
  private static final long serialVersionUID = 1L;

  private SerializableConfiguration hadoop;

  public void configure(SerializableConfiguration configuration) { hadoop = configuration; }

  /**
   * A task is NUL-separated: the path, the first byte, the end, whether to start at a new line, then the
   * command.
   */
  public Iterator call(Object task) throws Exception {
    List words = java.util.Arrays.asList((Object[]) ((String) task).split("\0", -1));
    Path path = new Path((String) words.get(0));
    Process process = new ProcessBuilder(words.subList(4, words.size()))
                          .redirectError(ProcessBuilder.Redirect.INHERIT)
                          .start();
    try {
      FSDataInputStream file = path.getFileSystem(hadoop.value()).open(path);
      try {
        long start = Long.parseLong((String) words.get(1));
        copy(file, start, Long.parseLong((String) words.get(2)), "1".equals(words.get(3)),
            process.getOutputStream());
      } finally {
        file.close();
      }
      List lines = new ArrayList();
      BufferedReader printed =
          new BufferedReader(new InputStreamReader(process.getInputStream(), "US-ASCII"));
      for (String line = printed.readLine(); line != null; line = printed.readLine()) lines.add(line);
      if (process.waitFor() != 0)
        throw new IOException("the task's process ended with status " + process.exitValue());
      return lines.iterator();
    } finally {
      process.destroy();
    }
  }

  /**
   * Copies the lines that start from `start` up to but not at `end`, so that each line is in exactly one
   * split.
   */
  private static void copy(FSDataInputStream file, long start, long end, boolean seeksLine, OutputStream out)
      throws IOException {
    byte[] buffer = new byte[1 << 18];
    long position = seeksLine ? start - 1 : start;
    file.seek(position);
    boolean isDone = false;
    for (int size = file.read(buffer); size >= 0 && !isDone; size = file.read(buffer)) {
      int from = seeksLine ? afterNewline(buffer, 0, size) : 0;
      int to =
          end - 1 - position < size ? afterNewline(buffer, (int) Math.max(end - 1 - position, 0L), size) : -1;
      isDone = to >= 0;
      position += size;
      if (from < 0)
        continue;
      seeksLine = false;
      try {
        out.write(buffer, from, (isDone ? to : size) - from);
        out.flush();
      } catch (IOException stoppedReading) {
        return; // what it printed says why
      }
    }
    out.close();
  }

  private static int afterNewline(byte[] buffer, int from, int size) {
    for (int i = from; i < size; i++) {
      if (buffer[i] == '\n')
        return i + 1;
    }
    return -1;
  }
}
