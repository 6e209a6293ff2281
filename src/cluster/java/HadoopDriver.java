package bloomtool;

import java.io.BufferedOutputStream;
import java.io.DataOutputStream;
import java.io.File;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.net.URI;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.UUID;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.FileUtil;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.io.BytesWritable;
import org.apache.hadoop.io.IntWritable;
import org.apache.hadoop.mapreduce.Job;
import org.apache.hadoop.mapreduce.TaskCounter;
import org.apache.hadoop.mapreduce.lib.output.FileOutputFormat;
import org.apache.hadoop.mapreduce.lib.output.LazyOutputFormat;
import org.apache.hadoop.mapreduce.lib.output.SequenceFileOutputFormat;
import org.apache.hadoop.util.GenericOptionsParser;
import org.apache.hadoop.util.ShutdownHookManager;

/** A stage is a MapReduce job. Its tasks leave what they keep and tell as files in a working folder. */
public final class HadoopDriver extends Driver {
  private static final String WORK_FOLDER = "bloomtool.work.dir";

  private final boolean isLocal;
  private final FileSystem system;
  private final Path work;
  private final List<URI> cache = new ArrayList<>();
  private int jobs;
  private Path stage;
  private int tasks;
  private int tasksHeard;
  private InputStream toldFile;

  private HadoopDriver(String shared, Configuration conf) throws IOException {
    super("Hadoop", shared, conf);
    isLocal = conf.get("mapreduce.framework.name", "local").equals("local");
    if (isLocal) {
      String cores = Integer.toString(Runtime.getRuntime().availableProcessors());
      prefer("hadoop.tmp.dir", shared + "/hadoop");
      prefer("mapreduce.jobtracker.staging.root.dir", shared + "/staging");
      prefer("mapreduce.client.completion.pollinterval", "50");
      for (String name :
          Arrays.asList("job.maps", "job.reduces", "local.map.tasks.maximum", "local.reduce.tasks.maximum")) {
        prefer("mapreduce." + name, cores);
      }
    }
    // With the other, a task that is killed as it commits leaves half of its files.
    conf.setInt("mapreduce.fileoutputcommitter.algorithm.version", 1);
    Path parent = conf.get(WORK_FOLDER) != null ? new Path(conf.get(WORK_FOLDER))
        : isLocal                               ? new Path(folder.toURI())
                                                : FileSystem.get(conf).getHomeDirectory();
    system = parent.getFileSystem(conf);
    work = system.makeQualified(new Path(parent, ".bloomtool-" + UUID.randomUUID()));
    if (!isLocal && work.toUri().getScheme().equals("file")) {
      throw new IOException("the work folder " + parent + " is on this machine alone; name one that all "
          + "nodes share with -D " + WORK_FOLDER + "=hdfs:///FOLDER");
    }
    system.mkdirs(work);
    system.deleteOnExit(work);
    // After a signal bloomtool removes the shared folder at once, and the local runner may then make parts of
    // it again.
    ShutdownHookManager.get().addShutdownHook(() -> {
      if (!new File(folder, BINARY).exists()) {
        FileUtil.fullyDelete(folder);
      }
    }, 0);
  }

  /** In the place of Hadoop's default, but not of what the user or the site has set. */
  private void prefer(String name, String value) {
    String[] sources = conf.getPropertySources(name);
    if (sources == null || sources[sources.length - 1].endsWith("-default.xml")) {
      conf.set(name, value);
    }
  }

  public static void main(String[] arguments) throws IOException {
    // It loads MapReduce's defaults.
    Configuration conf = Job.getInstance().getConfiguration();
    String[] rest = new GenericOptionsParser(conf, arguments).getRemainingArgs();
    if (rest.length != 1 || !rest[0].equals(arguments[arguments.length - 1])) {
      System.err.println(
          "After -- come only Hadoop's generic options, such as -D NAME=VALUE, -conf and -libjars");
      System.exit(2);
    }
    new HadoopDriver(rest[0], conf).serve();
    System.exit(0);
  }

  @Override
  byte[] habits() {
    return Link.words(conf.getInt("mapreduce.job.maps", 1), conf.getInt("mapreduce.job.reduces", 1),
        conf.getLongBytes("mapreduce.input.fileinputformat.split.maxsize", 1L << 30));
  }

