package bloomtool;

import java.io.IOException;
import java.io.OutputStream;
import java.util.Arrays;
import java.util.Collections;
import java.util.Iterator;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.FSDataOutputStream;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.io.BytesWritable;
import org.apache.hadoop.io.IntWritable;
import org.apache.hadoop.io.NullWritable;
import org.apache.hadoop.io.Text;
import org.apache.hadoop.mapreduce.Job;
import org.apache.hadoop.mapreduce.JobContext;
import org.apache.hadoop.mapreduce.Mapper;
import org.apache.hadoop.mapreduce.Reducer;
import org.apache.hadoop.mapreduce.TaskInputOutputContext;
import org.apache.hadoop.mapreduce.lib.output.FileOutputFormat;

/**
 * The mapper and the reducer. Their files are side effects, which count only once the attempt is committed.
 */
public final class HadoopTasks {
  static final String STEP = "bloomtool.step";
  static final String KEPT = "kept-";
  static final String TOLD = "told-";
  private static final int BUFFER_BYTES = 1 << 18;

  private HadoopTasks() {}

  private interface Sink {
    void take(Link.Frame frame) throws IOException, InterruptedException;
  }

  public static final class StepMapper
      extends Mapper<NullWritable, Splits.Split, IntWritable, BytesWritable> {
    @Override
    protected void map(NullWritable nothing, Splits.Split split, Context context)
        throws IOException, InterruptedException {
      Task task =
          new Task(context, context.getNumReduceTasks() > 0 ? "route" : context.getConfiguration().get(STEP),
              "map", split.index);
      if (split.orders.length > 0) {
        task.runToFiles(split.orders, () -> null);
        return;
      }
      Path path = new Path(split.path);
      try (FSDataInputStream file = path.getFileSystem(context.getConfiguration()).open(path)) {
        Link.Source kept = () -> {
          byte[] bytes = new byte[(int) Math.min(BUFFER_BYTES, split.length - file.getPos())];
          file.readFully(bytes);
          return bytes.length > 0 ? bytes : null;
        };
        if (context.getNumReduceTasks() == 0) {
          task.runToFiles(Link.NOTHING, kept);
        } else {
          task.run(Link.NOTHING, kept,
              frame -> context.write(new IntWritable(frame.key), new BytesWritable(frame.bytes)));
        }
      }
    }
  }

  /** A frame's key is its reducer's number, so each has one key, or none. */
  public static final class StepReducer
      extends Reducer<IntWritable, BytesWritable, IntWritable, BytesWritable> {
    @Override
    public void run(Context context) throws IOException, InterruptedException {
      Iterator<BytesWritable> frames =
          context.nextKey() ? context.getValues().iterator() : Collections.emptyIterator();
      int index = context.getTaskAttemptID().getTaskID().getId();
      new Task(context, context.getConfiguration().get(STEP), "reduce", index)
          .runToFiles(Link.NOTHING, () -> frames.hasNext() ? frames.next().copyBytes() : null);
    }
  }

  private static final class Task implements Step.Host {
    private final TaskInputOutputContext<?, ?, ?, ?> context;
    private final Configuration conf;
    private final String step;
    private final int threads;
    private final int index;

    Task(TaskInputOutputContext<?, ?, ?, ?> context, String step, String kind, int index) {
      this.context = context;
      this.step = step;
      this.index = index;
      conf = context.getConfiguration();
      threads = conf.getInt("mapreduce." + kind + ".cpu.vcores", 1);
    }

    @Override
    public void progress() {
      context.progress();
    }

    @Override
    public void count(long read, long skipped) {
      context.getCounter("bloomtool", "rows read").increment(read);
      context.getCounter("bloomtool", "rows skipped").increment(skipped);
    }

    void runToFiles(byte[] split, Link.Source input) throws IOException, InterruptedException {
      Path folder = FileOutputFormat.getWorkOutputPath(context);
      FileSystem system = folder.getFileSystem(conf);
      try (OutputStream kept = system.create(new Path(folder, KEPT + index), true, BUFFER_BYTES);
           OutputStream told = system.create(new Path(folder, TOLD + index), true, BUFFER_BYTES)) {
        run(split, input, frame -> (frame.key == Link.FOR_DRIVER ? told : kept).write(frame.bytes));
      }
    }

    void run(byte[] split, Link.Source input, Sink sink) throws IOException, InterruptedException {
      try (Step running = new Step(step, System.getProperty("user.dir"), threads, conf, split, input, this)) {
        for (Link.Frame frame; (frame = running.next()) != null;) {
          sink.take(frame);
        }
      } catch (Failure failure) {
        // Beside the job's output, since the local runner keeps no diagnostics. The task that has failed most
        // often sorts first.
        String name = String.format("%04d-%s-%09d-%s", 9999 - context.getTaskAttemptID().getId(),
            failure.isExplained ? "explained" : "killed", index, context.getTaskAttemptID());
        Path note = new Path(causesOf(context), name);
        try (FSDataOutputStream out = note.getFileSystem(conf).create(note)) {
          Text.writeString(out, failure.getMessage());
        }
        throw failure;
      }
    }
  }

  private static Path causesOf(JobContext job) {
    return FileOutputFormat.getOutputPath(job).suffix("-causes");
  }

  static Failure causeOfFailure(Job job) throws IOException, InterruptedException {
    FileSystem system = causesOf(job).getFileSystem(job.getConfiguration());
    if (!system.exists(causesOf(job))) {
      return new Failure("the job " + job.getJobID() + " failed (" + job.getStatus().getFailureInfo()
              + "); --hadoop-log shows why",
          true);
    }
    Path first = Collections.min(Arrays.asList(system.listStatus(causesOf(job)))).getPath();
    try (FSDataInputStream in = system.open(first)) {
      return new Failure(Text.readString(in), first.getName().contains("explained"));
    }
  }
}
