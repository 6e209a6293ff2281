package bloomtool;

import java.io.File;
import java.io.IOException;
import java.util.Iterator;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.io.NullWritable;
import org.apache.spark.HashPartitioner;
import org.apache.spark.SparkConf;
import org.apache.spark.SparkFiles;
import org.apache.spark.TaskContext;
import org.apache.spark.api.java.JavaPairRDD;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.broadcast.Broadcast;
import org.apache.spark.storage.StorageLevel;
import org.apache.spark.util.SerializableConfiguration;
import org.apache.spark.util.TaskCompletionListener;
import scala.Tuple2;

/** A stage is an RDD of frames, which stays on its executors' disks. No shared file system is needed. */
public final class SparkDriver extends Driver {
  private final JavaSparkContext spark;
  private final Broadcast<SerializableConfiguration> hadoop;
  private final int threads;
  private JavaPairRDD<Integer, byte[]> stage;
  private SparkResults results;

  private SparkDriver(String folder, JavaSparkContext spark) {
    super("Spark", folder, spark.hadoopConfiguration());
    this.spark = spark;
    hadoop = spark.broadcast(new SerializableConfiguration(conf));
    threads = spark.getConf().getInt("spark.task.cpus", 1);
  }

  public static void main(String[] arguments) {
    SparkConf settings = new SparkConf();
    if (settings.get("spark.app.name").equals(SparkDriver.class.getName())) {
      settings.setAppName("bloomtool");
    }
    // Digests do not compress.
    settings.setIfMissing("spark.shuffle.compress", "false");
    // Java's serializer holds on to what it has written until it resets, by default 100 frames later.
    settings.setIfMissing("spark.serializer.objectStreamReset", "1");
    // A block that is too large for our heap comes by way of the disk.
    settings.setIfMissing("spark.network.maxRemoteBlockSizeFetchToMem",
        Long.toString(Math.min(200 << 20, Runtime.getRuntime().maxMemory() / 6)));
    try (JavaSparkContext spark = new JavaSparkContext(settings)) {
      new SparkDriver(arguments[0], spark).serve();
    } catch (IOException | RuntimeException | Error error) {
      error.printStackTrace();
      System.exit(1);
    }
    // bloomtool waits for us, and a connector may have left a thread running.
    System.exit(0);
  }

  @Override
  byte[] habits() {
    return Link.words(spark.defaultParallelism(), spark.defaultParallelism(),
        spark.getConf().getSizeAsBytes("spark.sql.files.maxPartitionBytes", "1g"));
  }

  @Override
  void ship(File file) {
    spark.addFile(file.toURI().toString());
  }

  @Override
  void scan(File splits) {
    Configuration withSplits = new Configuration(conf);
    withSplits.set(Splits.FILE, splits.getPath());
    Broadcast<SerializableConfiguration> sent = hadoop;
    int cpus = threads;
    run(spark.newAPIHadoopRDD(withSplits, Splits.class, NullWritable.class, Splits.Split.class)
            .mapPartitionsToPair(one -> new Frames("scan", cpus, sent, one.next()._2().orders, () -> null)),
        true);
  }

  @Override
  long runOnKept(String step, int reducers) {
    run(through(
            step, reducers > 0 ? through("route", stage).partitionBy(new HashPartitioner(reducers)) : stage),
        !step.equals("fill"));
    return results.shuffledBytes;
  }

  @Override
  byte[] told() {
    return results.next();
  }

  private JavaPairRDD<Integer, byte[]> through(String step, JavaPairRDD<Integer, byte[]> frames) {
    Broadcast<SerializableConfiguration> sent = hadoop;
    int cpus = threads;
    return frames.filter(frame -> frame._1() >= 0)
        .mapPartitionsToPair(kept
            -> new Frames(step, cpus, sent, Link.NOTHING, () -> kept.hasNext() ? kept.next()._2() : null));
  }

  /** What a step keeps is wanted by the next, and `fill` would only store the filter twice. */
  private void run(JavaPairRDD<Integer, byte[]> next, boolean keeps) {
    results = new SparkResults(keeps ? next.persist(StorageLevel.DISK_ONLY()) : next);
    if (stage != null) {
      stage.unpersist(false);
    }
    stage = next;
  }

  /** What a step sends, in a task. */
  private static final class Frames implements Iterator<Tuple2<Integer, byte[]>> {
    private final Step step;
    private Link.Frame ahead;

    Frames(String name, int threads, Broadcast<SerializableConfiguration> hadoop, byte[] split,
        Link.Source input) throws IOException {
      TaskContext task = TaskContext.get();
      step = new Step(name, SparkFiles.getRootDirectory(), threads, hadoop.value().value(), split, input,
          task::killTaskIfInterrupted);
      task.addTaskCompletionListener((TaskCompletionListener) ended -> step.close());
      advance();
    }

    private void advance() {
      try {
        ahead = step.next();
      } catch (IOException | InterruptedException error) {
        throw new IllegalStateException(error);
      }
    }

    @Override
    public boolean hasNext() {
      return ahead != null;
    }

    @Override
    public Tuple2<Integer, byte[]> next() {
      Tuple2<Integer, byte[]> frame = new Tuple2<>(ahead.key, ahead.bytes);
      advance();
      return frame;
    }
  }
}
