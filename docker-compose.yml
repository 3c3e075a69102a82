# A standalone master, any number of workers, and a service that submits jobs. See docs/cluster.md.
name: seqalign

x-node: &node
  build: .
  init: true
  volumes:
    - data:/data

services:
  master:
    <<: *node
    command: [spark-class, org.apache.spark.deploy.master.Master, --host, master, --port, "7077"]
    environment:
      SPARK_MASTER_OPTS: -Dspark.master.rest.enabled=false
    ports:
      - "127.0.0.1:8080:8080"

  worker:
    <<: *node
    command: [spark-class, org.apache.spark.deploy.worker.Worker, "spark://master:7077"]
    environment:
      SPARK_WORKER_CORES: ${SPARK_WORKER_CORES:-2}
      SPARK_WORKER_MEMORY: ${SPARK_WORKER_MEMORY:-4g}
      SPARK_WORKER_DIR: /home/spark/work
    depends_on: [master]
    deploy:
      replicas: 2

  submit:
    <<: *node
    profiles: [submit]
    # Executors call the driver back, and a one-off container has no name that they can look up.
    entrypoint:
      - sh
      - -c
      - >-
        exec spark-submit --master spark://master:7077 --properties-file conf/cluster.conf
        --conf "spark.driver.host=$$(hostname -i)" "$$@"
      - spark-submit
    command: [jobs/train_joint.py, -i, examples/corpus.en-fr, -o, /data/example-model]
    environment:
      SPARK_CONF_DIR: /opt/seqalign/conf
    ports:
      - "127.0.0.1:4040:4040"
    depends_on: [master]

volumes:
  data:
