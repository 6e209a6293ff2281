"""Has Spark write one table in its formats and codecs, each as a folder of partitions."""

from pyspark.sql import SparkSession

spark = SparkSession.builder.config("spark.sql.session.timeZone", "UTC").getOrCreate()
table = spark.range(3000, numPartitions=2).selectExpr(
    r"""concat('a "b", \\', id) AS text""",
    "CAST(id / 8 AS decimal(9, 3)) AS price",
    "date_add(DATE '2020-01-01', CAST(id AS int)) AS day",
    "TIMESTAMP '9999-12-31 00:00:00' AS until",
    "concat('p:', id % 3) AS part",
)
writer = table.write.partitionBy("part")
writer.parquet("parquet")
writer.csv("csv", header=True)
for codec in ("snappy", "lz4", "deflate", "bzip2"):
    writer.json(f"json-{codec}", compression=codec)