  @Override
  void ship(File file) throws IOException {
    Path shared = new Path(file.toURI());
    if (!work.toUri().getScheme().equals("file")) {
      system.copyFromLocalFile(shared, work);
      shared = new Path(work, file.getName());
    }
    cache.add(shared.toUri());
  }

  @Override
  void scan(File splits) throws Exception {
    run(splits, "scan", 0);
  }

  @Override
  long runOnKept(String step, int reducers) throws Exception {
    File splits = new File(folder, "kept");
    try (
        DataOutputStream out = new DataOutputStream(new BufferedOutputStream(new FileOutputStream(splits)))) {
      for (int task = 0; task < tasks; task++) {
        Splits.write(out, system.getFileStatus(new Path(stage, HadoopTasks.KEPT + task)));
      }
    }
    Job job = run(splits, step, reducers);
    return job.getCounters().findCounter(TaskCounter.MAP_OUTPUT_MATERIALIZED_BYTES).getValue();
  }

  /** The local runner retries no task, so there the whole job is run again for one that was killed. */
  private Job run(File splits, String step, int reducers) throws Exception {
    for (int attempts = isLocal ? conf.getInt("mapreduce.map.maxattempts", 4) : 1;;) {
      Path output = new Path(work, "stage-" + ++jobs);
      Job job = describe(splits, step, reducers, output);
      if (succeeds(job)) {
        if (stage != null) {
          system.delete(stage, true);
        }
        stage = output;
        tasksHeard = 0;
        toldFile = null;
        tasks = system.listStatus(output, path -> path.getName().startsWith(HadoopTasks.TOLD)).length;
        return job;
      }
      Failure cause = HadoopTasks.causeOfFailure(job);
      if (cause.isExplained || --attempts <= 0) {
        throw cause;
      }
    }
  }

  private Job describe(File splits, String step, int reducers, Path output) throws IOException {
    Job job = Job.getInstance(conf, conf.get("mapreduce.job.name", "bloomtool") + " " + step);
    job.setJarByClass(HadoopDriver.class);
    cache.forEach(job::addCacheFile);
    job.getConfiguration().set(Splits.FILE, splits.getPath());
    job.setInputFormatClass(Splits.class);
    job.getConfiguration().set(HadoopTasks.STEP, step);
    job.setMapperClass(HadoopTasks.StepMapper.class);
    job.setNumReduceTasks(reducers);
    job.setReducerClass(HadoopTasks.StepReducer.class);
    job.setOutputKeyClass(IntWritable.class);
    job.setOutputValueClass(BytesWritable.class);
    LazyOutputFormat.setOutputFormatClass(job, SequenceFileOutputFormat.class);
    FileOutputFormat.setOutputPath(job, output);
    return job;
  }

  private boolean succeeds(Job job) throws Exception {
    // The local runner links the cache into this folder, as a container has it in its own.
    String users =
        System.setProperty("user.dir", isLocal ? folder.getPath() : System.getProperty("user.dir"));
    try {
      job.submit();
      Thread killer = new Thread(() -> kill(job));
      Runtime.getRuntime().addShutdownHook(killer);
      boolean isDone = job.waitForCompletion(!isLocal);
      Runtime.getRuntime().removeShutdownHook(killer);
      if (isLocal) {
        System.err.println(job.getJobName() + ": " + job.getCounters());
      }
      return isDone;
    } finally {
      System.setProperty("user.dir", users);
    }
  }

  private static void kill(Job job) {
    try {
      job.killJob();
    } catch (IOException error) {
      error.printStackTrace();
    }
  }

  @Override
  byte[] told() throws IOException {
    if (toldFile == null && tasksHeard == tasks) {
      return null;
    }
    toldFile = toldFile != null ? toldFile : system.open(new Path(stage, HadoopTasks.TOLD + tasksHeard++));
    byte[] bytes = new byte[1 << 18];
    int count = toldFile.read(bytes);
    if (count < 0) {
      toldFile.close();
      toldFile = null;
    }
    return Arrays.copyOf(bytes, Math.max(count, 0));
  }
}
