scrape_configs:
  - job_name: wqn-stream
    scrape_interval: 5s
    static_configs:
      - targets: ["bed1:8080", "bed2:8080"]
