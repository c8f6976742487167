#!/usr/bin/env bash
# Makes a certificate authority and one certificate for a cluster, and a Dask configuration that
# requires them. Copy FOLDER to the same path on each machine, and set DASK_CONFIG=FOLDER/dask.yaml.
# Whoever holds the folder can run code on the cluster.
set -euo pipefail
umask 077
mkdir "${1:?usage: certificates.sh FOLDER}"
cd "$1"

key=(-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 365)
openssl req -x509 "${key[@]}" -subj /CN=scenefill-authority -keyout authority.key -out authority.pem \
    -addext keyUsage=critical,keyCertSign
openssl req -x509 "${key[@]}" -subj /CN=scenefill -keyout member.key -out member.pem \
    -CA authority.pem -CAkey authority.key -addext basicConstraints=critical,CA:FALSE
rm authority.key

member="{cert: \"$PWD/member.pem\", key: \"$PWD/member.key\"}"
cat > dask.yaml <<END
distributed:
  comm:
    require-encryption: true
    default-scheme: tls
    tls:
      ca-file: "$PWD/authority.pem"
      scheduler: $member
      worker: $member
      client: $member
END
