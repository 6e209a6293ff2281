import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.net.URI;
import java.nio.file.Files;
import org.apache.hadoop.fs.Abortable;
import org.apache.hadoop.fs.FSDataOutputStream;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.StreamCapabilities;
import org.apache.hadoop.util.Progressable;

/**
 * Local files as store:/PATH. As on S3, a file appears when its stream is closed, unless that was aborted. A
 * write past `store.quota` bytes fails. Nothing may be renamed, since on S3 that is not one step.
 */
public class StoreFileSystem extends PlacedFileSystem {
  @Override
  public URI getUri() {
    return URI.create("store:///");
  }

  @Override
  public String getScheme() {
    return "store";
  }

  @Override
  public boolean rename(Path from, Path to) throws IOException {
    throw new IOException(from + " would be copied and deleted");
  }

  @Override
  public FSDataOutputStream create(Path path, boolean overwrite, int buffer, short replication, long block,
      Progressable progress) throws IOException {
    if (!overwrite && exists(path)) {
      throw new IOException(path + " exists");
    }
    return new FSDataOutputStream(new Upload(path), null);
  }

  private final class Upload extends OutputStream implements Abortable, StreamCapabilities {
    private final Path path;
    private final ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    private final int quota = getConf().getInt("store.quota", Integer.MAX_VALUE);
    private boolean isOpen = true;

    Upload(Path path) {
      this.path = path;
    }

    @Override
    public void write(int value) throws IOException {
      if (bytes.size() == quota) {
        throw new IOException("the quota is used up");
      }
      bytes.write(value);
    }

    @Override
    public void close() throws IOException {
      if (isOpen) {
        mkdirs(path.getParent());
        Files.write(pathToFile(path).toPath(), bytes.toByteArray());
      }
      isOpen = false;
    }

    @Override
    public AbortableResult abort() {
      isOpen = false;
      return null;
    }

    @Override
    public boolean hasCapability(String capability) {
      return capability.equals(ABORTABLE_STREAM);
    }
  }
}
