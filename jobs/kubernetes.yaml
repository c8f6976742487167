# A scheduler and eight workers, with TLS, for a database on S3. See README.md for the two secrets.
apiVersion: v1
kind: ConfigMap
metadata: {name: scenefill}
data:
  DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION: "True"
  DASK_DISTRIBUTED__COMM__DEFAULT_SCHEME: tls
  DASK_DISTRIBUTED__COMM__TLS__CA_FILE: /tls/authority.pem
  DASK_DISTRIBUTED__COMM__TLS__SCHEDULER__CERT: /tls/member.pem
  DASK_DISTRIBUTED__COMM__TLS__SCHEDULER__KEY: /tls/member.key
  DASK_DISTRIBUTED__COMM__TLS__WORKER__CERT: /tls/member.pem
  DASK_DISTRIBUTED__COMM__TLS__WORKER__KEY: /tls/member.key
---
apiVersion: v1
kind: Service
metadata: {name: scenefill-scheduler}
spec:
  selector: {app: scenefill-scheduler}
  ports: [{port: 8786}]
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: scenefill-scheduler}
spec:
  replicas: 1
  strategy: {type: Recreate}
  selector: {matchLabels: {app: scenefill-scheduler}}
  template:
    metadata: {labels: {app: scenefill-scheduler}}
    spec:
      containers:
        - name: scheduler
          image: scenefill
          command: [dask, scheduler, --port=8786, "--dashboard-address=127.0.0.1:8787"]
          envFrom: [{configMapRef: {name: scenefill}}]
          resources: {requests: {cpu: "1", memory: 4Gi}}
          volumeMounts: [{name: tls, mountPath: /tls, readOnly: true}]
      volumes: [{name: tls, secret: {secretName: scenefill-tls}}]
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: scenefill-worker}
spec:
  replicas: 8
  selector: {matchLabels: {app: scenefill-worker}}
  template:
    metadata: {labels: {app: scenefill-worker}}
    spec:
      containers:
        - name: worker
          image: scenefill
          command: [dask, worker, "tls://scenefill-scheduler:8786", --nthreads=1, --memory-limit=4GiB,
                    "--dashboard-address=127.0.0.1:0"]
          envFrom: [{configMapRef: {name: scenefill}}, {secretRef: {name: scenefill-s3}}]
          resources: {requests: {cpu: "1", memory: 4Gi}, limits: {memory: 4Gi}}
          volumeMounts: [{name: tls, mountPath: /tls, readOnly: true}]
      volumes: [{name: tls, secret: {secretName: scenefill-tls}}]
