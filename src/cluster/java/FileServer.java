package bloomtool;

import java.io.Closeable;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.RawLocalFileSystem;
import org.apache.hadoop.io.IOUtils;

/**
 * Reads Hadoop's file systems for bloomtool.
 *
 * <pre>
 * status PATH, glob PATTERN, list FOLDER   a path and a size for each entry; a folder's size is a dash
 * read PATH OFFSET SIZE                    the bytes, which are fewer only at the file's end
 * schema PATH START END, columns FIELD..., rows    see ParquetRows
 * </pre>
 */
final class FileServer implements Link.Server, Closeable {
  private final Configuration conf;
  private String openPath = "";
  private FSDataInputStream stream;
  private ParquetRows parquet;

  FileServer(Configuration conf) {
    this.conf = new Configuration(conf);
    // A local build heeds no .crc file either, and a name with a colon cannot have one.
    this.conf.setClass("fs.file.impl", RawLocalFileSystem.class, FileSystem.class);
    this.conf.setBoolean("fs.file.impl.disable.cache", true);
  }

  @Override
  public byte[] answer(String[] words) {
    try {
      switch (words[0]) {
        case "read":
          return read(words[1], Long.parseLong(words[2]), Integer.parseInt(words[3]));
        case "schema":
          close();
          openPath = words[1];
          parquet =
              new ParquetRows(conf, new Path(words[1]), Long.parseLong(words[2]), Long.parseLong(words[3]));
          return parquet.schema();
        case "columns":
          parquet.choose(Arrays.asList(words).subList(1, words.length));
          return Link.NOTHING;
        case "rows":
          return parquet.nextBatch();
        default:
          close();
          openPath = words[1];
          return entries(words[0], new Path(words[1]));
      }
    } catch (IOException | RuntimeException error) {
      throw Failure.of("cannot read " + openPath, error);
    } catch (NoClassDefFoundError missing) {
      throw new Failure("cannot read " + openPath + " without the class " + missing.getMessage()
              + "; for Parquet, put parquet-hadoop and its libraries on HADOOP_CLASSPATH and in -libjars",
          true);
    }
  }

  private byte[] entries(String request, Path path) throws IOException {
    FileSystem system = path.getFileSystem(conf);
    FileStatus[] found = null;
    if (request.equals("list")) {
      found = system.listStatus(path);
    } else if (request.equals("glob")) {
      found = system.globStatus(path);
    } else if (system.exists(path)) {
      found = new FileStatus[] {system.getFileStatus(path)};
    }
    List<Object> words = new ArrayList<>();
    for (FileStatus entry : found == null ? new FileStatus[0] : found) {
      words.add(entry.getPath());
      words.add(entry.isDirectory() ? "-" : entry.getLen());
    }
    return Link.words(words.toArray());
  }

  private byte[] read(String path, long offset, int size) throws IOException {
    if (stream == null || !path.equals(openPath)) {
      close();
      openPath = path;
      stream = new Path(path).getFileSystem(conf).open(new Path(path));
    }
    if (stream.getPos() != offset) {
      stream.seek(offset);
    }
    byte[] bytes = new byte[size];
    int done = 0;
    for (int count; done < size && (count = stream.read(bytes, done, size - done)) >= 0;) {
      done += count;
    }
    return done == size ? bytes : Arrays.copyOf(bytes, done);
  }

  @Override
  public void close() {
    IOUtils.closeStream(stream);
    stream = null;
    if (parquet != null) {
      parquet.close();
    }
    parquet = null;
  }
}
